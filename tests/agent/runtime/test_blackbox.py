"""The black box of one drone of a simulated swarm. `test_sitl.py` replays those of real agents."""

import csv
import errno
import json
import math
import os
import threading
from types import SimpleNamespace

import pytest
from click.testing import CliRunner
from msgspec.structs import replace

from flights import Field
from hexswarm.errors import InputError
from hexswarm.wire.orders import Brief
from hexswarm_agent.commands.replay import command
from hexswarm_agent.gossip.packet import radio_key
from hexswarm_agent.guidance import motion
from hexswarm_agent.logic.agent import Agent
from hexswarm_agent.runtime.blackbox import writer
from hexswarm_agent.runtime.blackbox.files import Box, Heading
from hexswarm_agent.runtime.blackbox.recorder import Given, Logic, Recorder
from hexswarm_agent.runtime.blackbox.writer import Writer
from live_rig import wait_for
from support import ROOT


class Boxed:
    """Takes the place of an agent in the simulator."""

    def __init__(self, agent):
        started = {"drone": agent.drone, "boot": agent.boot, "born_s": 0.0, "data_channel": True}
        self.heading = Heading(hexswarm_version="1", mission="test", host="sim", **started)
        self.ticks, self.heard, self._mail, self._logic = [], [], [], Logic(self.heading)
        self._recorder = Recorder(self._logic, self.ticks.append)

    @property
    def topics(self):
        return self._logic.agent.topics

    def receive(self, message, now_s):
        self._mail.append((message, now_s))
        self.heard.append(message)

    def step(self, now_s, telemetry, scans, packets):
        mail, self._mail = self._mail, []
        noise = (now_s, b"\xb1\x30" + bytes(46))
        with self._recorder.step(Given(mail, 0, now_s, telemetry, scans, [*packets, noise])) as out:
            return out


@pytest.fixture(scope="module")
def flight():
    """Drone 1 flies, loses the bus, and is stopped by radio."""
    field = Field()
    boxed = field.agents[1] = Boxed(field.agents[1])
    field.under_way(0.1).mute(1, True)
    field.wait(5)
    boxed.at_m = field.fleet.positions_m[0].tolist()
    field.coordinator.command("stop", drones=[1])
    field.until(lambda: not field.fleet.copters[0].armed)
    return boxed


def keep(folder, flight, ticks=None):
    """A tick at a time, as in flight. Returns the newest file."""
    with Writer(folder, flight.heading) as box:
        for tick in flight.ticks if ticks is None else ticks:
            box.put(tick)
            while not box._waiting.empty():
                os.sched_yield()
    return max(folder.glob("drone-1.*"))


def replay(path, *options):
    done = CliRunner().invoke(command, [str(path), "--json", *map(str, options)])
    if isinstance(done.exception, InputError):
        raise done.exception
    found = SimpleNamespace(**json.loads(done.stdout))
    assert done.exit_code == (not found.same)
    found.told = [line["text"] for line in found.story]
    return found


def test_it_decides_the_same_and_tells_the_story_without_the_key(tmp_path, flight):
    tables = "--ranges", tmp_path / "ranges.csv", "--estimates", tmp_path / "estimates.csv"
    found = replay(path := keep(tmp_path, flight), *tables)
    assert (found.same, found.ticks) == (True, len(flight.ticks))
    told = iter(found.told)
    for words in ("starts", "is armed", "flying", "no longer hears the bus", "stops its motors"):
        assert any(words in line for line in told), (words, found.told)

    key = next(message.key for message in flight.heard if isinstance(message, Brief))
    kept = b"".join(flight.ticks) + path.read_bytes()
    assert key
    assert not any(form in kept for form in (key.encode(), bytes.fromhex(key), radio_key(key)))

    ranges, estimates = (list(csv.DictReader(table.open())) for table in tables[1::2])
    assert {"-1", "2"} <= {row["peer"] for row in ranges}
    assert ranges[0]["time"].endswith("Z")
    last_m = [float(estimates[-1][axis]) for axis in ("x_m", "y_m", "z_m")]
    assert math.dist(last_m, flight.at_m) < 10


def test_a_changed_constant_or_a_failure_is_found_where_it_first_counts(
    tmp_path, flight, monkeypatch
):
    path = keep(tmp_path, flight)
    monkeypatch.setattr(motion, "_CORRECTION_MPS", 0.01)
    found = replay(path)
    steers_s = next(line["at_s"] for line in found.story if line["text"] == "It steers.")
    assert found.parting["what"].startswith("Fly.")
    assert steers_s <= found.parting["at_s"] < steers_s + 10
    monkeypatch.setattr(Agent, "step", lambda *_: 1 / 0)
    assert "ZeroDivisionError" in replay(path).parting["today"]


def test_the_tick_in_which_the_logic_fails_is_kept(tmp_path, flight, monkeypatch):
    boxed = Boxed(flight.heading)
    monkeypatch.setattr(Agent, "step", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        boxed.step(0.2, None, [], [])
    found = replay(keep(tmp_path, boxed))
    assert (found.same, found.told[1]) == (True, "The logic fails.")


def test_a_file_that_is_cut_anywhere_is_sound_and_damage_is_told(tmp_path, flight):
    path = keep(tmp_path, flight, flight.ticks[:40])
    whole, counts = path.read_bytes(), set()
    for end in range(len(whole) // 2, len(whole), 97):
        path.write_bytes(whole[:end] + bytes(end % 2 * 500))  # a cut of the power leaves zeros
        box = Box(path)
        counts.add(len(list(box.ticks())))
        assert (box.is_closed, box.is_damaged) == (False, False)
    assert len(counts) > 5
    assert "has died or lost its power" in replay(path).told[-1]
    path.write_bytes(whole[: len(whole) // 2] + b"spoilt" + whole[len(whole) // 2 + 6 :])
    assert "damaged" in replay(path).verdict


def test_old_files_make_room_and_a_long_flight_is_read_across_them(tmp_path, flight, monkeypatch):
    monkeypatch.setattr(writer, "MOST_FILE_BYTES", 5000)
    found = replay(keep(tmp_path, flight, flight.ticks[:60]))
    assert (found.same, found.ticks) == (True, 60)
    assert len(list(tmp_path.iterdir())) > 2
    monkeypatch.setattr(writer, "MOST_BYTES", 30_000)
    (other := tmp_path / "drone-11.0001.box").write_text("another's")
    found = replay(keep(tmp_path, flight))
    assert sum(path.stat().st_size for path in tmp_path.iterdir()) < 33_000
    assert (other.exists(), found.same, "The box lacks" in found.told[0]) == (True, False, True)


def test_a_stuck_or_full_disk_holds_up_no_tick(tmp_path, flight, monkeypatch, caplog):
    stuck, freed = threading.Event(), threading.Event()

    def sync(_):
        if not stuck.is_set():
            stuck.set()
            freed.wait()
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    for name, value in (("_SYNC_S", 0), ("RETRY_S", 0), ("MOST_WAITING", 10)):
        monkeypatch.setattr(writer, name, value)
    monkeypatch.setattr(os, "fsync", sync)
    with Writer(tmp_path, flight.heading) as box:
        box.put(flight.ticks[0])
        stuck.wait()
        for tick in flight.ticks[1:30]:
            box.put(tick)  # it would hang here
        freed.set()
        wait_for(box._waiting.empty)
        box.put(flight.ticks[30])
    found = replay(max(tmp_path.iterdir()))
    assert (found.ticks, "The box lacks the 19 ticks before this." in found.told) == (11, True)
    assert "No space left" in caplog.text


def test_a_box_of_version_1_still_tells_its_story(tmp_path):
    """It is the start of a flight with ArduCopter. Whether it is decided the same may change."""
    path = ROOT / "tests/formats/blackbox-1/drone-7.0001.box"
    found = replay(path, "--estimates", tmp_path / "estimates.csv")
    assert {"It is sent its part of plan 1.", "It is armed."} <= {*found.told}
    assert ",taking_off," in (tmp_path / "estimates.csv").read_text()


def test_bad_input_is_named(tmp_path, flight):
    path = keep(tmp_path, flight, [])
    later = SimpleNamespace(heading=replace(flight.heading, version=2))
    (tmp_path / "notes").write_bytes(b"\xff notes")
    for arguments, cause in [
        ([path], "not one whole tick"),
        ([path, "--ranges", path], r"must end in \.csv"),
        ([keep(tmp_path, later, [])], "of version 2"),
        ([tmp_path / "notes"], "not a black box"),
        ([tmp_path], "cannot be read"),
    ]:
        with pytest.raises(InputError, match=cause):
            replay(*arguments)
