"""A position from ranges, by the paper's least absolute error, which shrugs off an outlier."""

import numpy as np

from hexswarm.geometry.lattice import Floats, Point2
from hexswarm.geometry.surface import FLAT, Surface

_ROUNDS, _SETTLING_ROUNDS = 12, 3
_NOISE_M = 0.1
_WILD_M = 5.0


def fit(anchors_m: Floats, ranges_m: Floats, height_m: float, start_m: Point2) -> Point2:
    """The best place near `start_m` at a known height. What the ranges leave open stays put."""
    place_m = np.array([*start_m, height_m])
    for _ in range(_ROUNDS):
        offsets_m = place_m - anchors_m
        distances_m = np.maximum(np.linalg.norm(offsets_m, axis=1), 1e-6)
        slopes = offsets_m[:, :2] / distances_m[:, None]
        errors_m = ranges_m - distances_m
        weighted = slopes.T / np.maximum(np.abs(errors_m), _NOISE_M)
        step_m = np.linalg.solve(weighted @ slopes + 0.01 * np.eye(2), weighted @ errors_m)
        place_m[:2] += step_m
        if np.hypot(*step_m) < 0.005:
            break
    return float(place_m[0]), float(place_m[1])


def fit_at_level(
    anchors_m: Floats, ranges_m: Floats, level_m: float, start_m: Point2, surface: Surface
) -> tuple[float, Point2]:
    """The misfit, and the best place at this level. Its height follows from where it is."""
    place_m = start_m
    for _ in range(1 if surface.is_flat else _SETTLING_ROUNDS):
        height_m = surface.lift((*place_m, level_m))[2]
        place_m = fit(anchors_m, ranges_m, height_m, place_m)
    return misfit_m(anchors_m, ranges_m, place_m, surface.lift((*place_m, level_m))[2]), place_m


def misfit_m(anchors_m: Floats, ranges_m: Floats, place_m: Point2, height_m: float) -> float:
    """The mean absolute error of the ranges at this place. None counts for over `_WILD_M`."""
    distances_m = np.linalg.norm(anchors_m - [*place_m, height_m], axis=1)
    return float(np.minimum(np.abs(ranges_m - distances_m), _WILD_M).mean())


def rough_fix(anchors_m: Floats, ranges_m: Floats, surface: Surface = FLAT) -> Point2:
    """On the ground. Differences of squared ranges are linear in the position."""
    if not surface.is_flat:
        anchors_m = anchors_m - (0.0, 0.0, surface.grounds_m(anchors_m).mean())
    known_m2 = (anchors_m**2).sum(axis=1) - ranges_m**2
    offsets_m = anchors_m[:, :2] - anchors_m[:, :2].mean(axis=0)
    x, y = np.linalg.lstsq(2 * offsets_m, known_m2 - known_m2.mean())[0]
    return x, y
