"""The shipped TLS and ACL config, on a real Mosquitto."""

import json
import subprocess

import pytest
from msgspec.structs import replace

from hexswarm.runtime.broker import PASSWORD_VARIABLE
from hexswarm.wire.operator import Command
from hexswarm.wire.orders import Beat, Order
from hexswarm.wire.reports import Beacon, Gone
from hexswarm_sitl.live.ports import reserved_port
from live_rig import Party, mosquitto, mosquitto_program, set_up_mosquitto, small_mission, start
from support import hexswarm

LAND = Command(1, 1, 1, "land")
BEAT = Beat(1, 1, 1, 1, Order.GO)


def beacon(drone):
    return Beacon(drone, 1, 1, 0, 0, (0, 0, 0), (0, 0, 0), True, 1, False)


@pytest.fixture(scope="module")
def bus(tmp_path_factory):
    mosquitto_program()
    folder = tmp_path_factory.mktemp("mosquitto") / "bus"
    with reserved_port() as port:
        settings = set_up_mosquitto(folder, port)
        with mosquitto(folder, port):
            yield settings


@pytest.fixture
def mission(tmp_path, bus):
    keys = "url", "ca_file", "password_file"
    table = "".join(f"{key} = {json.dumps(getattr(bus, key))}\n" for key in keys)
    return small_mission(tmp_path, f"[bus]\n{table}")


def agent(mission):
    unplugged = mission.with_name("unplugged")
    return "agent", mission, "--id", 1, "--autopilot", f"{unplugged}0", "--radio", f"{unplugged}1"


def test_a_swarm_flies_on_it_and_leaves_no_password_behind(tmp_path, bus, mission):
    folder = tmp_path / "run"
    (tmp_path / "ring.json").write_text('{"cells": [[0, 0], [1, 0], [0, 1]], "holes": []}')
    options = "--broker", bus.url, "--speedup", 6, "--fault", "broker@50%+2", "--out", folder
    done = hexswarm("sitl", mission, *options)
    assert done.returncode == 0, done.stdout + done.stderr
    files = [file.read_bytes() for file in folder.rglob("*") if file.is_file()]
    for user in ("coordinator", "operator", "drone-1"):
        password = Party(bus, user).broker.password
        assert password not in done.stdout + done.stderr
        assert not any(password.encode() in content for content in files)


async def test_an_agent_joins_it_and_leaves_a_will(tmp_path, bus, mission):
    async with Party(bus, "coordinator", ["drone/1/+"]) as coordinator:
        with start(tmp_path / "log", *agent(mission)) as process:
            await coordinator.until(lambda: coordinator.heard)
        status = coordinator.heard[0]
        await coordinator.until(lambda: Gone(1, status.boot) in coordinator.heard)
    assert f"pid {process.popen.pid}" in status.host


@pytest.mark.parametrize("program", ["agent", "ctl", "coordinator"])
def test_a_wrong_password_is_a_clear_error(tmp_path, mission, monkeypatch, program):
    monkeypatch.setenv(PASSWORD_VARIABLE, "hunter2")
    commands = {
        "agent": agent(mission),
        "ctl": ("ctl", "land", mission),
        "coordinator": ("coordinator", mission, "--out", tmp_path),
    }
    done = hexswarm(*commands[program])
    assert done.returncode == 2
    assert "refuses user" in done.stderr
    assert "hunter2" not in done.stderr


def test_an_untrusted_certificate_is_a_clear_error(tmp_path, mission):
    other = set_up_mosquitto(tmp_path / "other", 1)
    done = hexswarm(*agent(mission), "--set", f"bus.ca_file={other.ca_file}")
    assert done.returncode == 2
    assert "its certificate is not trusted" in done.stderr


@pytest.mark.parametrize(
    ("user", "allowed", "forbidden"),
    [
        ("drone-1", beacon(1), [LAND, beacon(2), Gone(2, 1), BEAT]),
        ("operator", LAND, [beacon(2), BEAT]),
        ("coordinator", BEAT, [LAND, beacon(2)]),
    ],
)
async def test_each_party_can_write_its_own_topics_alone(bus, user, allowed, forbidden):
    async with Party(bus, "drone-3", ["#"]) as listener, Party(bus, user) as sender:
        await listener.hear_from(listener, beacon(3))
        await sender.until_connected()
        sender.publish(forbidden)
        await listener.hear_from(sender, allowed)
    assert set(listener.heard) == {beacon(3), allowed}


async def test_a_clock_behind_the_certificate_keeps_no_drone_off_the_bus(tmp_path, bus, port):
    folder = tmp_path / "bus"
    settings = set_up_mosquitto(folder, port)
    (folder / "index").touch()
    (folder / "ca.conf").write_text(
        "[ca]\ndefault_ca = own\n[own]\ndatabase = index\nnew_certs_dir = .\nserial = serial\n"
        "default_md = sha256\npolicy = any\ncopy_extensions = copy\n[any]\ncommonName = supplied\n"
    )
    for words in (
        "req -new -key broker.key -subj /CN=later -addext subjectAltName=IP:127.0.0.1 -out request",
        "ca -batch -config ca.conf -selfsign -keyfile broker.key -create_serial -in request"
        " -startdate 20990101000000Z -enddate 21000101000000Z -out broker.crt",
    ):
        subprocess.run(["openssl", *words.split()], cwd=folder, check=True)  # noqa: ASYNC221
    with mosquitto(folder, port):
        async with Party(replace(settings, ca_file=str(folder / "broker.crt"))) as party:
            await party.until_connected()
            assert party.connected
