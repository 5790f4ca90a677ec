"""Who can be localized, in a chain from the seeds, and in which order."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from hexswarm.geometry.lattice import Floats, Ints, Mask
from hexswarm.geometry.surface import ANTENNA_M, FLAT, Surface

USABLE_RANGE = 0.95
"""Plans count on this share of the radio's range: real drones are never quite where planned."""

# How well anchors pin a drone down in its weakest direction, as a number of ideal ranges. The best
# placed drones join the chain first, so that the others can wait for better anchors.
_STRENGTHS = (1.0, 0.4, 0.12)
_FLYABLE_OFF_LINE_M = 1.0
_EXACT_OFF_LINE_M = 1e-3
_LOOKS_A_RANGE, _MOST_LOOKS = 6, 16
"""Over uneven ground a link is looked at this often, while its ends fly as far as the range."""


@dataclass(frozen=True)
class Chain:
    """Nodes are the drones in the order given, followed by the seeds."""

    levels: Ints
    """For each node, the round in which it joins: 0 for seeds, -1 if it never does."""
    drones: Ints
    others: Ints
    """`drones[k]` is in range of node `others[k]`."""
    seeds: int

    @property
    def localized(self) -> Mask:
        """One flag for each drone."""
        return self.levels[: len(self.levels) - self.seeds] > 0


def chain(
    points_m: Floats,
    seeds_m: Floats,
    range_m: float,
    *,
    until_m: Floats | None = None,
    exact: bool = False,
    surface: Surface = FLAT,
) -> Chain:
    """Chains the drones at `points_m`, or all the way from there to `until_m`.

    A drone joins once it has three earlier nodes in range that are not on one line. `exact` asks
    for just that. Otherwise they must also be good enough to fly by, with range to spare.

    The drones' heights are levels of `surface`, and no link passes through its ground. No seeds at
    all stands for RTK, with which nobody needs an anchor.
    """
    if not len(seeds_m):
        nobody = np.zeros(0, dtype=np.intp)
        return Chain(np.ones(len(points_m), dtype=np.intp), nobody, nobody, 0)
    looks_m = _looks_m(points_m, until_m, range_m, surface)
    looks = [np.vstack([surface.lifted(look_m), seeds_m]) for look_m in looks_m]
    start, middle = looks[0], looks[len(looks) // 2]
    reach_m = range_m if exact else range_m * USABLE_RANGE
    pairs = KDTree(middle).query_pairs(reach_m, output_type="ndarray")
    for ends in (look for look in looks if look is not middle):
        pairs = pairs[np.linalg.norm(ends[pairs[:, 0]] - ends[pairs[:, 1]], axis=1) <= reach_m]
    for ends in () if surface.is_flat else looks:
        pairs = pairs[
            surface.sees(
                ends[pairs[:, 0]], ends[pairs[:, 1]], ANTENNA_M if exact else ANTENNA_M / 2
            )
        ]
    pairs = np.vstack([pairs, pairs[:, ::-1]])
    drones, others = pairs[pairs[:, 0] < len(points_m)].T
    moments = _moments(middle[others] - middle[drones])

    levels = np.full(len(start), -1)
    levels[len(points_m) :] = 0
    sums = np.zeros((len(moments), len(start)))
    waiting = np.arange(len(drones))
    for level in range(1, len(start) + 1):
        is_new = levels[others[waiting]] == level - 1
        new, waiting = waiting[is_new], waiting[~is_new]
        sums += [np.bincount(drones[new], row, len(start)) for row in moments[:, new]]
        joins = _joining(sums, levels < 0, exact)
        if not joins.any():
            break
        levels[joins] = level
        waiting = waiting[~joins[drones[waiting]]]
    return Chain(levels, drones, others, len(seeds_m))


def _looks_m(start_m: Floats, end_m: Floats | None, range_m: float, surface: Surface) -> Floats:
    """A distance is convex along straight lines, so on flat ground the ends suffice."""
    if end_m is None:
        return start_m[None]
    if surface.is_flat:
        return np.array([start_m, (start_m + end_m) / 2, end_m])
    travel_m = np.linalg.norm(end_m - start_m, axis=1).max(initial=0)
    halves = math.ceil(min(travel_m / range_m * _LOOKS_A_RANGE, _MOST_LOOKS) / 2)
    return np.linspace(start_m, end_m, 2 * halves + 1)


def launch_centre_m(seeds_m: Floats, otherwise_m: Floats) -> Floats:
    """Amid the seeds at the launch site, which are more than those at the far side."""
    return np.asarray(np.median(seeds_m if len(seeds_m) else otherwise_m, axis=0))


def _moments(offsets_m: Floats) -> Floats:
    x, y, _ = offsets_m.T
    squared = np.maximum((offsets_m**2).sum(axis=1), 1e-12)
    second = np.array([x * x, x * y, y * y])
    return np.vstack([np.ones(len(x)), x, y, second, second / squared])


def _joining(sums: Floats, outside: Mask, exact: bool) -> Mask:
    count, x, y, xx, xy, yy = sums[:6]
    n = np.maximum(count, 1)
    off_line_m2 = least_eigenvalue(xx - x * x / n, xy - x * y / n, yy - y * y / n)
    least_m = _EXACT_OFF_LINE_M if exact else _FLYABLE_OFF_LINE_M
    able: Mask = outside & (count >= 3) & (off_line_m2 > least_m**2)
    if exact:
        return able
    strength = least_eigenvalue(*sums[6:])
    for least in _STRENGTHS:
        joins: Mask = able & (strength >= least)
        if joins.any():
            break
    return joins


def least_eigenvalue(xx: Floats, xy: Floats, yy: Floats) -> Floats:
    """Of the symmetric matrices `[[xx, xy], [xy, yy]]`."""
    least: Floats = (xx + yy) / 2 - np.hypot((xx - yy) / 2, xy)
    return least
