import math

import numpy as np
import pytest

from hexswarm_agent.localization.estimator import Estimator, turned
from hexswarm_agent.ports import Mode, Telemetry

SEEDS_M = {-1: (-30, -20, 1.5), -2: (10, 30, 1.5), -3: (60, -25, 1.5), -4: (25, 0, 1.5)}


def telemetry(at_s, velocity_mps, height_m):
    return Telemetry(
        at_s=at_s,
        velocity_mps=velocity_mps,
        height_m=height_m,
        local_m=(0, 0),
        mode=Mode.GUIDED,
        armed=True,
        airborne=True,
        battery=None,
    )


def test_it_learns_compass_and_altimeter_and_then_flies_true_without_ranges():
    rng, rotation_deg, compass = np.random.default_rng(0), 40, math.radians(4)
    believed_mps = (*turned(3, 0, math.radians(rotation_deg) - compass), 0)
    estimator = Estimator((0, 0), rotation_deg, telemetry(0, believed_mps, 15.6))
    for tick in range(1, 126):
        at_s = tick / 5
        true_m = (3 * at_s, 0, 15)
        estimator.predict(telemetry(at_s, believed_mps, 15.6))
        sightings = [
            (seed, at_m, math.dist(true_m, at_m) + rng.normal(0, 0.1), 0.01)
            for seed, at_m in SEEDS_M.items()
        ]
        estimator.correct(at_s, sightings if at_s <= 20 else [])
    # With the compass as it came, the last 15 m would have put it a metre to the side.
    assert estimator.position_m(25) == pytest.approx(true_m, abs=0.25)
    assert estimator.for_autopilot((3, 0, 0), (0, 0, 0))[0] == pytest.approx(believed_mps, abs=0.04)


@pytest.mark.parametrize("wrong_m", [3, 20, math.inf, math.nan])
def test_a_range_that_makes_no_sense_moves_nothing(wrong_m):
    estimator = Estimator((0, 0), 0, telemetry(0, (0, 0, 0), 15))
    range_m = math.dist((0, 0, 15), SEEDS_M[-1]) + wrong_m
    assert estimator.correct(0, [(-1, SEEDS_M[-1], range_m, 0.01)]) == []
    assert estimator.position_m(0) == (0, 0, 15)
