"""How close things come that move along straight lines."""

import numpy as np

from hexswarm.geometry.lattice import Floats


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
