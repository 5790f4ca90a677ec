"""How true on the map a formed shape can be, by solving its network for made-up errors."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree

from hexswarm.geometry.lattice import Floats
from hexswarm_coordinator.calibration.network import (
    LINK_SIGMA_M,
    TRIPOD_SIGMA_M,
    Known,
    Network,
    Snapshot,
)

_LINKS = 12
"""For each drone, spread over the nearest so many times three."""
_SURVEY_M = 0.05
_HOVER_M = 0.15
"""How far a drone strays from where the network would put it."""
_DRAWS = 40


def map_error_m(points_m: Floats, seeds_m: Floats, range_m: float) -> float:
    """Rms, seen from above."""
    drones, nodes_m = len(points_m), np.vstack([points_m, seeds_m])
    rng = np.random.default_rng(0)
    ranks = list(range(2, 3 * _LINKS + 2))
    gaps_m, near = map(
        np.asarray, KDTree(nodes_m).query(points_m, ranks, distance_upper_bound=range_m)
    )
    heard = np.isfinite(gaps_m)
    chance = _LINKS / np.maximum(heard.sum(axis=1, keepdims=True), 1)
    a, column = np.nonzero(heard & (near < drones) & (rng.random(heard.shape) < chance))
    by_seed, seed = np.nonzero(np.linalg.norm(points_m[:, None] - seeds_m, axis=2) < range_m)
    a, b = np.r_[a, by_seed], np.r_[near[a, column], drones + seed]

    network = Network([*range(1, drones + 1), *range(-1, -1 - len(seeds_m), -1)], (), Known())
    snapshot = Snapshot(a, b, nodes_m[a] - nodes_m[b], np.zeros(len(a)), np.ones(drones, bool))
    slopes = network.slopes([snapshot]) / LINK_SIGMA_M
    _, sigmas_m = network.priors(1)
    # The solver's priors are wider than the truth is taken to be here.
    true_m = np.select([sigmas_m == TRIPOD_SIGMA_M, sigmas_m < 0.5], [_SURVEY_M, sigmas_m], 0.0)
    pull = slopes.T @ rng.standard_normal((len(a), _DRAWS))
    pull += (true_m / sigmas_m**2)[:, None] * rng.standard_normal(pull.shape)
    normal = (slopes.T @ slopes + sparse.diags_array(sigmas_m**-2)).tocsc()
    factors = splu(normal, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    errors_m = factors.solve(pull)[-2 * drones :]
    return float(np.sqrt(2 * np.mean(errors_m**2) + _HOVER_M**2))
