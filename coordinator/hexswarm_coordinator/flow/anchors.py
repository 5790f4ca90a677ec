"""Picks the few anchors that each drone can count on in one stage of a flight.

A drone uses any peer whose beacon it hears. These are the ones that are kept in its range, and
whose beacons it asks for if gossip goes over the bus.
"""

import numpy as np
from scipy.spatial import KDTree

from hexswarm.geometry.chain import launch_centre_m
from hexswarm.geometry.lattice import STEPS, Floats, Ints, Mask
from hexswarm_coordinator.flow.stages import Stage

TETHERED = 4
"""The first anchors are near, and tethers keep them in range: three for a fix and one to lose."""
ANCHORS = 8
"""The rest are far. They fix the formation's heading better, and may drop out of range."""
_LEAST_DRONES = 3
"""Even in sight of all seeds, so that neighbours err alike and a seed can be lost."""


def choose_anchors(stage: Stage, seeds_m: Floats, range_m: float, slack_m: float) -> Ints:
    """For each drone a row of earlier drones, best first, padded with -1.

    A tethered anchor with less than `slack_m` of range to spare would slow the drone down.
    """
    drones = len(stage.start_m)
    chosen = np.full((drones, ANCHORS), -1)
    if not len(seeds_m):
        return chosen
    start_m, end_m = np.vstack([stage.start_m, seeds_m]), np.vstack([stage.end_m, seeds_m])
    middle_m = (start_m + end_m) / 2
    others, usable = _earlier_in_range(stage, middle_m)
    offsets_m = middle_m[others] - middle_m[:drones, None]
    distances_m = np.maximum(np.linalg.norm(offsets_m, axis=2), 1e-6)
    x, y = offsets_m[..., 0] / distances_m, offsets_m[..., 1] / distances_m
    farthest_m = np.maximum(
        np.linalg.norm(start_m[others] - start_m[:drones, None], axis=2),
        np.linalg.norm(end_m[others] - end_m[:drones, None], axis=2),
    )
    near = np.clip((range_m - farthest_m) / slack_m, 0.1, 1) ** 2
    far = distances_m / range_m
    # An anchor of the same round is no nearer to the seeds, and only lengthens the chain.
    levels = stage.chain.levels
    merit = np.where(levels[others] < levels[:drones, None], 1.0, 0.3)

    is_seed = usable & (others >= drones)
    usable &= ~is_seed
    xx, xy, yy = ((a * b * is_seed).sum(axis=1) for a, b in ((x, x), (x, y), (y, y)))
    xx, yy = xx + 0.05, yy + 0.05
    wanted = np.maximum(ANCHORS - is_seed.sum(axis=1), _LEAST_DRONES)
    rows = np.arange(drones)
    for pick in range(ANCHORS):
        # How much each range would shrink the variance of the fix.
        weight = merit * (near if pick < TETHERED else far)
        det = (xx * yy - xy * xy)[:, None]
        sx, sy = (
            (yy[:, None] * x - xy[:, None] * y) / det,
            (xx[:, None] * y - xy[:, None] * x) / det,
        )
        gain = weight * (sx * sx + sy * sy) / (1 + x * sx + y * sy)
        best = np.where(usable, gain, -1).argmax(axis=1)
        taken = usable[rows, best] & (pick < wanted)
        chosen[taken, pick] = others[rows, best][taken]
        usable[rows, best] = False
        bx, by = x[rows, best] * taken, y[rows, best] * taken
        xx, xy, yy = xx + bx * bx, xy + bx * by, yy + by * by
    return chosen


def nearest_neighbours(stage: Stage) -> Ints:
    """On RTK a drone needs no anchors, but its safety filter must hear these."""
    middle_m = (stage.start_m + stage.end_m)[:, :2] / 2
    _, nearest = KDTree(middle_m).query(middle_m, k=range(2, len(STEPS) + 2))
    return np.where(nearest < len(middle_m), nearest, -1)


def _earlier_in_range(stage: Stage, middle_m: Floats) -> tuple[Ints, Mask]:
    """A padded row of nodes for each drone, and which entries are real."""
    chain, drones = stage.chain, len(stage.start_m)
    from_seeds_m = np.linalg.norm(middle_m - launch_centre_m(middle_m[drones:], middle_m), axis=1)
    rank = np.lexsort((from_seeds_m, chain.levels)).argsort()
    earlier = rank[chain.others] < rank[chain.drones]
    order = chain.drones[earlier].argsort(kind="stable")
    counts = np.bincount(chain.drones[earlier], minlength=drones)
    real = np.arange(counts.max()) < counts[:, None]
    others = np.zeros(real.shape, dtype=np.intp)
    others[real] = chain.others[earlier][order]
    return others, real
