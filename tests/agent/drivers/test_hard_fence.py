"""The fence that the driver loads into the autopilot, over real MAVLink bytes."""

import numpy as np
import pytest

from arducopter_rig import PAD_M, real_rig
from autopilot_rig import SITE, STILL, Rig, altered
from hexswarm.wire.orders import HardFence
from hexswarm_agent.ports import Fly, Mode, TakeOff
from hexswarm_coordinator.geo import unflatten


def square(half_m, middle_m=(0, 0)):
    corners_m = middle_m + half_m * np.array([(-1.0, -1), (1, -1), (1, 1), (-1, 1)])
    return tuple(
        (round(lat * 1e7), round(lon * 1e7)) for lon, lat in unflatten(corners_m, SITE[::-1])
    )


FENCE = HardFence((square(30), square(3, (-20, 0))), 25)


def fenced(**options):
    rig = Rig(gps_error_m=0, **options)
    rig.driver.fence = FENCE
    return rig


def stored(rig):
    return [(point.x, point.y) for point in rig.vehicle.fence.points]


def test_it_is_loaded_over_a_lossy_link_before_take_off_and_then_holds():
    rig, rng = fenced(), np.random.default_rng(0)
    rig.up = rig.down = altered(lambda m: "MISSION" not in m.get_type() or bool(rng.random() > 0.2))
    while not rig.copter.armed:
        assert rig.now_s < 1060
        rig.run(TakeOff(3), 0.2)
    assert stored(rig) == [*FENCE.rings[0], *FENCE.rings[1]]
    assert (rig.vehicle.parameters["FENCE_ALT_MAX"], rig.vehicle.fence.is_on) == (25, True)
    rig.airborne()
    assert rig.run(Fly((-2, 0, 0), (0, 0, 0)), 11).mode is Mode.LAND
    assert -22 < rig.position_m[0] < -17


def test_a_fence_that_reads_back_wrong_keeps_it_on_the_ground():
    def garble(message):
        if message.get_type() == "MISSION_ITEM_INT":
            message.x += 100

    rig = fenced()
    rig.up = altered(garble)
    problems = rig.run(TakeOff(3), 45).problems
    assert not rig.copter.armed
    assert [(p.check, p.needs) for p in problems] == [("fence", "person")]
    assert "do not read back" in problems[0].detail


def test_it_is_mended_if_somebody_changes_it_and_switched_off_when_a_mission_has_none():
    rig = fenced()
    rig.run(None, 12)
    rig.vehicle.fence.points, rig.vehicle.parameters["FENCE_ALT_MAX"] = [], 500
    assert not rig.run(None, 22).problems
    assert (len(stored(rig)), rig.vehicle.parameters["FENCE_ALT_MAX"]) == (8, 25)
    rig.driver.fence = None
    rig.run(None, 3)
    assert not rig.vehicle.fence.is_on


@pytest.mark.parametrize(("speed_mps", "avoids"), [(5, True), (10, True), (5, False)])
async def test_arducopter_that_is_driven_at_it_stops_or_lands(tmp_path, speed_mps, avoids):
    """At top speed, or without its avoidance, it crosses, and lands in the contingency volume."""
    parameters = {} if avoids else {"AVOID_ENABLE": 0}
    async with real_rig(tmp_path, parameters=parameters, gps_error_m=0) as rig, rig.agent():
        rig.autopilot.keep_to(HardFence((square(70, PAD_M),), 25))
        assert (await rig.run(TakeOff(5), 120, lambda told: told.airborne)).airborne
        farthest_m = np.zeros(3)
        for velocity_mps in [(0, 0, 2.5)] * 50 * avoids + [(speed_mps, 0, 0)] * 110:
            await rig.run(Fly(velocity_mps, (0, 0, 0)), 0.2)
            farthest_m = np.maximum(farthest_m, np.subtract(rig.copter.position_m, (*PAD_M, 0)))
        told = await rig.run(STILL, 1)
    assert 55 < farthest_m[0] < (70 if avoids and speed_mps == 5 else 70 + 10)
    assert (13 if avoids else 0) < farthest_m[2] < 25
    assert farthest_m[0] < 70 or told.mode is Mode.LAND
