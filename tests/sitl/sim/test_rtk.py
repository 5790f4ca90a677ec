"""What befalls RTK: corrections that stop, a fix that steps, a base that is off."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from flights import Field, ring_plan
from hexswarm.wire.operator import Phase

RTK = {"radio.kind": "rtk", "sim.aim_faults": True}


def flown(*faults):
    field = Field(*faults, settings=RTK).launch()
    return field, field.finish()


def told(field, words):
    return [line for line in field.log if words in line]


def off_m(field, places_m):
    """Of each place, how far the nearest aircraft is."""
    places_m = np.array(places_m)
    return cdist(places_m, field.fleet.positions_m[:, : places_m.shape[1]]).min(axis=1)


def test_a_swarm_holds_while_its_corrections_are_away():
    field = Field("float:all@20%+10", settings=RTK).launch()
    field.until(lambda: told(field, "corrections have stopped"))
    field.wait(6)
    assert field.fastest_mps < 1
    assert (field.finish().succeeded, field.coordinator.summary().lost) == (True, [])


def test_corrections_that_stay_away_bring_it_home():
    field, summary = flown("float:all@100%+35")
    assert (summary.lost, summary.breaches, field.flying()) == ([], [], [])
    assert off_m(field, ring_plan().pads).max() < 2
    assert told(field, "corrections have stayed away")


@pytest.mark.parametrize(("who", "named"), [("3", "Drone 3: its RTK"), ("all", "base has moved")])
@pytest.mark.parametrize("moment", ["40%", "100%"])
def test_a_step_is_named_and_not_followed(who, named, moment):
    field, summary = flown(f"shift=3:{who}@{moment}")
    assert (summary.succeeded, summary.lost) == (True, [])
    assert off_m(field, field.result().plan.targets_m(0)).max() < 0.8
    assert [named in line for line in told(field, "RTK")] == [True]


def test_a_step_that_is_taken_back_leaves_nothing():
    field, _ = flown("shift=2:3@30%+5")
    assert field.referee.statuses[3].step_m == (0, 0)


@pytest.mark.parametrize("fault", ["compass=180:mover@40%", "drift=3:mover@40%"])
def test_a_wrong_velocity_is_not_taken_for_a_step(fault):
    field, summary = flown(fault)
    assert (summary.succeeded, told(field, "RTK")) == (True, [])


def test_a_base_that_is_off_from_the_start_is_named_before_launch():
    field = Field(settings=RTK)
    for row in range(len(ring_plan().pads)):
        field.fleet.shift_rtk(row, 1.5)
    field.wait(10)
    assert any("the RTK base is" in refusal for refusal in field.coordinator.command("launch"))
    for row in range(len(ring_plan().pads)):
        field.fleet.shift_rtk(row, 0)
    field.launch()


def test_its_height_corrects_the_barometer():
    field, summary = flown("baro=5:3@30%")
    assert (summary.succeeded, summary.lost) == (True, [])
    assert field.heights_m[2] == pytest.approx(15, abs=0.5)
    assert told(field, "Drone 3: its altimeter has drifted")


def test_lost_thrust_costs_only_its_victim():
    field, summary = flown("thrust:3@100%")
    assert (summary.succeeded, summary.lost, field.heights_m[2]) == (True, [3], 0)
    assert told(field, "lost thrust")


def test_without_its_coordinator_it_comes_home_over_the_bus():
    field = Field("coordinator@50%", settings=RTK).launch()
    field.until(lambda: field.scenario.saboteur.strikes)
    field.until(lambda: not field.flying())
    assert off_m(field, ring_plan().pads).max() < 1
    assert field.referee.breaches == []


def test_a_jammed_drone_comes_straight_down_in_wind():
    field = Field("jam:3@100%", settings=RTK | {"sim.wind_mps": 6.0}).launch()
    field.reach(Phase.FORMED)
    field.until(lambda: field.scenario.saboteur.strikes)
    above_m = field.fleet.positions_m[2, :2].copy()
    field.until(lambda: 3 not in field.flying())
    assert np.linalg.norm(field.fleet.positions_m[2, :2] - above_m) < 10
