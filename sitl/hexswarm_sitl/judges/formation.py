"""Whether the shape is there, and how true it is."""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from hexswarm.formats.plan import Plan
from hexswarm.geometry.lattice import Cell, Floats
from hexswarm.wire.operator import Summary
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
    rms_3d_m: float


def judge_formation(
    plan: Plan,
    positions_m: Floats,
    lost: Collection[int],
    shape: int = 0,
    any_height: Collection[int] = (),
) -> Formation:
    """Matches the targets with the drones that are at their height, seen from above.

    The drones in `any_height` need only be in the air.
    """
    targets_m, cells = plan.targets_m(shape), plan.cells(shape)
    heights_m = _height_errors_m(plan, targets_m, positions_m, lost)
    errors = cdist(targets_m[:, :2], positions_m[:, :2]) / plan.spacing_m
    wrong_height = heights_m >= FILLED_HEIGHT_M
    for drone in any_height:
        wrong_height[:, drone - 1] &= (
            plan.surface.clearances_m(positions_m[drone - 1]) <= AIRBORNE_M
        )
    errors[wrong_height] = math.inf
    errors[:, [drone - 1 for drone in lost]] = math.inf
    rows, columns = linear_sum_assignment(np.minimum(errors, _FILLED_SPACINGS) ** 2)
    filled = errors[rows, columns] < _FILLED_SPACINGS
    rows, columns = rows[filled], columns[filled]
    empty = sorted(set(cells) - {cells[row] for row in rows})
    if not filled.any():
        return Formation(empty, math.inf, math.inf, math.inf, math.inf)
    matched, heights_m = errors[rows, columns], heights_m[rows, columns]
    rms = float(np.mean(matched**2) ** 0.5)
    rms_3d_m = math.hypot(rms * plan.spacing_m, float(np.mean(heights_m**2) ** 0.5))
    return Formation(empty, rms, float(matched.max()), float(heights_m.max()), rms_3d_m)


def _height_errors_m(
    plan: Plan, targets_m: Floats, positions_m: Floats, lost: Collection[int]
) -> Floats:
    """By target and drone. Beside an aircraft that hovers on, a drone may keep a layer higher."""
    errors_m: Floats = np.abs(positions_m[:, 2] - targets_m[:, 2:])
    levels_m = plan.surface.levelled(positions_m)
    for x, y, z in levels_m[[drone - 1 for drone in lost]].tolist():
        if z > AIRBORNE_M and z + plan.envelope.clear_of_layer_m > plan.altitude_m:
            beside = (
                np.linalg.norm(positions_m[:, :2] - (x, y), axis=1)
                < 1.5 * plan.envelope.keep_away_m
            )
            lifted_m = np.abs(levels_m[:, 2] - z - plan.envelope.clear_of_layer_m)
            errors_m = np.where(beside, np.minimum(errors_m, lifted_m), errors_m)
    return errors_m


class ShapesJudge:
    """Keeps the last verdict on each of a plan's shapes."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self.formations: list[Formation | None] = [None] * (plan.last_shape + 1)
        self.formed_s: list[float | None] = [None] * (plan.last_shape + 1)
        self._replans = 0
        self.any_height: set[int] = set()
        """Those whose altimeter has drifted, where the verdict has said that nothing shows it."""

    def judge(self, now_s: float, positions_m: Floats, summary: Summary, *, is_new: bool) -> bool:
        """Returns whether that completes the shape. Coming back from a relief does not."""
        shape = summary.shape
        formation = judge_formation(self._plan, positions_m, summary.lost, shape, self.any_height)
        self.formations[shape] = formation
        is_repaired = is_new and summary.replans > self._replans
        if formation.empty or not (is_repaired or self.formed_s[shape] is None):
            return False
        self.formed_s[shape], self._replans = now_s, summary.replans
        return True

    @property
    def empty(self) -> list[Cell]:
        return [cell for formation in self.formations if formation for cell in formation.empty]

    @property
    def rms_m(self) -> list[float | None]:
        return [f.rms_3d_m if f and math.isfinite(f.rms_3d_m) else None for f in self.formations]
