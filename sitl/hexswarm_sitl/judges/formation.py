"""Whether the shape is there, and how true it is."""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from hexswarm.formats.plan import Plan
from hexswarm.geometry.lattice import Cell, Floats, centres
from hexswarm_coordinator.flow.replan import keep_away_m, layer_m
from hexswarm_sitl.judges.separation import AIRBORNE_M

FILLED_HEIGHT_M = 1.5
"""A drone that is this much too high or too low fills no cell."""
_FILLED_SPACINGS = 0.5


@dataclass(frozen=True)
class Formation:
    empty: list[Cell]
    rms_spacings: float
    worst_spacings: float
    worst_height_m: float


def judge_formation(plan: Plan, positions_m: Floats, lost: Collection[int]) -> Formation:
    """Matches the drones that are at their height with the targets, seen from above."""
    heights_m = _height_errors_m(plan, positions_m, lost)
    aloft = heights_m < FILLED_HEIGHT_M
    aloft[[drone - 1 for drone in lost]] = False
    errors = cdist(centres(plan.targets, plan.spacing_m), positions_m[aloft, :2]) / plan.spacing_m
    rows, columns = linear_sum_assignment(np.minimum(errors, _FILLED_SPACINGS) ** 2)
    filled = errors[rows, columns] < _FILLED_SPACINGS
    rows, columns = rows[filled], columns[filled]
    empty = sorted(set(plan.targets) - {plan.targets[row] for row in rows})
    if not filled.any():
        return Formation(empty, math.inf, math.inf, math.inf)
    matched = errors[rows, columns]
    rms = float(np.mean(matched**2) ** 0.5)
    return Formation(empty, rms, float(matched.max()), float(heights_m[aloft][columns].max()))


def _height_errors_m(plan: Plan, positions_m: Floats, lost: Collection[int]) -> Floats:
    """Beside an aircraft that has left the plan and hovers on, a drone may keep a layer higher."""
    errors_m: Floats = np.abs(positions_m[:, 2] - plan.altitude_m)
    for x, y, z in positions_m[[drone - 1 for drone in lost]].tolist():
        if z > AIRBORNE_M and z + layer_m(plan) > plan.altitude_m:
            beside = np.linalg.norm(positions_m[:, :2] - (x, y), axis=1) < 1.5 * keep_away_m(plan)
            lifted_m = np.abs(positions_m[:, 2] - z - layer_m(plan))
            errors_m = np.where(beside, np.minimum(errors_m, lifted_m), errors_m)
    return errors_m
