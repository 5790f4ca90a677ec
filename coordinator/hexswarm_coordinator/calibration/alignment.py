"""Lays a measured figure of drones and tripods on the plan's pads and points.

Ranges give the figure but for a turn, a shift and a mirror image. The tripods settle the mirror
image and roughly the rest. The pads settle it exactly, since each drone must be found on one.
Places here are `x + 1j * y`.
"""

from dataclasses import dataclass
from itertools import combinations
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from hexswarm.geometry.lattice import Floats, Ints

Places: TypeAlias = NDArray[np.complex128]

PHONE_SIGMA_M, PAD_SIGMA_M, COMPASS_SIGMA_DEG = 3.0, 0.5, 2.0
"""How well a crew puts down a tripod by a phone, and a pad by a tape and a compass."""
FAR_SIGMAS = 4.0
"""Beyond this a thing is not on its point at all, and how far off it is says no more."""

_TURNS = np.exp(1j * np.radians(np.arange(-30, 31, 4)))
"""Pads lie on a hexagonal grid, which repeats after 60°."""


@dataclass(frozen=True)
class Move:
    turn: complex
    shift_m: complex

    @classmethod
    def between(cls, from_m: Places, to_m: Places) -> Self:
        """By least squares."""
        middle_m, its_m = from_m.mean(), to_m.mean()
        turn = np.exp(1j * np.angle(np.vdot(from_m - middle_m, to_m - its_m)))
        return cls(turn, its_m - turn * middle_m)

    def __call__(self, places_m: Places) -> Places:
        return self.turn * places_m + self.shift_m


def flat(points_m: Floats) -> Places:
    return np.asarray(points_m[:, 0] + 1j * points_m[:, 1])


def spread(places_m: Places) -> Floats:
    return np.column_stack([places_m.real, places_m.imag])


def nearest_pads(pads: KDTree, drones_m: Places) -> tuple[Floats, Ints]:
    gaps_m, rows = pads.query(spread(drones_m))
    return np.asarray(gaps_m), np.asarray(rows)


def aligned(
    drones_m: Places, tripods_m: Places, pads_m: Places, points_m: Places
) -> tuple[Places, Places]:
    """The drones and the tripods in the plan's frame. Each tripod has one of `points_m`."""
    pads, fits = KDTree(spread(pads_m)), []
    for drones, tripods in ((drones_m, tripods_m), (drones_m.conj(), tripods_m.conj())):
        rough = _by_tripods(tripods, points_m)
        middle = np.abs(drones - drones.mean()).argmin()
        near_m = pads_m[np.abs(pads_m - rough(drones)[middle]) < FAR_SIGMAS * PHONE_SIGMA_M]
        turns = rough.turn * _TURNS
        starts = [Move(turn, pad_m - turn * drones[middle]) for pad_m in near_m for turn in turns]
        for move in [rough, *starts]:
            for _ in range(2):
                gaps_m, rows = nearest_pads(pads, move(drones))
                on = gaps_m <= max(np.median(gaps_m), FAR_SIGMAS * PAD_SIGMA_M)
                move = Move.between(drones[on], pads_m[rows[on]])
            cost = _cost(nearest_pads(pads, move(drones))[0], PAD_SIGMA_M)
            cost += _cost(np.abs(move(tripods) - points_m), PHONE_SIGMA_M)
            fits.append((cost, move(drones), move(tripods)))
    return min(fits, key=lambda fit: fit[0])[1:]


def _by_tripods(tripods_m: Places, points_m: Places) -> Move:
    """Some may stand anywhere, so each pair has its turn to be right."""
    pairs = (list(pair) for pair in combinations(range(len(points_m)), 2))
    moves = (Move.between(tripods_m[pair], points_m[pair]) for pair in pairs)
    best = min(moves, key=lambda move: _cost(np.abs(move(tripods_m) - points_m), PHONE_SIGMA_M))
    off_m = np.abs(best(tripods_m) - points_m)
    near = off_m <= max(FAR_SIGMAS * PHONE_SIGMA_M, np.sort(off_m)[1])
    return Move.between(tripods_m[near], points_m[near])


def _cost(off_m: Floats, sigma_m: float) -> float:
    return float((np.minimum(off_m / sigma_m, FAR_SIGMAS) ** 2).sum())
