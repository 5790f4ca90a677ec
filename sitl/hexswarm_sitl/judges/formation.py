"""Whether the shape is there, and how true it is."""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from hexswarm.formats.plan import Plan
from hexswarm.geometry.lattice import Cell, Floats, centres

_FILLED_SPACINGS = 0.5


@dataclass(frozen=True)
class Formation:
    empty: list[Cell]
    rms_spacings: float
    worst_spacings: float


def judge_formation(plan: Plan, positions_m: Floats, lost: Collection[int]) -> Formation:
    """Matches the drones at flight height with the targets. Errors are seen from above."""
    aloft = positions_m[:, 2] > plan.altitude_m - plan.separation_m
    aloft[[drone - 1 for drone in lost]] = False
    errors = cdist(centres(plan.targets, plan.spacing_m), positions_m[aloft, :2]) / plan.spacing_m
    rows, columns = linear_sum_assignment(np.minimum(errors, _FILLED_SPACINGS) ** 2)
    matched = errors[rows, columns]
    filled = matched < _FILLED_SPACINGS
    empty = sorted(set(plan.targets) - {plan.targets[row] for row in rows[filled]})
    if not filled.any():
        return Formation(empty, math.inf, math.inf)
    return Formation(
        empty, float(np.mean(matched[filled] ** 2) ** 0.5), float(matched[filled].max())
    )
