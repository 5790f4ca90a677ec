"""Whole runs. On a busy machine they take longer, but their clock waits."""

import csv
import json
import math
import os
import re
import shutil
import signal
import urllib.request

import psutil
import pytest
from click.testing import CliRunner

from hexswarm_agent.commands import replay
from live_rig import ctl, small_mission, start, wait_for
from support import hexswarm

DRONES = list(range(1, 8))


def sitl(tmp_path, *arguments):
    command = "sitl", small_mission(tmp_path), "--out", tmp_path / "run"
    return start(tmp_path / "log", *command, *arguments)


def summary_of(tmp_path):
    return json.loads((tmp_path / "run" / "summary.json").read_text())


def last_heights_m(tmp_path):
    with (tmp_path / "run" / "truth.csv").open() as truth:
        return {int(row["id"]): float(row["z_m"]) for row in csv.DictReader(truth)}


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_it_forms_with_an_agent_the_coordinator_and_the_broker_killed(tmp_path):
    faults = "coordinator@10%+3", "kill:mover@40%", "broker@100%+3"
    with sitl(tmp_path, "--speedup", 6, *(f"--fault={fault}" for fault in faults)) as run:
        assert run.wait() == 0, run.said
    summary = summary_of(tmp_path)
    assert (summary["outcome"], len(summary["faults"]), len(summary["lost"])) == ("formed", 3, 1)
    assert summary["closest_m"] > 2
    assert summary["error_worst_spacings"] < 0.15
    assert summary["bytes"] > summary["messages"] > 1000
    assert 2 < summary["most_received_hz"] < 5
    flying = {drone for drone, z_m in last_heights_m(tmp_path).items() if z_m > 3}
    assert flying == {*DRONES} - {*summary["lost"]}
    assert "from the journal" in (tmp_path / "run" / "logs" / "coordinator.log").read_text()
    assert run.said.count("Console: ") == 1  # the same port and token after the restart
    assert (tmp_path / "run" / "report.html").exists()
    boxes = sorted((tmp_path / "run" / "blackboxes").iterdir())
    assert [box.name for box in boxes] == [f"drone-{drone}.0001.box" for drone in DRONES]
    for box in boxes:
        replayed = CliRunner().invoke(replay.command, [str(box)])
        assert (replayed.exit_code, "It hears the bus" in replayed.output) == (0, True), box


def test_an_operator_flies_it_with_ctl(tmp_path):
    mission = tmp_path / "run" / "sitl-mission.toml"
    with sitl(tmp_path, "--manual", "--speedup", 4) as run:
        run.wait_to_say("roll call")
        status, receipt = ctl("hold", mission)
        assert (status, receipt["refusals"]) == (1, ["the swarm has not been launched"])
        wait_for(lambda: "ready to launch" in hexswarm("ctl", "status", mission).stdout)
        assert ctl("identify", mission, "--drone", 2)[1]["confirmed"] == [2]
        for verb, order in [("launch", None), ("hold", "hold"), ("resume", None)]:
            status, receipt = ctl(verb, mission)
            assert (status, receipt["confirmed"]) == (0, DRONES), receipt
            assert order in (None, receipt["overview"]["order"])
        run.wait_to_say("formed")
        assert "Return: 7 of 7 drones have confirmed" in hexswarm("ctl", "return", mission).stdout
        assert run.wait() == 0, run.said
    assert max(last_heights_m(tmp_path).values()) < 0.1
    assert [summary_of(tmp_path)[key] for key in ("replans", "repairs")] == [1, 0]


def test_ctl_names_a_drone_that_does_not_confirm(tmp_path):
    mission = tmp_path / "run" / "sitl-mission.toml"
    settings = "--set=safety.silence_s=60", "--set=radio.data_channel=false"
    with sitl(tmp_path, "--speedup", 4, *settings) as run:
        run.wait_to_say("climbing")
        address, token = re.search(r"Console: (\S+)#(\S+)", run.said).groups()
        fault = json.dumps({"drone": 3, "kind": "mute"}).encode()
        request = urllib.request.Request(f"{address}api/fault", fault)
        request.add_header("Authorization", f"Bearer {token}")
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request).close()
        run.wait_to_say("fault: mute drone 3")
        done = hexswarm("ctl", "hold", mission, "--timeout", 3)
    assert done.returncode == 1
    assert re.findall(r"NOT CONFIRMED: drone (\d)", done.stdout) == ["3"]


def test_stop_and_land_reach_drones_by_radio_without_a_coordinator(tmp_path):
    mission = tmp_path / "run" / "sitl-mission.toml"
    faults = "mute:any@10%", "mute:any@10%", "coordinator@50%"
    with sitl(tmp_path, "--manual", "--speedup", 3, *(f"--fault={one}" for one in faults)) as run:
        refused = hexswarm("ctl", "stop", small_mission(tmp_path), input="y\n")
        assert (refused.returncode, "nothing is stopped" in refused.stderr) == (2, True)
        run.wait_to_say("roll call")
        wait_for(lambda: ctl("launch", mission)[0] == 0)
        run.wait_to_say("fault: coordinator")
        stopped, _ = map(int, re.findall(r"fault: mute drone (\d)", run.said))
        status, receipt = ctl("stop", mission, "--drone", stopped, "--yes")
        assert (status, receipt["confirmed"], receipt["overview"]) == (0, [stopped], None)
        status, receipt = ctl("land", mission)
        assert (status, {*DRONES} - {*receipt["confirmed"], stopped}) == (0, set()), receipt
    boxes = (tmp_path / "run" / "blackboxes").iterdir()
    told = {box.name: CliRunner().invoke(replay.command, [str(box)]).output for box in boxes}
    assert [n for n in told if "stops its motors" in told[n]] == [f"drone-{stopped}.0001.box"]


def test_land_reaches_all_after_a_broker_restart_and_without_a_coordinator(tmp_path):
    mission, logs = tmp_path / "run" / "sitl-mission.toml", tmp_path / "run" / "logs"
    faults = "--fault=coordinator@10%", "--fault=broker@20%+2"
    with sitl(tmp_path, "--manual", "--speedup", 4, *faults) as run:
        run.wait_to_say("roll call")
        wait_for(lambda: ctl("launch", mission)[0] == 0)
        run.wait_to_say("over: broker")
        status, receipt = ctl("land", mission)
        assert (status, receipt["confirmed"], receipt["overview"]) == (0, DRONES, None)
        assert [view["lost"] for view in receipt["drones"]] == [None] * 7  # and not in trouble
        # The spare says so too, on its pad: nothing can launch it now.
        wait_for(lambda: sum("landed" in log.read_text() for log in logs.glob("agent-*")) == 7)

        children = run.descendants()
        os.killpg(run.popen.pid, signal.SIGINT)  # as Ctrl-C does
        assert run.wait() == 1
    assert len(children) == 9
    assert not any(map(is_alive, children))
    assert "Traceback" not in run.said
    assert summary_of(tmp_path)["reason"] == "the run was interrupted"
    assert max(last_heights_m(tmp_path).values()) < 0.1


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_no_process_outlives_the_launcher(tmp_path, number):
    with sitl(tmp_path) as run:
        run.wait_to_say("Starting 7 agents")
        children = wait_for(lambda: len(found := run.descendants()) == 10 and found)
        run.popen.send_signal(number)
        assert run.wait() != 0
    assert wait_for(lambda: not any(map(is_alive, children)))


def test_a_child_that_dies_fails_the_run_with_its_last_words(tmp_path):
    with sitl(tmp_path) as run:
        run.wait_to_say("starting")
        children = run.descendants()
        next(child for child in children if "--id 2" in " ".join(child.cmdline())).kill()
        assert run.wait() == 1
    assert re.match(
        r"agent-2 died .*Drone 2|agent-2 died .*warming", summary_of(tmp_path)["reason"]
    )
    assert not any(map(is_alive, children))


def test_real_arducopters_form_the_shape(tmp_path):
    binary = shutil.which("arducopter") or pytest.skip("arducopter is not on PATH")
    with sitl(tmp_path, "--ardupilot", binary) as run:
        assert run.popen.wait(300) == 0, run.said
    summary = summary_of(tmp_path)
    assert summary["closest_m"] > 2
    assert summary["error_worst_spacings"] < 0.25


def test_the_swarm_comes_home_when_the_real_broker_is_killed(tmp_path):
    with sitl(tmp_path, "--speedup", 6, "--fault=broker@50%", "--round-trip") as run:
        assert run.wait() == 1, run.said
    pads_m = json.loads((tmp_path / "run" / "plan.json").read_text())["pads"]
    with (tmp_path / "run" / "truth.csv").open() as truth:
        last_m = {
            row["id"]: (float(row["x_m"]), float(row["y_m"])) for row in csv.DictReader(truth)
        }
    assert max(min(math.dist(at_m, pad_m) for pad_m in pads_m) for at_m in last_m.values()) < 1.6
    assert summary_of(tmp_path)["breaches"] == []
    assert max(last_heights_m(tmp_path).values()) < 0.1
