"""Where tripods stand, from the ranges of drones on their pads to them and to each other.

A range is as in `network.py`. But here nothing is known to start from, so the problem is not
linear: the figure is built from the ranges alone, laid on the pads, and then adjusted.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, shortest_path
from scipy.spatial import KDTree

from hexswarm.geometry.lattice import Floats, Ints, Point3, at_height
from hexswarm.geometry.ranging import BIAS_FROM_M
from hexswarm.geometry.trilateration import fit, rough_fix
from hexswarm_coordinator.calibration.alignment import (
    PAD_SIGMA_M,
    PHONE_SIGMA_M,
    aligned,
    flat,
    nearest_pads,
    spread,
)
from hexswarm_coordinator.calibration.network import (
    COMMON_SIGMA_M,
    LINK_SIGMA_M,
    OFFSET_SIGMA_M,
    robust,
)

LEAST_RANGES = 3
"""To a radio, for it to be placed. As many tripods tell the figure from its mirror image."""

_FREE_M, _HELD_M = 100.0, 0.01
_ROUNDS = 15
_HEIGHT_STEP_M = 0.5
"""Seen from the ground a height hardly shows, so an undamped step in it would overshoot."""


@dataclass(frozen=True)
class Measured:
    """Of the tripods that enough drones range."""

    tripods_m: dict[int, Point3]
    sigmas_m: dict[int, float]
    """Seen from above, against the drones, along each one's least sure direction."""
    misfit_m: float


@dataclass(frozen=True)
class _Links:
    """Rows are radios: drones first, and then tripods."""

    a: Ints
    b: Ints
    ranges_m: Floats


def measure(
    ranges_m: Mapping[tuple[int, int], float], points_m: Mapping[int, Point3], pads_m: Floats
) -> Measured | None:
    """`ranges_m` are by pairs of ids, the higher first. None if they are too few."""
    drones = _block(ranges_m)
    heard = Counter(other for drone, other in ranges_m if drone in drones)
    tripods = [seed for seed in points_m if heard[seed] >= LEAST_RANGES]
    if min(len(drones), len(tripods)) < LEAST_RANGES:
        return None
    rows, count = {radio: row for row, radio in enumerate([*drones, *tripods])}, len(drones)
    table = [(rows[a], rows[b], m) for (a, b), m in ranges_m.items() if a in rows and b in rows]
    links = _Links(*(np.array(column) for column in zip(*table, strict=True)))
    planned_m = np.array([points_m[seed] for seed in tripods])

    sigmas_m = np.tile([_FREE_M, _FREE_M, _HELD_M], (len(rows), 1))
    sigmas_m[count:, 2] = PHONE_SIGMA_M
    places_m = _figure_m(links, count, planned_m[:, 2] - pads_m[:, 2].mean())
    places_m, _, _ = _adjusted(links, places_m, places_m, sigmas_m)

    laid_m = aligned(flat(places_m[:count]), flat(places_m[count:]), flat(pads_m), flat(planned_m))
    own_pads_m = pads_m[nearest_pads(KDTree(pads_m[:, :2]), laid_m[0])[1]]
    places_m[:, :2] = spread(np.concatenate(laid_m))
    means_m = np.vstack([own_pads_m, np.c_[places_m[count:, :2], planned_m[:, 2]]])
    places_m[:, 2], sigmas_m[:count, :2] = means_m[:, 2], PAD_SIGMA_M
    places_m, covariance_m2, misfit_m = _adjusted(links, places_m, means_m, sigmas_m)
    return Measured(
        {
            seed: (x, y, z)
            for seed, (x, y, z) in zip(tripods, places_m[count:].tolist(), strict=True)
        },
        dict(zip(tripods, _sigmas_m(places_m, covariance_m2, count), strict=True)),
        misfit_m,
    )


def _block(ranges_m: Mapping[tuple[int, int], float]) -> list[int]:
    """The most drones that hang together."""
    pairs = np.array([pair for pair in ranges_m if pair[1] > 0], dtype=int).reshape(-1, 2)
    drones, ends = np.unique(pairs.ravel(), return_inverse=True)
    if not len(drones):
        return []
    graph = sparse.coo_array((np.ones(len(pairs)), (ends[::2], ends[1::2])), (len(drones),) * 2)
    _, groups = connected_components(graph, directed=False)
    return list(drones[groups == np.bincount(groups).argmax()].tolist())


def _figure_m(links: _Links, drones: int, heights_m: Floats) -> Floats:
    """Drones by classical scaling, with the shortest way for a range that is missing."""
    between = links.b < drones
    a, b, ranges_m = links.a[between], links.b[between], links.ranges_m[between]
    apart_m = shortest_path(sparse.csr_array((ranges_m, (a, b)), (drones, drones)), directed=False)
    apart_m[a, b] = apart_m[b, a] = ranges_m
    centring = np.eye(drones) - 1 / drones
    sizes_m2, axes = np.linalg.eigh(-centring @ apart_m**2 @ centring / 2)
    drones_m = at_height(axes[:, -2:] * np.sqrt(np.abs(sizes_m2[-2:])), 0.0)
    tripods_m = []
    for row, height_m in enumerate(heights_m.tolist(), drones):
        known = drones_m[links.a[links.b == row]], links.ranges_m[links.b == row]
        tripods_m.append((*fit(*known, height_m, rough_fix(*known)), height_m))
    return np.vstack([drones_m, tripods_m])


def _adjusted(
    links: _Links, places_m: Floats, means_m: Floats, sigmas_m: Floats
) -> tuple[Floats, Floats, float]:
    """By Gauss and Newton: the places, the covariance of all their coordinates, and the misfit.

    The unknowns are the coordinates, each radio's offset, the common one, and the bias by distance.
    """
    a, b, radios, size = links.a, links.b, len(places_m), places_m.size
    unknowns, means = (np.r_[one.ravel(), np.zeros(radios + 2)] for one in (places_m, means_m))
    sigmas = np.r_[sigmas_m.ravel(), [OFFSET_SIGMA_M] * radios, [COMMON_SIGMA_M] * 2]
    damping = np.r_[[0, 0, _HEIGHT_STEP_M**-2] * radios, np.zeros(radios + 2)]
    ends = [3 * end[:, None] + np.arange(3) for end in (a, b)]
    columns = np.c_[*ends, size + a, size + b, np.tile(size + radios + np.arange(2), (len(a), 1))]
    starts = np.arange(0, columns.size + 1, columns.shape[1])
    for _ in range(_ROUNDS):
        offsets_m = unknowns[ends[0]] - unknowns[ends[1]]
        distances_m = np.maximum(np.linalg.norm(offsets_m, axis=1), 0.5)
        lines = offsets_m / distances_m[:, None]
        values = np.c_[lines, -lines, np.ones((len(a), 3)), np.log10(distances_m / BIAS_FROM_M)]
        left_m = links.ranges_m - distances_m - (values * unknowns[columns])[:, 6:].sum(axis=1)
        misfit_m = 1.48 * float(np.median(np.abs(left_m)))
        weights = robust(left_m, max(misfit_m, LINK_SIGMA_M), power=2)
        held = robust(unknowns - means, sigmas, power=1)
        slopes = sparse.csr_array((values.ravel(), columns.ravel(), starts), (len(a), len(means)))
        normal = (slopes.T @ sparse.diags_array(weights) @ slopes).toarray() + np.diag(held)
        pull = slopes.T @ (weights * left_m) - held * (unknowns - means)
        unknowns = unknowns + np.linalg.solve(normal + np.diag(damping), pull)
    return unknowns[:size].reshape(-1, 3), np.linalg.inv(normal)[:size, :size], misfit_m


def _sigmas_m(places_m: Floats, covariance_m2: Floats, drones: int) -> list[float]:
    """Without the turn and the shift that all the drones share."""
    x, y, _ = places_m.T
    rigid = np.zeros((len(x), 3, 3))
    rigid[:, 0, 0], rigid[:, 1, 1], rigid[:, 0, 2], rigid[:, 1, 2] = 1, 1, -y, x
    moves, against = rigid.reshape(-1, 3), np.eye(places_m.size)
    against[:, : 3 * drones] -= moves @ np.linalg.pinv(moves[: 3 * drones])
    own_m2 = against @ covariance_m2 @ against.T
    blocks = (own_m2[at : at + 2, at : at + 2] for at in range(3 * drones, places_m.size, 3))
    return [float(np.linalg.eigvalsh(block)[-1]) ** 0.5 for block in blocks]
