"""Needs `arducopter` on PATH. It listens for RC input on every interface while these run."""

import math

import pytest

from arducopter_rig import PAD_M, real_rig
from autopilot_rig import STILL, Rig
from hexswarm_agent.ports import Fly, Land, Mode, TakeOff


async def boot(rig):
    assert (await rig.run(None, 60, until=lambda t: not t.problems)).problems == ()
    await rig.run(None, 3)
    assert rig.copter.ready


async def test_the_built_in_vehicle_flies_like_the_real_one(tmp_path):
    model = Rig(pads_m=[PAD_M], rotation_deg=30)
    model.run(None, 6)

    async def both(intent, seconds):
        for _ in range(seconds):
            model.run(intent, 1, alive=real.autopilot is not None)
            await real.run(intent, 1)
            assert math.dist(real.copter.position_m, model.position_m) < 0.8

    async with real_rig(tmp_path, rotation_deg=30, site_elevation_m=1500) as real:
        async with real.agent():
            await boot(real)
            await both(TakeOff(3), 11)
            assert real.telemetry.airborne
            await both(Fly((0, 0, 1.5), (0, 0, 0)), 2)
            await both(Fly((3, -1, 0), (0, 0.5, 0)), 4)
        await both(None, 12)  # The agent is dead: it stops, waits, and starts to sink.
        assert real.copter.velocity_mps[2] < -0.4
        async with real.agent():
            telemetry = await real.run(STILL, 3)
            assert (telemetry.mode, telemetry.airborne) == (Mode.LAND, True)
            assert telemetry.height_m == pytest.approx(real.copter.position_m[2], abs=0.3)
            assert not (await real.run(Land(), 15, until=lambda t: not t.armed)).armed
            assert (await real.run(TakeOff(3), 12)).airborne
            assert (await real.run(Land(), 2)).mode is Mode.LAND


async def test_errors_and_faults_reach_the_real_one(tmp_path):
    errors = {"drift_mps": 0.1, "height_error_m": 1, "pad_error_m": 1}
    async with real_rig(tmp_path, **errors) as real, real.agent():
        await boot(real)
        copter, drawn = real.copter, Rig(**errors).fleet.errors
        assert copter.position_m[:2] == pytest.approx(PAD_M + drawn.pad_m[0], abs=0.03)
        await real.run(TakeOff(6), 14)
        start_m, believed_m = copter.position_m, real.telemetry.local_m
        telemetry = await real.run(STILL, 25)
        assert telemetry.height_m - copter.position_m[2] == pytest.approx(
            drawn.height_m[0], abs=0.1
        )
        assert math.dist(telemetry.local_m, believed_m) < 0.3
        assert math.dist(copter.position_m[:2], start_m[:2]) > 0.6
        copter.drain(0.2)
        copter.take_over(True)
        await real.run(STILL, 1)
        telemetry = await real.run(Land(), 4)
        assert (telemetry.mode, telemetry.battery) == (Mode.OTHER, pytest.approx(0.15, abs=0.06))
        assert abs(copter.velocity_mps[2]) < 0.1
        copter.crash()
        await real.run(None, 4)
        assert copter.position_m[2] < 0.1
