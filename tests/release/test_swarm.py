"""Released processes and today's, in one swarm on a real broker."""

import contextlib
import csv
import json
import math
import shlex
import sys
from urllib.parse import urlsplit

from hexswarm_coordinator.recording.reader import read_recording
from live_rig import nats, wait_for
from release.comparing import lost_keys
from release.console import Console
from release.samples import show_mission, triangle_mission
from release.trees import FIRST, PROBES, SECOND, TODAY, only, since

DRONES = [1, 2, 3, 4]

# `sitl` starts each agent as `python ... hexswarm agent MISSION FLAG...`. The released agent gets
# the user's own mission instead, and only its links, since both may have grown.
PYTHON_WITH_RELEASED_AGENTS = """#!/bin/sh
case "$*" in *" hexswarm agent "*"--id "[{drones}]" "*) ;; *) exec {python} "$@" ;; esac
set -f
while [ $# -gt 0 ]; do
    case $1 in --id|--autopilot|--radio|--broker|--sitl-clock) flags="$flags $1 $2" ;; esac
    shift
done
echo "The released agent."
exec {agent} $flags
"""


def ctl(tree, verb, url, *flags):
    """It must succeed."""
    return tree.json("ctl", verb, *flags, "--broker", url, "--timeout", 20)


def form_repair_and_return(released, its_drones, folder):
    """Under today's coordinator. The other drones have today's agent. Returns the run's folder."""
    more = "[safety]\nlease_s = 8\n[radio]\nseeds = [101, 102, 103, 104, 105, 106]\n"
    mission, python, run = triangle_mission(folder, more), folder / "python", folder / "run"
    python.write_text(
        PYTHON_WITH_RELEASED_AGENTS.format(
            drones="".join(map(str, its_drones)),
            python=shlex.quote(sys.executable),
            agent=shlex.join(released.command("-m", "hexswarm", "agent", mission)),
        )
    )
    python.chmod(0o755)
    flags = "--fault", "kill:mover@40%", "--round-trip", "--speedup", 6, "--out", run, "--json"
    launcher = PROBES / "other_agents.py", python, "sitl", mission, *flags, *released.world
    summary = json.loads(TODAY.python(*launcher))
    assert (summary["outcome"], summary["breaches"], len(summary["lost"])) == ("formed", [], 1)
    logs = {drone: (run / "logs" / f"agent-{drone}.log").read_text() for drone in DRONES}
    assert [drone for drone in DRONES if logs[drone].startswith("The released")] == its_drones
    with (run / "truth.csv").open() as file:
        ends = {int(row["id"]): row for row in csv.DictReader(file)}
    pads_m = json.loads((run / "plan.json").read_text())["pads"]
    for drone in set(DRONES) - set(summary["lost"]):
        end_m = [float(ends[drone][axis]) for axis in ("x_m", "y_m", "z_m")]
        assert min(math.dist(end_m, [*pad_m, 0]) for pad_m in pads_m) < 2, drone
    return run


@only(FIRST)
def test_its_agents_form_repair_and_return_under_todays_coordinator(released, tmp_path):
    form_repair_and_return(released, DRONES, tmp_path)


@since(SECOND)
def test_its_agents_and_todays_form_repair_and_return_as_one_fleet(released, tmp_path):
    """Three of the four fly, before the loss and after it, so both kinds are always in the air."""
    recording = read_recording(form_repair_and_return(released, [1, 3], tmp_path) / "flight.mcap")
    # So few drones could fly on the seeds alone. A peer is an anchor only if its beacons are read.
    tables = [recording.drones(index) for index in range(len(recording.tables))]
    most = [max(table.anchors[drone - 1] for table in tables) for drone in DRONES]
    assert most == [len(recording.plan.seeds) + len(DRONES) - 1] * len(DRONES)


def test_todays_coordinator_takes_up_its_journal_in_flight(released, tmp_path):
    run = tmp_path / "run"
    # The new coordinator keeps real time, and must outlast a busy machine's slow swarm.
    settings = "safety.silence_s=60", "safety.lease_s=600", "sim.bus_loss=0"
    flags = "--manual", "--speedup", 5, "--fault", "coordinator@30%+3600", "--out", run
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


@contextlib.contextmanager
def overheard_swarm(released, folder, *arguments):
    """Today's, ready to launch. The release must come to hear each of its topics, and decode all.

    Yields the broker's URL, the console, and a function that waits until a topic is heard.
    """
    flags = "--manual", "--speedup", 4, "--out", folder / "run", *released.world
    sitl = "-m", "hexswarm", "sitl", *arguments, *flags
    with (
        nats(folder) as url,
        released.start(folder / "heard", PROBES / "listener.py", urlsplit(url).port) as listener,
    ):
        listener.wait_to_say("listening")
        with TODAY.start(folder / "log", *sitl, "--broker", url) as swarm:
            console = Console(swarm)
            console.wait_until_ready()
            assert lost_keys(ctl(released, "status", url), ctl(TODAY, "status", url)) == []
            yield url, console, lambda topic: listener.wait_to_say(f'"topic":"{topic}"')
            swarm.wait()
    topics, *heard = map(json.loads, listener.said.split("\n")[:-1])
    assert {each["topic"] for each in heard} == set(topics["listening"])
    assert {each["topic"] for each in heard if each["message"] is None} == set(), "undecodable"


def lose_the_spare(console, wait_to_hear):
    spare = next(view["drone"] for view in console.overview()["drones"] if view["state"] == "ready")
    assert console.ask("/api/fault", {"drone": spare, "kind": "kill"}) == (200, {"refusals": []})
    wait_to_hear("drone/+/gone")
    wait_for(lambda: spare in console.overview()["summary"]["lost"])


def come_down(released, url):
    for verb in ("return", "hold", "land"):  # held, so that it is not down too soon
        assert len(ctl(released, verb, url)["confirmed"]) == 3, verb


def lost_summary_keys(released_run, folder):
    return lost_keys(released_run[1], json.loads((folder / "run" / "summary.json").read_text()))


@only(FIRST)
def test_its_ctl_and_its_listener_work_with_todays_swarm(released, released_run, tmp_path):
    with overheard_swarm(released, tmp_path, triangle_mission(tmp_path)) as (url, console, hear):
        for verb in ("launch", "hold", "resume"):
            assert ctl(released, verb, url)["confirmed"] == DRONES, verb
        console.wait_for_phase("formed")
        lose_the_spare(console, hear)
        come_down(released, url)
    assert lost_summary_keys(released_run, tmp_path) == []


@since(SECOND)
def test_its_ctl_and_its_listener_work_with_todays_show_and_relays(
    released, released_run, tmp_path
):
    show = show_mission(tmp_path), "--fault", "mute:mover@30%+12"
    with overheard_swarm(released, tmp_path, *show) as (url, console, hear):
        for verb in ("launch", "hold", "resume"):
            assert ctl(released, verb, url)["confirmed"] == DRONES, verb
        ctl(released, "clear", url, "--pad", 2)
        assert any("pad 2" in event["text"] for event in console.overview()["events"])
        hear("drone/+/hearsay")
        hear("coordinator/parcel/+")
        console.wait_for_phase("formed")
        ctl(released, "next", url)
        wait_for(lambda: console.overview()["summary"]["shape"] == 1)
        console.wait_for_phase("formed")
        lose_the_spare(console, hear)
        come_down(released, url)
    assert lost_summary_keys(released_run, tmp_path) == []
