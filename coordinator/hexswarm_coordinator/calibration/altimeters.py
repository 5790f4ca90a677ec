"""Finds an altimeter that has drifted by metres, which is too far for the linear solution.

A drone that is too high or too low is further from all its level neighbours, and most so from the
nearest. That does not say which way it is off. So it is first taken to be low, since climbing is
the safer mistake, and the other way if that makes it worse.
"""

import numpy as np
from scipy import sparse

from hexswarm.geometry.lattice import Floats
from hexswarm_coordinator.calibration.network import LINK_SIGMA_M, Snapshot

WIDEST_SPACING_M = 12.0
"""Up to this, ranges between level neighbours show an error of 3 m."""

_TRIED_M = np.arange(-32, 33) / 4
_NONE = len(_TRIED_M) // 2
_SUSPECT, _FOLLOWED, _TIE = 4.0, 1.5, 2.5
"""In log likelihood: to be suspected, to be corrected further, and to tell up from down."""
_LEAST_M, _MOST_M = 1.25, 5.0
"""A drift is gradual, so a larger error that comes from nowhere is something else."""
_WORSE_M = 0.7
_OUTLIER_M = 0.6
_HELD = np.array([0.05, 0.05, 10.0])
"""How firmly its place and its offset are held, in links."""


class Altimeters:
    def __init__(self) -> None:
        self.errors_m: dict[int, float] = {}
        """By row: what each suspect should add to its altimeter's reading."""
        self._last_m: dict[int, float] = {}
        """The last step that it was given."""
        self._noticed: set[int] = set()
        """It takes two reviews in a row to become a suspect."""

    def review(self, snapshot: Snapshot, left_m: Floats, applied_m: Floats) -> None:
        """`left_m` is what the calibration leaves of each link, at the heights as believed."""
        costs = _costs(snapshot, left_m)
        gains = costs[:, _NONE] - costs.min(axis=1)
        noticed, self._noticed = self._noticed, set()
        for row in np.flatnonzero(snapshot.airborne & (gains > _FOLLOWED)).tolist():
            step_m = self._step_m(costs[row], self._last_m.get(row))
            if gains[row] > _SUSPECT and _LEAST_M <= abs(step_m) <= _MOST_M:
                self._noticed.add(row)
            if row in self.errors_m or row in noticed & self._noticed:
                self.errors_m[row], self._last_m[row] = float(applied_m[row]) + step_m, step_m

    def _step_m(self, costs: Floats, last_m: float | None) -> float:
        down, up = costs[: _NONE + 1].argmin(), _NONE + costs[_NONE:].argmin()
        if abs(costs[down] - costs[up]) > _TIE:
            return float(_TRIED_M[costs.argmin()])
        if last_m is None:
            return float(_TRIED_M[down])
        worse = _TRIED_M[up] > abs(last_m) + _WORSE_M
        return float(_TRIED_M[up if (last_m > 0) != worse else down])


def _costs(snapshot: Snapshot, left_m: Floats) -> Floats:
    """For each aircraft and each error that is tried, how badly its links would fit."""
    ends, offsets_m = np.r_[snapshot.a, snapshot.b], np.r_[snapshot.offsets_m, -snapshot.offsets_m]
    sum_by_radio = sparse.csr_array((np.ones(len(ends)), (ends, np.arange(len(ends)))))
    distances_m = np.maximum(np.linalg.norm(offsets_m, axis=1, keepdims=True), 0.5)
    then_m = np.sqrt(np.abs(distances_m**2 + (2 * offsets_m[:, 2:] + _TRIED_M) * _TRIED_M))
    misses_m = np.tile(left_m, 2)[:, None] - (then_m - distances_m)
    # The calibration will have put what it could down to the drone's place and its radio's offset.
    # A link that fits neither as it is nor at the likeliest height is an outlier, and has no say.
    likeliest = (sum_by_radio @ np.minimum(misses_m**2, _OUTLIER_M**2)).argmin(axis=1)[ends]
    least_m = np.minimum(abs(misses_m[:, _NONE]), abs(misses_m[np.arange(len(ends)), likeliest]))
    sum_by_radio.data *= least_m[sum_by_radio.indices] < _OUTLIER_M
    slopes = np.c_[offsets_m[:, :2] / distances_m, np.ones(len(ends))]
    normals = sum_by_radio @ (slopes[:, :, None] * slopes[:, None]).reshape(-1, 9)
    pulls_m = np.stack([sum_by_radio @ (slopes[:, [k]] * misses_m) for k in range(3)], axis=1)
    taken_m = np.linalg.solve(normals.reshape(-1, 3, 3) + np.diag(_HELD), pulls_m)
    misses_m -= np.einsum("lk,lkh->lh", slopes, taken_m[ends])
    # Student's t. Most links are reported from both ends, and err alike at both.
    costs = sum_by_radio @ (1.25 * np.log1p((misses_m / (2 * LINK_SIGMA_M)) ** 2))
    costs += np.einsum("k,rkh->rh", _HELD, taken_m**2) / (4 * LINK_SIGMA_M**2)
    aircraft = len(snapshot.airborne)
    return np.vstack([costs, np.zeros((aircraft, len(_TRIED_M)))])[:aircraft]
