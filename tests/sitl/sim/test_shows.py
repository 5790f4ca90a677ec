"""One shape after another, in three dimensions."""

import numpy as np
import pytest
from msgspec.structs import replace
from scipy.spatial.distance import cdist

from flights import Field, fly
from hexswarm.wire.operator import Phase
from shows import FLOWER, show, small_show


def assert_each_shape_was_true(run):
    assert run.summary.succeeded, run.summary
    track = dict(run.track)
    for shape, at_s in enumerate(run.summary.shapes_formed_s):
        errors_m = cdist(run.plan.targets_m(shape), track[at_s]).min(axis=1)
        assert np.sqrt(np.mean(errors_m**2)) < 0.8
    assert run.summary.closest_from_above_m > 2


def test_each_shape_is_formed_and_held_and_then_all_land():
    run = fly(plan=small_show(), round_trip=True)
    assert_each_shape_was_true(run)
    assert np.diff(run.summary.shapes_formed_s).min() > 6
    assert (run.summary.replans, run.track[-1][1][:, 2].max()) == (1, 0)
    at_s = run.summary.shapes_formed_s[1]
    held_m = [at_m for t_s, at_m in run.track if at_s <= t_s <= at_s + 6]
    assert np.ptp(held_m, axis=0).max() < 1


@pytest.mark.parametrize("fault", ["kill:any@66.6%", "kill:mover@50%", "battery:any@66.6%"])
def test_a_loss_in_a_shape_or_between_two_is_repaired(fault):
    run = fly(fault, plan=small_show(), round_trip=True)
    assert_each_shape_was_true(run)
    assert len(run.summary.lost) == 1


@pytest.mark.parametrize("percent", [50, 66.6])
def test_the_swarm_comes_home_alone_from_a_tilted_shape(percent):
    run = fly(f"broker@{percent}%", plan=small_show())
    final_m = run.track[-1][1]
    assert (run.summary.breaches, final_m[:, 2].max() < 0.1) == ([], True)
    assert cdist(final_m[:, :2], run.plan.pads).min(axis=1).max() < 1.6


def test_a_tilted_shape_is_relieved():
    plan = show({"file": FLOWER, "tilt_deg": 40}, drones=20, spares=13, spacing_m=12).plan
    run = fly(plan=replace(plan, hold_s=420), settings={"safety.endurance_s": 480})
    assert run.summary.succeeded, run.summary
    assert (run.summary.lost, run.summary.lowest_battery > 0.2) == ([], True)
    assert run.summary.filled_share > 0.9
    assert run.summary.ended_s > run.summary.formed_s + 420


def test_the_operator_steps_on_and_a_hold_stops_the_clock():
    field = Field(plan=small_show()).launch()
    field.reach(Phase.FORMED)
    assert field.coordinator.command("hold") == []
    field.wait(20)
    assert field.coordinator.summary().shape == 0
    for verb in ("resume", "next"):
        assert field.coordinator.command(verb) == []
    field.until(lambda: field.fastest_mps > 1.5)
    assert field.coordinator.command("next") == []
    assert field.coordinator.command("next") == ["there is no further shape"]
    summary = field.finish()
    assert summary.succeeded, summary
    assert [at_s is None for at_s in summary.shapes_formed_s] == [False, True, False]


def test_an_altimeter_that_drifts_on_the_way_to_a_tilted_shape_is_followed():
    plan = show({"file": FLOWER, "tilt_deg": 45}, drones=14, spares=1).plan
    summary = fly("baro=5@5s", plan=plan).summary
    assert (summary.succeeded, summary.lost) == (True, [])
    assert summary.height_error_worst_m < 1.2
