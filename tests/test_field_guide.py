"""The field guide's own files and commands, in real time, as a crew would run them."""

import contextlib
import csv
import json
import random
import re
import shlex
import socket
import time

import numpy as np
import pytest
from click.testing import CliRunner

from hexswarm.cli import hexswarm as program
from hexswarm.formats.plan import load_plan
from live_rig import PATIENCE_S, Process, mosquitto_program
from support import HEXSWARM, ROOT

GUIDE = (ROOT / "docs" / "field-guide.md").read_text()
PORTS = ["8884", *map(str, range(5600, 5608))]
UP = {"-c": "running", "sitl": "--id 4", "coordinator": "ready to launch"}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    for name, text in re.findall(r"`(\w+\.\w+)`:\n\n```\w+\n(.*?)```", GUIDE, re.DOTALL):
        (tmp_path / name).write_text(text)
    text, name = re.search(r"Write `(.*)` to `(.*?)`", GUIDE).groups()
    (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def run(line):
    """In this process, which saves starting Python each time."""
    return CliRunner().invoke(program, shlex.split(line, comments=True)[1:], catch_exceptions=False)


def free_ports():
    """In a row, and below those that the kernel hands out by itself."""
    while True:
        first = random.SystemRandom().randrange(20_000, 30_000)
        with contextlib.suppress(OSError), contextlib.ExitStack() as stack:
            for port in range(first, first + len(PORTS)):
                stack.enter_context(socket.socket()).bind(("127.0.0.1", port))
            return {old: str(first + index) for index, old in enumerate(PORTS)}


def rehearsal():
    section, ports = GUIDE.split("## 2. A rehearsal")[1].split("\n## ")[0], free_ports()
    section = re.sub(r"\b\d{4}\b", lambda number: ports.get(number[0], number[0]), section)
    return [block.splitlines() for block in re.findall(r"```sh\n(.*?)```", section, re.DOTALL)]


def follow(lines, stack, folder):
    """Returns the processes that it has left running."""
    started = []
    for line in lines:
        if line.endswith("&"):
            name, *words = shlex.split(line)[:-1]
            command = [*HEXSWARM, *words] if name == "hexswarm" else [mosquitto_program(), *words]
            log = folder / f"{len([*folder.glob('*.log')])}.log"
            started.append(process := stack.enter_context(Process(command, log)))
            process.wait_to_say(UP.get(words[0], ""))
            continue
        awaited, deadline_s = line.partition("# until: ")[2], time.monotonic() + PATIENCE_S
        while awaited not in (done := run(line)).output:
            assert time.monotonic() < deadline_s, done.output
            time.sleep(2)
        assert done.exit_code == 0, f"{line}\n{done.output}"
    return started


def where(folder):
    """By time and drone."""
    with (folder / "trial/truth/truth.csv").open() as table:
        rows = [*csv.reader(table)][1:]
    return np.array(rows[: len(rows) // 4 * 4], dtype=float).reshape(-1, 4, 5)[:, :, 2:]


def test_the_rehearsal_flies_twice_without_a_restart(folder):
    mosquitto_program()
    first, second = rehearsal()
    with contextlib.ExitStack() as stack:
        _, vehicles, *agents, coordinator = follow(first, stack, folder)
        assert coordinator.wait() == 0, coordinator.said
        plan, flown_m = load_plan(folder / "trial/ground/plan.json"), where(folder)
        off_m = np.linalg.norm(flown_m[:, :, None] - plan.targets_m(), axis=3)
        assert off_m.min(axis=1).max(axis=1).min() < 1.5
        off_m = np.linalg.norm(flown_m[-1, :, None, :2] - plan.pads, axis=2)
        assert off_m.min(axis=0).max() < 1.5

        (coordinator,) = follow(second, stack, folder)
        coordinator.wait_to_say("All are down")
        again_m = where(folder)[len(flown_m) :, :, 2]
        assert (again_m.max(axis=0) > plan.altitude_m - 1).sum() == 3
        assert again_m[-1].max() < 0.1
        assert [agent.popen.poll() for agent in agents] == [None] * 4
        vehicles.popen.terminate()
        assert vehicles.wait() == 0, vehicles.said


def test_the_later_steps_leave_the_drones_installed(folder):
    three, one, three_again = (
        json.loads(run(f"{line} --json").stdout)
        for line in re.findall(r"hexswarm fleet first.toml --out fleet[^`\n]*", GUIDE)
    )
    assert three["new"] == one["unchanged"] == three_again["unchanged"] == [1, 2, 3, 4]
