"""Finds an altimeter that has drifted by metres, which is too far for the linear solution.

A drone that is too high or too low is further from all its level neighbours, and most so from the
nearest. That does not say which way it is off. So it is first taken to be low, since climbing is
the safer mistake, and the other way if that makes it worse.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hexswarm.geometry.lattice import Floats
from hexswarm_coordinator.calibration.network import LINK_SIGMA_M, Snapshot

WIDEST_SPACING_M = 12.0
"""Up to this, ranges between level neighbours show an error of 3 m."""

_TRIED_M = np.r_[-7:-3:0.5, -3:3:0.25, 3:7.5:0.5]
_NONE = len(_TRIED_M) // 2
_SUSPECT, _FOLLOWED, _TIE = 4.0, 1.5, 2.5
"""In log likelihood: to be suspected, to be corrected further, and to tell up from down."""
_LEAD = 1.7
"""A long link may be the fault of either end, so a suspect must explain so many times more."""
_PLAIN, _SMALL_M, _AT_ONCE_M = 9.0, 0.75, 2.0
"""Steep links show an error so plainly that it is followed at once, while it is still small."""
_LEAST_M, _MOST_M = 1.25, 5.0
"""A drift is gradual, so a larger error that comes from nowhere is something else."""
_WORSE_M = 0.7
_OUTLIER_M, _ROUNDS = 0.6, 2
_HELD = np.array([0.01, 0.01, 10.0])
"""How firmly its place and its offset are held, in links."""


@dataclass
class _Record:
    error_m: float = 0.0
    step_m: float | None = None
    """The last that it was given."""
    has_drifted: bool = False
    """Then it is followed on less evidence."""
    reads_low: bool | None = None
    """If ranges have ever shown that clearly."""

    def next_step_m(self, costs: Floats) -> tuple[float, bool]:
        """And whether the ranges say which way."""
        down, up = costs[: _NONE + 1].argmin(), _NONE + costs[_NONE:].argmin()
        if abs(costs[down] - costs[up]) > _TIE:
            return float(_TRIED_M[costs.argmin()]), True
        reads_low = self.reads_low
        if reads_low is None and self.step_m is not None:
            reads_low = (self.step_m > 0) != (_TRIED_M[up] > abs(self.step_m) + _WORSE_M)
        return float(_TRIED_M[up if reads_low else down]), False


class Altimeters:
    def __init__(self) -> None:
        self._records: dict[int, _Record] = {}
        self._noticed: set[int] = set()
        """It takes two reviews in a row to become a suspect."""

    @property
    def errors_m(self) -> dict[int, float]:
        """By row: what to add to an altimeter's reading, in place of the linear solution."""
        return {row: record.error_m for row, record in self._records.items()}

    def review(
        self, snapshot: Snapshot, left_m: Floats, applied_m: Floats, jumps_m: Floats
    ) -> None:
        """`left_m` is what the calibration leaves of each link, at the heights as believed."""
        costs = _costs(snapshot, left_m)
        # A drone at the wrong height may have put its ranges down to a jump of its radio.
        if (jumped := jumps_m[: len(costs)] != 0).any():
            undone = _costs(snapshot, left_m + jumps_m[snapshot.a] + jumps_m[snapshot.b])
            costs[jumped] = np.minimum(costs, undone)[jumped]
        gains = costs[:, _NONE] - costs.min(axis=1)
        rivals = _most_of_the_linked(snapshot, gains)
        noticed = self._noticed
        self._noticed = {row for row in noticed if not costs[row].any()}  # no link has come
        for row in np.flatnonzero(snapshot.airborne & (gains > _FOLLOWED)).tolist():
            record, gain = self._records.get(row) or _Record(), gains[row]
            step_m, is_clear = record.next_step_m(costs[row])
            if gain > max(_SUSPECT, _LEAD * rivals[row]) and _LEAST_M <= abs(step_m) <= _MOST_M:
                self._noticed.add(row)
                record.has_drifted |= row in noticed
            is_plain = gain > _PLAIN and abs(step_m) >= _SMALL_M
            is_plain |= gain > _SUSPECT and row in self._records
            is_plain &= is_clear and abs(step_m) <= _AT_ONCE_M
            # Where links are long and level, a little noise fits a step of metres.
            if is_plain or (record.has_drifted and gain > _FOLLOWED * abs(step_m)):
                self._records[row] = record
                record.error_m, record.step_m = float(applied_m[row]) + step_m, step_m
                record.has_drifted |= abs(record.error_m) >= _LEAST_M
                if is_clear and abs(record.error_m) >= _LEAST_M:
                    record.reads_low = record.error_m > 0

    def forget(self, row: int) -> None:
        self._records.pop(row, None)


def _most_of_the_linked(snapshot: Snapshot, gains: Floats) -> Floats:
    """For each aircraft, the largest gain of another that it has a link with."""
    ends, others = np.r_[snapshot.a, snapshot.b], np.r_[snapshot.b, snapshot.a]
    most, fly = np.zeros_like(gains), np.maximum(ends, others) < len(gains)
    np.maximum.at(most, ends[fly], gains[others[fly]])
    return most


def _costs(snapshot: Snapshot, left_m: Floats) -> Floats:
    """For each aircraft and each error that is tried, how badly its links would fit."""
    ends, offsets_m = np.r_[snapshot.a, snapshot.b], np.r_[snapshot.offsets_m, -snapshot.offsets_m]
    sum_by_radio = sparse.csr_array((np.ones(len(ends)), (ends, np.arange(len(ends)))))
    distances_m = np.maximum(np.linalg.norm(offsets_m, axis=1, keepdims=True), 0.5)
    measured_m = distances_m + np.tile(left_m, 2)[:, None]
    heights_m2 = (offsets_m[:, 2:] + _TRIED_M) ** 2

    def misses_after_m(taken_m: Floats) -> Floats:
        x_m, y_m = (offsets_m[:, [k]] + taken_m[:, k][ends] for k in range(2))
        return np.asarray(measured_m - taken_m[:, 2][ends] - np.sqrt(x_m**2 + y_m**2 + heights_m2))

    # The calibration will have put what it could down to the drone's place and its radio's offset.
    # In a tilted shape that is nearly all, since the drone then moves square to the shape.
    taken_m = np.zeros((sum_by_radio.shape[0], 3, 1))
    misses_m = misses_after_m(taken_m)
    # A link that fits neither as it is nor at the likeliest height is an outlier, and has no say.
    likeliest = (sum_by_radio @ np.minimum(misses_m**2, _OUTLIER_M**2)).argmin(axis=1)[ends]
    least_m = np.minimum(abs(misses_m[:, _NONE]), abs(misses_m[np.arange(len(ends)), likeliest]))
    sum_by_radio.data *= least_m[sum_by_radio.indices] < _OUTLIER_M
    slopes = np.c_[offsets_m[:, :2] / distances_m, np.ones(len(ends))]
    normals = sum_by_radio @ (slopes[:, :, None] * slopes[:, None]).reshape(-1, 9)
    inverses = np.linalg.inv(normals.reshape(-1, 3, 3) + np.diag(_HELD))
    for _ in range(_ROUNDS):
        pulls_m = np.stack([sum_by_radio @ (slopes[:, [k]] * misses_m) for k in range(3)], axis=1)
        taken_m = taken_m + inverses @ (pulls_m - _HELD[:, None] * taken_m)
        misses_m = misses_after_m(taken_m)
    costs = sum_by_radio @ _link_cost(misses_m)
    costs += np.bincount(ends, least_m >= _OUTLIER_M)[:, None] * _link_cost(np.array(_OUTLIER_M))
    costs += np.einsum("k,rkh->rh", _HELD, taken_m**2) / (4 * LINK_SIGMA_M**2)
    aircraft = len(snapshot.airborne)
    return np.vstack([costs, np.zeros((aircraft, len(_TRIED_M)))])[:aircraft]


def _link_cost(misses_m: Floats) -> Floats:
    """Student's t. Most links are reported from both ends, and err alike at both."""
    return 1.25 * np.log1p((misses_m / (2 * LINK_SIGMA_M)) ** 2)
