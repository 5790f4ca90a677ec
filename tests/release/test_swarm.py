"""Released processes and today's, in one swarm on a real broker."""

import json
import re
import shlex
import sys
from urllib.parse import urlsplit

from live_rig import nats, wait_for
from release.comparing import lost_keys
from release.console import Console
from release.samples import RELEASED_WORLD, triangle_mission
from release.trees import PROBES, TODAY

# `sitl` starts each agent as `python ... hexswarm agent MISSION FLAG...`. The released agent gets
# the user's own mission instead, and only its links, since both may have grown.
PYTHON_WITH_RELEASED_AGENTS = """#!/bin/sh
case "$*" in *" hexswarm agent "*) ;; *) exec {python} "$@" ;; esac
set -f
while [ $# -gt 0 ]; do
    case $1 in --id|--autopilot|--radio|--broker|--sitl-clock) flags="$flags $1 $2" ;; esac
    shift
done
echo "The released agent."
exec {agent} $flags
"""


def ctl(tree, verb, url):
    """It must succeed."""
    return tree.json("ctl", verb, "--broker", url, "--timeout", 20)


def test_its_agents_form_repair_and_return_under_todays_coordinator(released, tmp_path):
    more = "[safety]\nlease_s = 8\n[radio]\nseeds = [101, 102, 103, 104, 105, 106]\n"
    mission, python, run = triangle_mission(tmp_path, more), tmp_path / "python", tmp_path / "run"
    agent = shlex.join(released.command("-m", "hexswarm", "agent", mission))
    python.write_text(
        PYTHON_WITH_RELEASED_AGENTS.format(python=shlex.quote(sys.executable), agent=agent)
    )
    python.chmod(0o755)
    flags = "--fault", "kill:mover@40%", "--round-trip", "--speedup", 6, "--out", run, "--json"
    launcher = PROBES / "other_agents.py", python, "sitl", mission, *flags, *RELEASED_WORLD
    summary = json.loads(TODAY.python(*launcher))
    assert (summary["outcome"], summary["breaches"], len(summary["lost"])) == ("formed", [], 1)
    logs = [log.read_text() for log in (run / "logs").glob("agent-*")]
    assert [log.startswith("The released agent.") for log in logs] == [True] * 4


def test_todays_coordinator_takes_up_its_journal_in_flight(released, tmp_path):
    run = tmp_path / "run"
    # The new coordinator keeps real time, and must outlast a busy machine's slow swarm.
    settings = "safety.silence_s=60", "safety.lease_s=600", "sim.bus_loss=0"
    flags = "--manual", "--speedup", 2, "--fault", "coordinator@30%+3600", "--out", run
    sitl = "sitl", triangle_mission(tmp_path), *flags, *(f"--set={each}" for each in settings)
    with (
        nats(tmp_path) as url,
        released.start(tmp_path / "old.log", "-m", "hexswarm", *sitl, "--broker", url) as old,
    ):
        console = Console(old)
        console.wait_until_ready()
        before = ctl(released, "launch", url)["overview"]["summary"]
        old.wait_to_say("fault: coordinator")
        command = "coordinator", run / "sitl-mission.toml", "--out", run
        with TODAY.start(tmp_path / "new.log", "-m", "hexswarm", *command) as new:
            console = Console(new)
            console.wait_for_phase("formed")
            after = console.overview()["summary"]
            assert ctl(TODAY, "land", url)["confirmed"] == [1, 2, 3, 4]
            assert new.wait() == 0, new.said
    assert (after["run"], after["version"], after["lost"]) == (before["run"], 1, [])


def test_its_ctl_and_its_listener_work_with_todays_swarm(released, released_run, tmp_path):
    run = tmp_path / "run"
    flags = "--manual", "--speedup", 4, "--out", run, *RELEASED_WORLD
    sitl = "-m", "hexswarm", "sitl", triangle_mission(tmp_path), *flags
    with (
        nats(tmp_path) as url,
        released.start(tmp_path / "heard", PROBES / "listener.py", urlsplit(url).port) as listener,
    ):
        listener.wait_to_say("listening")
        with TODAY.start(tmp_path / "log", *sitl, "--broker", url) as swarm:
            console = Console(swarm)
            console.wait_until_ready()
            assert lost_keys(ctl(released, "status", url), ctl(TODAY, "status", url)) == []
            for verb in ("launch", "hold", "resume"):
                assert ctl(released, verb, url)["confirmed"] == [1, 2, 3, 4], verb
            console.wait_for_phase("formed")
            drones = console.overview()["drones"]
            spare = next(view["drone"] for view in drones if view["state"] == "ready")
            fault = {"drone": spare, "kind": "kill"}
            assert console.ask("/api/fault", fault) == (200, {"refusals": []})
            wait_for(lambda: re.search(r'"topic":"[^"]*/gone"', listener.said))
            wait_for(lambda: spare in console.overview()["summary"]["lost"])
            for verb in ("return", "hold", "land"):  # held, so that it is not down too soon
                assert len(ctl(released, verb, url)["confirmed"]) == 3, verb
            swarm.wait()
    assert lost_keys(released_run[1], json.loads((run / "summary.json").read_text())) == []
    topics, *heard = map(json.loads, listener.said.split("\n")[:-1])
    assert {each["topic"] for each in heard} == set(topics["listening"])
    assert {each["topic"] for each in heard if each["message"] is None} == set(), "undecodable"
