"""Searches rotations, translations and seed positions for the best proper placement."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import TypeVar

import numpy as np
from shapely import MultiPolygon

from hexswarm.geometry.lattice import Cell, Ints, Mask, Point2, centre
from hexswarm_coordinator.add_subtract.conditions import (
    Breach,
    breaches,
    seed_breaches,
)
from hexswarm_coordinator.add_subtract.overlays import Overlay, overlays
from hexswarm_coordinator.add_subtract.ribbons import ROOT, hop_counts

THOROUGH_POINTS = 30_000_000
QUICK_POINTS = 3_000_000

# Ribbons cost time to check, so far down the ranking only a sample is: see `_thinned`.
_CELLS_IN_FULL = 40_000
_OVERLAYS_FOR_LAUNCH = 1000
_NEAR_MISSES = 12
_SEATS_PER_NEAR_MISS = 8

T = TypeVar("T")


@dataclass(frozen=True)
class Placement:
    """An area on the paper's lattice, whose cell [0,0] is the seed O."""

    origin_m: Point2
    rotation_deg: float
    shape: frozenset[Cell]
    """Holes included."""
    holes: frozenset[Cell]
    breaches: tuple[Breach, ...]


@dataclass(frozen=True)
class _Seat:
    """A place for the seeds: under the outermost row of an overlay, on one of its six sides."""

    overlay: Overlay
    turns: int
    origin: Cell
    origin_m: Point2

    def cells(self, mask: Mask) -> frozenset[Cell]:
        q, r = _turned(mask, self.turns)
        return frozenset(
            zip((q - self.origin[0]).tolist(), (r - self.origin[1]).tolist(), strict=True)
        )

    @property
    def shape(self) -> frozenset[Cell]:
        return self.cells(self.overlay.in_shape)

    def placement(self) -> Placement:
        shape = self.shape
        holes = shape - self.cells(self.overlay.in_area)
        rotation_deg = self.overlay.rotation_deg + 60 * self.turns
        return Placement(self.origin_m, rotation_deg, shape, holes, tuple(breaches(shape, holes)))


def best_placement(
    area: MultiPolygon,
    spacing_m: float,
    *,
    most_cells: float = math.inf,
    launch_m: Point2 | None = None,
    points: int = THOROUGH_POINTS,
) -> Placement | None:
    """The proper placement with the most targets, or else the one with the fewest cells at fault.

    With `launch_m`, seeds that are a spacing nearer to it count for more than targets do. None if
    no lattice has between one and `most_cells` cells in the shape.
    """
    fitting = [o for o in overlays(area, spacing_m, points) if o.targets and o.cells <= most_cells]
    if not fitting:
        return None
    fitting.sort(key=lambda overlay: (overlay.flaws, -overlay.targets, overlay.cells))
    flawless = [overlay for overlay in fitting if not overlay.flaws]
    in_full = max(_CELLS_IN_FULL // fitting[0].cells, 4)
    nearest = [] if launch_m is None else _nearest_first(flawless, spacing_m, launch_m)
    for seats in chain(
        ([seat] for seat in _thinned(nearest, in_full)),
        (_seats(overlay, spacing_m) for overlay in _thinned(flawless, in_full)),
    ):
        if (placement := _proper(seats)) is not None:
            return placement
    return _nearest_miss(fitting[:_NEAR_MISSES], spacing_m)


def _thinned(ranked: Sequence[T], in_full: int) -> Iterator[T]:
    """The best `in_full`, then as many of every second, of every fourth, and so on to the end."""
    start, stride = 0, 1
    while start < len(ranked):
        yield from ranked[start : start + in_full * stride : stride]
        start += in_full * stride
        stride *= 2


def _nearest_first(flawless: list[Overlay], spacing_m: float, launch_m: Point2) -> list[_Seat]:
    tried = _thinned(flawless, _OVERLAYS_FOR_LAUNCH)
    seats = [seat for overlay in tried for seat in _seats(overlay, spacing_m)]
    return sorted(
        seats,
        key=lambda seat: (math.dist(seat.origin_m, launch_m) // spacing_m, -seat.overlay.targets),
    )


def _proper(seats: Iterable[_Seat]) -> Placement | None:
    """Of one overlay's seats, the proper one from which the cells are the fewest hops away."""
    proper = [seat for seat in seats if not seed_breaches(seat.shape)]
    if not proper:
        return None
    placement = min(proper, key=lambda seat: sum(hop_counts(seat.shape).values())).placement()
    return None if placement.breaches else placement


def _nearest_miss(best: Iterable[Overlay], spacing_m: float) -> Placement:
    placements = []
    for overlay in best:
        seats = list(_seats(overlay, spacing_m)) or list(_seats(overlay, spacing_m, whole=False))
        spread = seats[:: math.ceil(len(seats) / _SEATS_PER_NEAR_MISS)]
        placements.append(min(spread, key=lambda s: _at_fault(seed_breaches(s.shape))).placement())
    return min(placements, key=lambda placement: _at_fault(placement.breaches))


def _at_fault(found: Iterable[Breach]) -> int:
    return sum(len(breach.cells) for breach in found)


def _seats(overlay: Overlay, spacing_m: float, *, whole: bool = True) -> Iterator[_Seat]:
    """Those with a `whole` root ribbon, or all that touch the shape."""
    middle_q, middle_r = ROOT[1]
    for turns in range(6):
        q, r = _turned(overlay.in_shape, turns)
        row = int(r.min())
        lowest = set(q[r == row].tolist())
        for middle in sorted(lowest):
            if not whole or {middle - 1, middle + 1} <= lowest:
                origin = (middle - middle_q, row - middle_r)
                yield _Seat(overlay, turns, origin, _on_area(overlay, turns, origin, spacing_m))


def _turned(mask: Mask, turns: int) -> tuple[Ints, Ints]:
    """The `q` and `r` of a mask's cells, on axes turned counter-clockwise by 60° so many times."""
    r, q = np.nonzero(mask)
    for _ in range(turns):
        q, r = q + r, -q
    return q, r


def _on_area(overlay: Overlay, turns: int, cell: Cell, spacing_m: float) -> Point2:
    angle = math.radians(overlay.rotation_deg + 60 * turns)
    point_m = complex(*centre(cell, spacing_m)) * complex(math.cos(angle), math.sin(angle))
    return overlay.origin_m[0] + point_m.real, overlay.origin_m[1] + point_m.imag
