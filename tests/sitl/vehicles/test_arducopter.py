"""Needs `arducopter` on PATH. It listens for RC input on every interface while these run."""

import math

import numpy as np
import pytest

from arducopter_rig import PAD_M, real_rig
from autopilot_rig import SITE, STILL, Rig
from hexswarm.geometry.blind import astray_m, below_s
from hexswarm_agent.drivers.ardupilot.codec import mav
from hexswarm_agent.ports import Ailment, Fix, Fly, Land, Mode, TakeOff
from hexswarm_coordinator.geo import flatten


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


async def test_without_gnss_the_built_in_vehicle_flies_like_the_real_one(tmp_path):
    model = Rig(pads_m=[PAD_M], position="swarm", fed=True)
    model.run(None, 8)

    async def both(intent, seconds, within_m=1.0):
        for _ in range(seconds):
            model.run(intent, 1, alive=real.autopilot is not None)
            await real.run(intent, 1)
            assert math.dist(real.copter.position_m, model.position_m) < within_m

    async with real_rig(tmp_path, position="swarm") as real, real.agent():
        await boot(real)
        await both(TakeOff(12), 16, within_m=2)
        await both(Fly((3, -1, 0), (0, 0, 0)), 5, within_m=1.5)
        await both(STILL, 4)
        real.sense = lambda: complex(*real.copter.position_m[:2]) + 2  # a step, undeclared
        thrown_m, start_m = [], (real.copter.position_m[0], model.position_m[0])
        for _ in range(60):
            model.fix_changes = {"east_m": model.position_m[0] + 2}
            model.run(STILL, 0.2)
            await real.run(STILL, 0.2)
            thrown_m.append(np.subtract(start_m, (real.copter.position_m[0], model.position_m[0])))
        real_m, model_m = np.max(thrown_m, axis=0)
        assert real_m > 2.5
        assert model_m == pytest.approx(real_m, rel=0.2)


async def test_without_gnss_it_is_taken_back_after_a_pause_and_gets_below_after_a_death(tmp_path):
    async with real_rig(tmp_path, position="swarm", wind_mps=5) as real:
        async with real.agent():
            await boot(real)
            await real.run(TakeOff(12), 16)
            autopilot, real.autopilot = real.autopilot, None
            await real.run(None, 3.6)
            real.autopilot = autopilot
            assert (await real.run(None, 0.2)).reclaimable
            assert (await real.run(STILL, 8)).mode is Mode.GUIDED
        *start_m, height_m = real.copter.position_m
        assert height_m == pytest.approx(12, abs=0.3)
        for age_s in range(1, 16):
            await real.run(None, 1)
            *at_m, z_m = real.copter.position_m
            assert math.dist(at_m, start_m) < astray_m(age_s, 5)
            assert age_s <= below_s(max(height_m - z_m, 0), height_m)
        assert math.dist(at_m, start_m) > 10


async def test_the_real_one_switches_to_our_fix_and_is_disarmed_in_a_strong_wind(tmp_path):
    async with real_rig(tmp_path, wind_mps=7, gps_error_m=3) as real, real.agent():
        real.copter.wind.blow = lambda dt_s: np.array([real.copter.wind.mean_mps])
        await boot(real)
        await real.run(TakeOff(3), 14)
        start_m = real.copter.position_m
        real.copter.jam(True)
        telemetry = await real.run(STILL, 15)
        assert (telemetry.mode, telemetry.on_our_fix) == (Mode.GUIDED, True)
        assert math.dist(real.copter.position_m, start_m) < 1
        await real.run(Land(), 12, until=lambda _: real.copter.position_m[2] < 0.05)
        assert (await real.run(None, 8)).armed
        assert not (await real.run(Land(), 2)).armed


async def test_the_real_one_with_rtk_says_where_it_is(tmp_path):
    async with real_rig(tmp_path, rtk=True, gps_error_m=0.02) as real, real.agent():
        await boot(real)
        fix = (await real.run(TakeOff(3), 12)).global_fix
        (at_m,) = flatten(np.array([[fix.longitude_deg, fix.latitude_deg]]), SITE[::-1])
        assert at_m == pytest.approx(real.copter.position_m[:2], abs=0.15)
        real.copter.jam(True)
        assert (await real.run(STILL, 1)).global_fix is None


@pytest.mark.parametrize("receiver_first", [True, False])
async def test_on_high_ground_with_terrain_data_a_dead_agent_s_aircraft_gets_below(
    tmp_path, receiver_first
):
    site = {"site_elevation_m": 115, "wind_mps": 5, "gps_error_m": 3}
    late = {"SIM_GPS1_ENABLE": receiver_first}
    async with real_rig(tmp_path, position="swarm", parameters=late, **site) as real:
        real.error_m, real.terrain_m, real.fed = 10, 115, not receiver_first
        async with real.agent():
            await real.run(None, 45 if receiver_first else 12)
            real.fed = True
            real.copter.jam(False)
            real.watch(mav.MAVLINK_MSG_ID_TERRAIN_REQUEST, mav.MAVLINK_MSG_ID_TERRAIN_REPORT)
            real.watch(mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT, mav.MAVLINK_MSG_ID_GPS_RAW_INT)
            await boot(real)
            await real.run(None, 15)
            await real.run(TakeOff(15), 18)
            for _ in range(500):
                off_m = real.sense() - complex(*PAD_M)
                await real.run(Fly((-off_m.real / 2, -off_m.imag / 2, 0), (0, 0, 0)), 0.2)
        terrain, place = real.told["TERRAIN_REPORT"], real.told["GLOBAL_POSITION_INT"]
        assert (terrain.pending, terrain.loaded > 0) == (0, True)
        assert real.told["GPS_RAW_INT"].fix_type >= mav.GPS_FIX_TYPE_3D_FIX
        *start_m, height_m = real.copter.position_m
        (at_m,) = flatten(np.array([[place.lon, place.lat]]) / 1e7, SITE[::-1])
        assert math.dist(at_m, start_m) < 1.5
        assert terrain.current_height == pytest.approx(height_m, abs=0.5)
        for age_s in range(1, 19):
            await real.run(None, 1)
            *at_m, z_m = real.copter.position_m
            assert math.dist(at_m, start_m) < astray_m(age_s, 5)
            assert age_s <= below_s(max(height_m - z_m, 0), height_m)


async def test_the_faults_of_rtk_wind_and_thrust_reach_the_real_one(tmp_path):
    def told_m(telemetry):
        place = [[telemetry.solution.longitude_deg, telemetry.solution.latitude_deg]]
        return complex(*flatten(np.array(place), SITE[::-1])[0]) - real.sense()

    async with real_rig(tmp_path, rtk=True, gps_error_m=0.02) as real, real.agent():
        copter = real.copter
        await boot(real)
        await real.run(TakeOff(25), 22)
        copter.shift_rtk(3j)
        assert told_m(await real.run(STILL, 1)) == pytest.approx(3j, abs=0.3)
        copter.shift_rtk(0j)
        await real.run(STILL, 6)
        copter.let_rtk_wander(True)
        assert 0.2 < max([abs(told_m(await real.run(STILL, 1))) for _ in range(15)]) < 1
        copter.let_rtk_wander(False)
        copter.wind.change_to(5)
        lean_mps2 = complex(*(await real.run(STILL, 32)).lean_mps2)
        assert (lean_mps2 / copter.downwind).real < -0.8
        copter.wind.change_to(None)
        await real.run(STILL, 10)
        copter.cut_thrust(True)
        assert "Potential Thrust Loss" in (await real.run(STILL, 3)).warnings[0]
        assert (await real.run(Fly((2, 0, 0), (0, 0, 0)), 6)).ails(Ailment.THRUST)
        assert copter.velocity_mps == pytest.approx((2, 0, -1), abs=0.3)


async def test_an_agent_that_restarts_in_the_air_keeps_it_from_going_with_the_wind(tmp_path):
    def echo():
        if not real.telemetry:
            return None
        place = dict(zip(("east_m", "north_m"), real.telemetry.local_m, strict=True))
        return Fix(at_s=real.clock(), error_m=10, resets=0, origin=None, **place)

    async with real_rig(tmp_path, position="swarm", wind_mps=5) as real:
        real.error_m = 10
        async with real.agent():
            await boot(real)
            await real.run(TakeOff(15), 30)
        start_m, real.fix, real.telemetry = real.sense(), echo, None
        await real.run(None, 2)
        async with real.agent():
            await real.run(Land(), 20, until=lambda _: real.copter.position_m[2] < 0.1)
        assert real.copter.position_m[2] < 0.1
        assert abs(real.sense() - start_m) < 20
        assert "EKF" not in real.told["STATUSTEXT"].text


async def test_the_real_one_drives_its_led_with_the_colours(tmp_path):
    """One of its simulated LEDs is an LP5562 on I2C, whose blue, green and red can be read back."""
    leds = {"NTF_LED_OVERRIDE": 1, "NTF_LED_TYPES": 3 << 13}
    async with real_rig(tmp_path, parameters=leds) as real, real.agent():
        await real.run(None, 15)
        for colour in (0xFF8000, 0x2040F0, 0):
            real.autopilot.light(colour)
            assert "colours" not in " ".join((await real.run(None, 1)).warnings)
            real.station.send.device_op_read_send(1, 1, 0, 0, 2, 0x30, b"", 2, 3)
            await real.run(None, 1)
            reply = real.told.pop("DEVICE_OP_READ_REPLY")
            assert (reply.result, int.from_bytes(reply.data[:3], "little")) == (0, colour)
