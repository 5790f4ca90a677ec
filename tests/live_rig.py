"""Real brokers and real processes, all on loopback."""

import asyncio
import contextlib
import json
import os
import shutil
import socket
import subprocess
import time

import psutil
import pytest

from hexswarm.formats.mission import BusSettings
from hexswarm.runtime.broker import broker_for
from hexswarm.runtime.bus import Bus
from hexswarm.runtime.realtime import Clock, nonce
from hexswarm_sitl.live.nats import nats_command
from hexswarm_sitl.live.ports import reserved_port
from support import CONFIGS, HEXSWARM, hexswarm

PATIENCE_S = 120
RING = [[0, 0], [1, 0], [0, 1], [-1, 1], [-1, 0], [0, -1], [1, -1]]


def small_mission(folder, more=""):
    """Six drones round a hole, and a spare."""
    (folder / "ring.json").write_text(json.dumps({"cells": RING, "holes": RING[:1]}))
    mission = folder / "ring.toml"
    mission.write_text('[area]\nfile = "ring.json"\n[plan]\nspacing_m = 8\naltitude_m = 5\n' + more)
    return mission


def wait_for(found):
    deadline_s = time.monotonic() + PATIENCE_S
    while not (result := found()):
        assert time.monotonic() < deadline_s, "it never happened"
        time.sleep(0.05)
    return result


class Process:
    """In a session of its own, like a command in a terminal. It is killed at the end."""

    def __init__(self, command, log):
        self.command, self.log = [str(word) for word in command], log

    def __enter__(self):
        with self.log.open("w") as log:
            self.popen = subprocess.Popen(
                self.command, stdout=log, stderr=log, start_new_session=True
            )
        return self

    def __exit__(self, *_):
        self.popen.kill()
        self.popen.wait()

    @property
    def said(self):
        return self.log.read_text()

    def wait_to_say(self, words):
        wait_for(lambda: self.popen.poll() is not None or words in self.said)
        assert words in self.said, self.said

    def wait(self):
        return self.popen.wait(PATIENCE_S)

    def descendants(self):
        return psutil.Process(self.popen.pid).children(recursive=True)


def start(log, *arguments):
    return Process([*HEXSWARM, *arguments], log)


def ctl(verb, *arguments):
    """The exit status and the receipt."""
    done = hexswarm("ctl", verb, *arguments, "--timeout", 20, "--json")
    assert done.stdout, done.stderr
    return done.returncode, json.loads(done.stdout)


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextlib.contextmanager
def nats(folder, port=None):
    """Yields its URL."""
    with (
        contextlib.nullcontext(port) if port else reserved_port() as port,
        Process(nats_command(folder / "nats", port), folder / "nats.log"),
    ):
        wait_for(lambda: is_listening(port))
        yield f"mqtt://127.0.0.1:{port}"


def mosquitto_program():
    program = shutil.which("mosquitto") or shutil.which("/usr/sbin/mosquitto")
    if program and shutil.which("mosquitto_passwd") and shutil.which("openssl"):
        return program
    reason = "mosquitto, mosquitto_passwd and openssl are not all installed"
    return pytest.fail(reason) if os.environ.get("CI") == "true" else pytest.skip(reason)


def set_up_mosquitto(folder, port):
    """As the docs say, for seven drones. Returns the settings that let every party in."""
    script = CONFIGS / "mosquitto" / "setup.sh"
    subprocess.run(["sh", script, folder, "127.0.0.1", "7", str(port)], check=True)
    with (folder / "mosquitto.conf").open("a") as config:
        config.write("user root\n")  # if root runs the tests, no other user can reach their files
    return BusSettings(
        url=f"mqtts://127.0.0.1:{port}",
        ca_file=str(folder / "ca.crt"),
        password_file=str(folder / "secrets" / "{user}"),
    )


@contextlib.contextmanager
def mosquitto(folder, port):
    with Process([mosquitto_program(), "-c", folder / "mosquitto.conf"], folder / "log") as broker:
        broker.wait_to_say("running")
        yield


class Party(Bus):
    """A bus that keeps all that it has heard."""

    def __init__(self, settings, user="operator", topics=(), will=None):
        settings = BusSettings(url=settings) if isinstance(settings, str) else settings
        self.clock = Clock()
        super().__init__(broker_for(settings, user), "swarm", nonce(), self.clock, will)
        self.subscribe(frozenset(topics))
        self.heard, self.times_s = [], []

    async def until(self, done, meanwhile=lambda: None):
        async with asyncio.timeout(PATIENCE_S):
            while True:
                for message, at_s in self.arrivals():
                    self.heard.append(message)
                    self.times_s.append(at_s)
                if done():
                    return
                meanwhile()
                await asyncio.sleep(0.02)

    async def until_connected(self):
        await self.until(lambda: self.connected)

    async def hear_from(self, sender, message):
        """Which also shows that all that the sender published before has come, or never will."""
        await self.until(lambda: message in self.heard, lambda: sender.publish([message]))
