"""`hexswarm doctor --fix`, on a real ArduCopter that has never been given a parameter."""

import shutil
import socket

import pytest

from autopilot_rig import SITE
from hexswarm.geometry.dynamics import TICK_S
from hexswarm.runtime.realtime import Clock, stop_on_signals
from hexswarm_agent.drivers.autopilot import Autopilot
from hexswarm_agent.flight.health import own_problems
from hexswarm_agent.ports import Fix, TakeOff
from live_rig import PATIENCE_S, Process
from support import hexswarm

ANSWERS = "quad-plus\n4\n12.6\n5000\nyes\n"


@pytest.fixture
def link(tmp_path, monkeypatch):
    binary = shutil.which("arducopter") or pytest.skip("arducopter is not on PATH")
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    unused = [word for port in (1, 2, 5, 6, 7, 8) for word in (f"--serial{port}", "none")]
    command = [binary, "--model", "quad", "--home", "{},{},0,0".format(*SITE), *unused]
    monkeypatch.chdir(tmp_path)
    with Process([*command, "--serial0", f"udpclient:{address}"], tmp_path / "log"):
        yield f"udp://{address}"


@pytest.mark.parametrize(("position", "kind"), [("own", "uwb"), ("swarm", "uwb"), ("own", "rtk")])
async def test_it_then_passes_preflight_and_takes_off(tmp_path, link, position, kind):
    mission = tmp_path / "mission.toml"
    mission.write_text(f'[autopilot]\nposition = "{position}"\n[radio]\nkind = "{kind}"\n')
    done = hexswarm("doctor", mission, "--id", 1, "--autopilot", link, "--fix", input=ANSWERS)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "The pack's voltage" in done.stderr
    assert "FS_GCS_ENABLE    0 to 5" in done.stderr

    clock, intent = Clock(), None
    async with Autopilot(link, clock, position=position, rtk=kind == "rtk") as autopilot:
        async for now_s in clock.ticks(TICK_S, stop_on_signals()):
            telemetry = autopilot.telemetry()
            assert now_s < PATIENCE_S, telemetry
            if telemetry and telemetry.lifted:
                break
            if telemetry and not own_problems(telemetry):
                assert [words for words in telemetry.warnings if "stick" not in words] == []
                intent = TakeOff(2)
            fix = Fix(at_s=now_s, east_m=0, north_m=0, error_m=1, resets=0, origin=SITE)
            autopilot.command(intent, fix)
