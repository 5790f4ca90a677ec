"""How close things come that move along straight lines."""

import numpy as np
from scipy.spatial import KDTree

from hexswarm.lattice import Floats, Ints


def closest_m(start_m: Floats, end_m: Floats) -> Floats:
    """For each row, the least length of an offset that goes straight from start to end."""
    change = end_m - start_m
    share = -(start_m * change).sum(axis=-1) / np.maximum((change**2).sum(axis=-1), 1e-18)
    nearest = start_m + np.clip(share, 0, 1)[..., None] * change
    lengths: Floats = np.linalg.norm(nearest, axis=-1)
    return lengths


def closest_pair(start_m: Floats, end_m: Floats) -> tuple[float, int, int]:
    """The closest that any two come while all cover the same fraction of their lines, and who."""
    best = (np.inf, 0, 0)
    for i in range(len(start_m) - 1):
        gaps_m = closest_m(start_m[i + 1 :] - start_m[i], end_m[i + 1 :] - end_m[i])
        j = int(gaps_m.argmin())
        best = min(best, (float(gaps_m[j]), i, i + 1 + j))
    return best


def near_pairs(start_m: Floats, end_m: Floats, within_m: float) -> tuple[Ints, Floats]:
    """The pairs that come `within_m` during one short step, and how close."""
    step_m = np.linalg.norm(end_m - start_m, axis=1).max(initial=0)
    pairs = KDTree(end_m).query_pairs(within_m + 2 * step_m, output_type="ndarray")
    i, j = pairs.T
    gaps_m = closest_m(start_m[i] - start_m[j], end_m[i] - end_m[j])
    return pairs[gaps_m < within_m], gaps_m[gaps_m < within_m]
