"""The coordinator as it runs in the field."""

import json
import sys

from hexswarm.formats.mission_file import load_mission
from hexswarm.wire import topics
from hexswarm.wire.operator import Phase
from hexswarm_coordinator.planning.planner import plan_mission
from hexswarm_coordinator.runtime.journal import Heading, Journal
from hexswarm_coordinator.supervision.state import Checkpoint, State
from live_rig import Party, Process, ctl, nats, small_mission, start
from support import hexswarm

SLOW_DISK = """
import time
from hexswarm.cli import main
from hexswarm_coordinator.runtime.journal import Journal

def append(*arguments, real=Journal.append):
    print("writing", flush=True)
    time.sleep(6)
    print("written", flush=True)
    real(*arguments)

Journal.append = append
main()
"""


def test_it_waits_for_an_operator_and_tolerates_no_second(tmp_path, monkeypatch):
    monkeypatch.setenv("HEXSWARM_CONSOLE_TOKEN", "hunter2")
    mission, folder = small_mission(tmp_path), tmp_path / "first"
    with nats(tmp_path) as url:
        command = "coordinator", mission, "--broker", url, "--out"
        with start(tmp_path / "log", *command, folder) as first:
            first.wait_to_say("Console: http://127.0.0.1:")
            refused = hexswarm("ctl", "launch", "--broker", url, "--timeout", 20)
            assert refused.returncode == 1
            assert "0 of the 6 drones that it takes have answered" in refused.stdout

            twin, rival = hexswarm(*command, folder), hexswarm(*command, tmp_path / "second")
            assert (twin.returncode, rival.returncode) == (2, 2)
            assert "another coordinator is running on it" in twin.stderr
            assert "another coordinator is giving orders" in rival.stderr
            assert ctl("status", "--broker", url)[0] == 0

            first.popen.terminate()
            assert first.wait() == 1
    assert "Stopped before launch" in first.said
    assert "hunter2" not in first.said


def test_it_sees_a_flight_in_its_journal_to_the_end_and_never_flies_it_again(tmp_path):
    mission = small_mission(tmp_path)
    with Journal(tmp_path / "journal.log") as journal:
        journal.begin(Heading("swarm", plan_mission(load_mission(mission)).plan))
        journal.append(Checkpoint(State(run=1, phase=Phase.LANDING, outcome="formed")))
    (tmp_path / "ring.json").unlink()  # so the plan can only come from the journal
    with nats(tmp_path) as url:
        command = "coordinator", mission, "--broker", url, "--out", tmp_path
        done = hexswarm(*command)
    assert (done.returncode, done.stdout) == (0, "Formed.\n"), done.stderr
    assert (tmp_path / "report.html").exists()

    finished = journal.path.read_bytes()
    again = hexswarm(*command)
    assert again.returncode == 2
    assert "that flight is over" in again.stderr
    assert journal.path.read_bytes() == finished


async def test_it_speaks_only_after_the_journal_and_keeps_the_bus_meanwhile(tmp_path):
    mission = small_mission(tmp_path)
    with nats(tmp_path) as url:
        command = [sys.executable, "-c", SLOW_DISK, "coordinator", mission, "--broker", url]
        async with Party(url, topics=[topics.BEAT]) as party:
            with Process([*command, "--out", tmp_path], tmp_path / "log") as coordinator:
                await party.until(lambda: party.heard)
                assert "written" in coordinator.said
                await party.until(lambda: len(party.heard) > 2)
    assert "No bus" not in coordinator.said


def test_ctl_says_when_there_is_no_broker(tmp_path):
    with nats(tmp_path) as url:
        pass
    done = hexswarm("ctl", "land", "--broker", url, "--timeout", 3, "--json")
    assert done.returncode == 1
    assert "cannot be reached" in json.loads(done.stdout)["refusals"][0]
