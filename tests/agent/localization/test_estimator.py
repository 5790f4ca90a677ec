import math

import numpy as np
import pytest

from hexswarm_agent.localization.covariance import Covariance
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


def sightings(estimator, at_s, true_m, error_m):
    own_m = np.array(estimator.position_m(at_s))
    for seed, at_m in SEEDS_M.items():
        distance_m = math.dist(own_m, at_m)
        line = (own_m - at_m) / distance_m
        yield seed, *line, distance_m, math.dist(true_m, at_m) + error_m() - distance_m, 0.01


def test_it_learns_compass_and_drift_and_then_flies_true_without_ranges():
    rng, rotation_deg, compass = np.random.default_rng(0), 40, math.radians(4)
    estimator, true_m = Estimator((0, 0), rotation_deg, 0), np.array([0.0, 0, 15])
    for tick in range(1, 326):
        at_s, speed_mps = tick / 5, 3 * math.sin(tick / 25)
        true_m += (speed_mps / 5, 0, 0)
        believed_mps = (*turned(speed_mps, -0.25, math.radians(rotation_deg) - compass), 0)
        estimator.predict(at_s, telemetry(at_s, believed_mps, 15))
        if at_s <= 60:
            estimator.correct(list(sightings(estimator, at_s, true_m, lambda: rng.normal(0, 0.1))))
    # As they came, the drift would have put it 1.25 m aside by now, and the compass 0.6 m.
    assert estimator.position_m(65) == pytest.approx(true_m, abs=0.45)
    asked_mps, _ = estimator.for_autopilot((speed_mps, 0, 0), (0, 0, 0))
    assert asked_mps == pytest.approx(believed_mps, abs=0.08)


@pytest.mark.parametrize("wrong_m", [-17, 5, 20, math.inf, math.nan])
def test_a_range_that_makes_no_sense_moves_nothing(wrong_m):
    estimator = Estimator((0, 0), 0, 0)
    assert estimator.correct([(-1, 0.6, 0.8, 0.0, 30, wrong_m, 0.01)]) == []
    assert estimator.position_m(0) == (0, 0, 0)


def test_when_all_ranges_disagree_it_is_the_estimate_that_gives_way():
    estimator = Estimator((0, 0), 0, 0)
    for tick in range(1, 151):
        estimator.predict(tick / 5, None)
        true_m = (0, 0, 0) if tick < 50 else (2.5, -2, 0)
        estimator.correct(list(sightings(estimator, tick / 5, true_m, lambda: 0)))
    assert estimator.position_m(30) == pytest.approx(true_m, abs=0.1)


def test_the_covariance_in_plain_floats_is_the_textbooks():
    rng, covariance = np.random.default_rng(1), Covariance()

    def matrix():
        (xx, xy, yy), (xu, xv, xa, yu, yv, ya) = covariance._of_place, covariance._across
        upper = np.zeros((5, 5))
        upper[np.triu_indices(5)] = xx, xy, xu, xv, xa, yy, yu, yv, ya, *covariance._of_rest
        return upper + np.triu(upper, 1).T

    for _ in range(20):
        before, (sx, sy) = matrix(), rng.normal(size=2)
        step = np.diag([1, 1, 0.9, 0.9, 1.0])
        step[0, 2], step[1, 3], step[0, 4], step[1, 4] = 0.2, 0.2, sx, sy
        covariance.spread(0.2, 0.9, sx, sy)
        added = matrix() - step @ before @ step.T
        assert added == pytest.approx(np.diag(np.diag(added)), abs=1e-12)

        before, slopes, errors_m = matrix(), rng.normal(size=(3, 2)), rng.normal(size=3)
        seen = np.pad(slopes, ((0, 0), (0, 3)))
        gain = before @ seen.T @ np.linalg.inv(seen @ before @ seen.T + np.eye(3))
        change = covariance.absorb(np.column_stack([slopes, errors_m, np.ones(3)]))
        assert change == pytest.approx(gain @ errors_m)
        assert matrix() == pytest.approx(before - gain @ seen @ before, abs=1e-12)
