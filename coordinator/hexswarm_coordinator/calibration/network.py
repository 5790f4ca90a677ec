"""Solves reported links for all that makes a range differ from the distance that drones believe.

    excess = offset(a) + offset(b) + per_decade * log10(distance / 10 m)
             + direction . (position error(a) - position error(b))

Offsets, the bias with distance, altimeters' errors and tripods' errors last. The drones' errors on
the map are new in each snapshot. All are small beside the distances, so the problem is linear.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse.linalg import cg

from hexswarm.geometry.lattice import Floats, Ints, Mask, Point3
from hexswarm.geometry.ranging import BIAS_FROM_M

LINK_SIGMA_M = 0.13
OFFSET_SIGMA_M, _KEPT_OFFSET_SIGMA_M = 0.2, 0.07
COMMON_SIGMA_M = 1.0
TRIPOD_SIGMA_M = 0.1
_ROUGH_TRIPOD_SIGMA_M, _ROUGH_HEIGHT_SIGMA_M = 0.7, 3.0
"""After `survey.py`. Ranges from the ground say little of a tripod's height."""
_ALTIMETER_SIGMA_M = 0.3
_PLACE_SIGMA_M = 100.0
"""So wide that the seeds alone say where the swarm lies, and how it is turned."""
_ROUNDS = 3
_MOST_DENSE = 900
_FREEDOM = 4.0
"""Of Student's t, by which a link or a prior that is far off counts for less."""


@dataclass
class Snapshot:
    """The links of a few seconds. Rows are radios: aircraft first, and then the tripods."""

    a: Ints
    b: Ints
    offsets_m: Floats
    """From `b` to `a`."""
    excess_m: Floats
    """As if no drone had corrected its altimeter."""
    airborne: Mask
    """For each aircraft."""
    errors_m: Floats | None = None
    """Each aircraft's on the map, as last solved."""


@dataclass(frozen=True)
class Known:
    """From an earlier flight."""

    offsets_m: Mapping[int, float] = field(default_factory=dict)
    """By drone or seed id."""
    per_decade_m: float = 0.0


class Network:
    """Each solution starts from the last."""

    def __init__(
        self, ids: Sequence[int], held: Sequence[int], known: Known, *, rough_tripods: bool = False
    ) -> None:
        """`ids` names the rows. The aircraft in `held` keep their points by their own means."""
        radios, self._aircraft = len(ids), sum(radio > 0 for radio in ids)
        self._radios, self._held = radios, np.isin(ids[: self._aircraft], held)
        # The lasting unknowns: the common offset, the bias with distance, then for each radio its
        # own offset, then for each its error in height, and then `x` and `y` of each tripod.
        self._heights, self._tripods = 2 + radios, 2 + 2 * radios
        self._lasting = self._tripods + 2 * (radios - self._aircraft)
        self._means = np.zeros(self._lasting)
        self._sigmas_m = np.full(self._lasting, TRIPOD_SIGMA_M)
        if rough_tripods:
            self._sigmas_m[: self._tripods] = _ROUGH_HEIGHT_SIGMA_M
            self._sigmas_m[self._tripods :] = _ROUGH_TRIPOD_SIGMA_M
        self._sigmas_m[:2] = COMMON_SIGMA_M
        self._rough_tripods = rough_tripods
        self._sigmas_m[self._heights : self._heights + self._aircraft] = np.where(
            self._held, 0.02, _ALTIMETER_SIGMA_M
        )
        kept_m = np.array([known.offsets_m.get(radio, np.nan) for radio in ids])
        is_kept = ~np.isnan(kept_m)
        common_m = kept_m[is_kept].mean() if is_kept.any() else 0.0
        self._means[:2] = common_m, known.per_decade_m
        self._means[2 : self._heights] = np.where(is_kept, kept_m - common_m, 0.0)
        self._sigmas_m[2 : self._heights] = np.where(is_kept, _KEPT_OFFSET_SIGMA_M, OFFSET_SIGMA_M)
        self._solution = self._means.copy()
        self.misfit_m = LINK_SIGMA_M

    @property
    def per_decade_m(self) -> float:
        return float(self._solution[1])

    @property
    def offsets_m(self) -> Floats:
        return np.asarray(self._solution[0] + self._solution[2 : self._heights])

    @property
    def height_errors_m(self) -> Floats:
        return self._solution[self._heights : self._heights + self._aircraft]

    @property
    def tripods_off_m(self) -> list[Point3]:
        level_m = self._solution[self._tripods :].reshape(-1, 2)
        up_m = self._solution[self._heights + self._aircraft : self._tripods]
        return [(x, y, z) for x, y, z in np.column_stack([level_m, up_m]).tolist()]

    def solve(self, snapshots: Sequence[Snapshot]) -> None:
        linear = [*map(self._about_tripods, snapshots)]
        slopes = self.slopes(linear)
        excess_m = np.concatenate([snapshot.excess_m for snapshot in linear])
        starts = [
            np.zeros(2 * self._aircraft) if one.errors_m is None else one.errors_m.ravel()
            for one in snapshots
        ]
        solution = np.concatenate([self._solution, *starts])
        means, sigmas_m = self.priors(len(snapshots))
        for _ in range(_ROUNDS):
            left_m = excess_m - slopes @ solution
            scale_m = max(1.48 * float(np.median(np.abs(left_m))), LINK_SIGMA_M)
            weights = robust(left_m, scale_m, power=2)
            held = robust(solution - means, sigmas_m, power=1)
            normal = slopes.T @ sparse.diags_array(weights) @ slopes + sparse.diags_array(held)
            pull = slopes.T @ (weights * left_m) - held * (solution - means)
            solution = solution + solve_normal(normal.tocsr(), pull)
        self.misfit_m = 1.48 * float(np.median(np.abs(excess_m - slopes @ solution)))
        self._solution = solution[: self._lasting]
        places_m = solution[self._lasting :].reshape(len(snapshots), -1, 2)
        for snapshot, errors_m in zip(snapshots, places_m, strict=True):
            snapshot.errors_m = errors_m

    def left_m(self, snapshot: Snapshot, height_errors_m: Floats) -> Floats:
        """What the solution leaves of a solved snapshot's links, with these errors in height."""
        assert snapshot.errors_m is not None
        solution = np.r_[self._solution, snapshot.errors_m.ravel()]
        solution[self._heights : self._heights + self._aircraft] = height_errors_m
        linear = self._about_tripods(snapshot)
        return np.asarray(linear.excess_m - self.slopes([linear]) @ solution)

    def _about_tripods(self, snapshot: Snapshot) -> Snapshot:
        """A rough tripod's error is not small, so its links are made linear about where it is."""
        if not self._rough_tripods:
            return snapshot
        off_m = np.vstack([np.zeros((self._aircraft, 3)), self.tripods_off_m])[snapshot.b]
        offsets_m = snapshot.offsets_m - off_m
        was_m, is_m = (np.linalg.norm(one, axis=1) for one in (snapshot.offsets_m, offsets_m))
        bend_m = is_m - was_m + (offsets_m * off_m).sum(axis=1) / np.maximum(is_m, 0.5)
        return replace(snapshot, offsets_m=offsets_m, excess_m=snapshot.excess_m - bend_m)

    def priors(self, snapshots: int) -> tuple[Floats, Floats]:
        """The mean and the sigma of each unknown. The snapshots' come last."""
        places_m = np.tile(np.where(self._held, 0.05, _PLACE_SIGMA_M).repeat(2), snapshots)
        means = np.concatenate([self._means, np.zeros_like(places_m)])
        return means, np.concatenate([self._sigmas_m, places_m])

    def slopes(self, snapshots: Sequence[Snapshot]) -> sparse.csr_array:
        """How each link's excess depends on each unknown."""
        columns, values = [], []
        for index, one in enumerate(snapshots):
            distances_m = np.maximum(np.linalg.norm(one.offsets_m, axis=1), 0.5)
            ux, uy, uz = one.offsets_m.T / distances_m
            ones = np.ones(len(distances_m))
            first = self._lasting + 2 * self._aircraft * index
            xs = np.r_[first : first + 2 * self._aircraft : 2, self._tripods : self._lasting : 2]
            counts = np.r_[one.airborne, np.ones(self._radios - self._aircraft)]
            terms = [(0 * one.a, 2 * ones), (0 * one.a + 1, np.log10(distances_m / BIAS_FROM_M))]
            for end, sign in ((one.a, 1), (one.b, -1)):
                terms += [(2 + end, ones), (xs[end], sign * ux), (xs[end] + 1, sign * uy)]
                terms += [(self._heights + end, sign * uz * counts[end])]
            columns.append(np.column_stack([column for column, _ in terms]))
            values.append(np.column_stack([value for _, value in terms]))
        all_columns = np.vstack(columns)
        starts = np.arange(0, all_columns.size + 1, all_columns.shape[1])
        shape = len(all_columns), self._lasting + 2 * self._aircraft * len(snapshots)
        return sparse.csr_array((np.vstack(values).ravel(), all_columns.ravel(), starts), shape)


def solve_normal(normal: sparse.csr_array, pull: Floats) -> Floats:
    """The launch block ties all to all, which would fill a sparse factor."""
    if len(pull) <= _MOST_DENSE:
        return np.asarray(cho_solve(cho_factor(normal.toarray(), check_finite=False), pull))
    scaling = sparse.diags_array(1 / normal.diagonal())
    return np.asarray(cg(normal, pull, rtol=1e-4, maxiter=1500, M=scaling)[0])


def robust(off_m: Floats, sigma_m: float | Floats, power: int) -> Floats:
    weights: Floats = 1 / (1 + (off_m / sigma_m) ** 2 / (_FREEDOM * power)) ** power / sigma_m**2
    return weights
