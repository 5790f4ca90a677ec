"""What `hexswarm fleet` writes, and what a real Mosquitto makes of it."""

import json
import shutil
import signal
import subprocess
import sys
import zipfile

import pytest
from click.testing import CliRunner

from hexswarm.errors import InputError
from hexswarm.formats.mission_file import load_mission
from hexswarm.wire.operator import Command
from hexswarm.wire.reports import Gone
from hexswarm_coordinator.commands.fleet import command
from hexswarm_coordinator.planning.planner import plan_mission
from live_rig import Party, Process, mosquitto_program, small_mission, wait_for
from support import ROOT


def fleet(mission, *options):
    words = [mission, "--out", mission.with_name("fleet"), "--json", *options]
    done = CliRunner().invoke(command, list(map(str, words)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


def files(folder):
    found = (path for path in folder.rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in found}


def bus_of(folder):
    return load_mission(folder / "mission.toml", {}).bus


def test_each_folder_stands_alone_and_holds_no_secret_of_another(tmp_path):
    mission = small_mission(tmp_path)
    plan = plan_mission(load_mission(mission, {})).plan
    assert fleet(mission)["new"] == [1, 2, 3, 4, 5, 6, 7]
    out = (tmp_path / "fleet").rename(tmp_path / "carried off")
    (tmp_path / "ring.json").unlink()
    assert plan_mission(load_mission(out / "ground" / "mission.toml", {})).plan == plan

    secrets = [*out.glob("*/password"), *out.glob("ground/bus/secrets/*")]
    secrets.append(out / "ground/bus/broker.key")
    assert len(secrets) == 10
    everything = files(out)
    for secret in secrets:
        holders = [name for name, data in everything.items() if secret.read_bytes().strip() in data]
        assert holders == [str(secret.relative_to(out))]
        assert secret.stat().st_mode & 0o077 == 0
    assert b"MAV_SYSID 3\nMAV_GCS_SYSID 3\n" in everything["drone-3/autopilot.parm"]
    assert everything["drone-3/agent.env"].startswith(b"DRONE=3\n")


def test_more_drones_and_another_plan_leave_the_others_as_they_are(tmp_path):
    mission = small_mission(tmp_path)
    fleet(mission, "--radio", "/dev/ttyS1")
    before = files(tmp_path / "fleet")
    shutil.rmtree(tmp_path / "fleet" / "drone-2")
    written = fleet(mission, "--spares", 3, "--spacing", 9)
    assert (written["new"], written["absent"], written["changed"]) == ([8, 9], [2], [])
    after = files(tmp_path / "fleet")
    for name, data in before.items():
        if name.startswith("drone") and not name.startswith("drone-2"):
            assert after[name] == data
    assert set(before["ground/bus/passwords"].split()) < set(after["ground/bus/passwords"].split())
    assert fleet(mission, "--broker", "mqtts://127.0.0.2")["changed"] == [1, 3, 4, 5, 6, 7, 8, 9]


async def test_a_drone_that_is_shut_out_is_refused_and_the_rest_go_on(tmp_path, port):
    mission = small_mission(tmp_path, f'[bus]\nurl = "mqtts://127.0.0.1:{port}"\n')
    fleet(mission)
    out = tmp_path / "fleet"
    lost = bus_of(shutil.copytree(out / "drone-2", tmp_path / "lost"))
    program = [mosquitto_program(), "-c", out / "ground/bus/mosquitto.conf"]
    with Process(program, tmp_path / "log") as broker:
        broker.wait_to_say("running")
        async with (
            Party(bus_of(out / "ground"), "coordinator", ["drone/+/gone", "operator/+"]) as ground,
            Party(bus_of(out / "drone-1"), "drone-1") as other,
        ):
            async with Party(lost, "drone-2") as thief:
                await ground.hear_from(thief, Gone(2, 1))
                thief.publish([Command(1, 1, 1, "land"), Gone(1, 1)])
                await ground.hear_from(thief, Gone(2, 2))
            assert set(ground.heard) == {Gone(2, 1), Gone(2, 2)}

            assert fleet(mission, "--shut-out", 2)["unchanged"] == [1, 3, 4, 5, 6, 7]
            broker.popen.send_signal(signal.SIGHUP)
            wait_for(lambda: "Reloading" in broker.said)
            await ground.hear_from(other, Gone(1, 3))
            async with Party(bus_of(out / "drone-2"), "drone-2") as successor:
                await ground.hear_from(successor, Gone(2, 4))
            with pytest.raises(InputError, match="password"):
                async with Party(lost, "drone-2") as thief:
                    await thief.until_connected()


def test_the_wheel_is_a_drones_install(tmp_path):
    fleet(small_mission(tmp_path))
    (wheel,) = (tmp_path / "fleet" / "drone-1").glob("*.whl")
    names = zipfile.ZipFile(wheel).namelist()
    sources = {
        str(path.relative_to(ROOT / part))
        for part in ("core", "agent")
        for kind in ("py", "parm")
        for path in (ROOT / part).glob(f"hexswarm*/**/*.{kind}")
    }
    assert {name for name in names if name.endswith((".py", ".parm"))} == sources
    code = "import hexswarm_agent.commands.agent as it; print(it.__file__)"
    done = subprocess.run(
        [sys.executable, "-c", code], env={"PYTHONPATH": wheel}, capture_output=True, text=True
    )
    assert done.stdout.startswith(str(wheel)), done.stderr


def test_the_ground_stations_install_needs_nothing_of_its_folder(tmp_path):
    mosquitto_program()
    fleet(small_mission(tmp_path))
    script = tmp_path / "fleet" / "ground" / "install.sh"
    subprocess.run(["sh", script], env={"DESTDIR": tmp_path, "PATH": "/usr/bin:/bin"}, check=True)
    shutil.rmtree(tmp_path / "fleet")
    etc = tmp_path / "etc" / "hexswarm"
    assert plan_mission(load_mission(etc / "mission.toml", {})).feasible
    assert Party(bus_of(etc), "operator").broker.password
    paths = [word for word in (etc / "bus/mosquitto.conf").read_text().split() if word[0] == "/"]
    assert len(paths) == 4
    assert all((tmp_path / path[1:]).is_file() for path in paths)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--shut-out", 9], "no such drone"),
        (["--autopilot", "ttyAMA0"], "expected serial"),
        (["--radio-protocol", "morse"], "expected linktrack"),
        (["--set", "radio.seeds=[3]"], "both have radio id 3"),
    ],
)
def test_bad_input_writes_nothing(tmp_path, options, words):
    with pytest.raises(InputError, match=words):
        fleet(small_mission(tmp_path), *options)
    assert not (tmp_path / "fleet").exists()


def test_it_writes_over_no_folder_that_is_not_its_own(tmp_path):
    (tmp_path / "fleet" / "drone-1").mkdir(parents=True)
    with pytest.raises(InputError, match="is in the way"):
        fleet(small_mission(tmp_path))
    (tmp_path / "fleet" / "fleet.json").write_text('{"format": "hexswarm-fleet", "version": 2}')
    with pytest.raises(InputError, match="version 2"):
        fleet(small_mission(tmp_path))
