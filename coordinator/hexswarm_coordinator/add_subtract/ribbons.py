"""Cuts a shape into the paper's ribbons: chains of cells equally many hops from the origin."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import count, islice

from hexswarm.geometry.lattice import Cell, neighbours
from hexswarm.geometry.orbit import next_arc

ROOT: tuple[Cell, ...] = ((0, 2), (-1, 2), (-2, 2))
"""The root ribbon, front first."""
FIRST_ROW = 2
"""The formation half-plane begins at this `r`, and the idle one at its negative."""

_ROOT_PARENT: tuple[Cell, ...] = ((0, 1), (-1, 1))  # p2, p1


@dataclass(frozen=True)
class Ribbon:
    cells: tuple[Cell, ...]
    """Front first. Drones travel towards the front, clockwise round the parent."""
    gradient: int
    parent: int | None
    """An index into the ribbons. The root hangs on the seeds."""
    merging_point: Cell
    """The first cell outside the shape that a drone following this ribbon comes to."""


def hop_counts(shape: Collection[Cell]) -> dict[Cell, int]:
    """The hops from the origin through the shape, for each cell that can be reached."""
    hops: dict[Cell, int] = {}
    layer = neighbours((0, 0))
    for hop in count(2):
        reached = []
        for cell in layer:
            for other in neighbours(cell):
                if other in shape and other not in hops:
                    hops[other] = hop
                    reached.append(other)
        if not reached:
            break
        layer = reached
    return hops


def ribbons_of(shape: Collection[Cell]) -> list[Ribbon]:
    """The ribbons of a proper shape, in a complete tree order: by gradient, then front first."""
    hops = hop_counts(shape) | dict.fromkeys(_ROOT_PARENT, 1)
    ribbons = [_ribbon_through(ROOT[0], None, hops)]
    taken = set(ROOT)
    for index, parent in enumerate(ribbons):  # grows as children are found
        for cell in parent.cells:
            for other in _front_first(cell, hops):
                if hops.get(other) == parent.gradient + 1 and other not in taken:
                    ribbons.append(_ribbon_through(other, index, hops))
                    taken.update(ribbons[-1].cells)
    return ribbons


def idle_cells(drones: int) -> list[Cell]:
    """Where so many idle drones wait: idle ribbon after idle ribbon, each from its front."""
    return list(islice(_idle_half_plane(), drones))


def hops_to_origin(cell: Cell) -> int:
    """With nothing in the way: the gradient of a seed or an idle drone."""
    q, r = cell
    return max(abs(q), abs(r), abs(q + r))


def _idle_half_plane() -> Iterator[Cell]:
    # An idle ribbon is the part of a hexagon round the origin that lies in the half-plane.
    for hop in count(FIRST_ROW):
        yield from ((row - hop, -row) for row in range(FIRST_ROW, hop))
        yield from ((q, -hop) for q in range(hop + 1))
        yield from ((hop, -row) for row in range(hop - 1, FIRST_ROW - 1, -1))


def _front_first(cell: Cell, hops: dict[Cell, int]) -> list[Cell]:
    """The neighbours counter-clockwise, beginning with one that is nearer the origin."""
    around = neighbours(cell)[::-1]
    first = next(i for i, other in enumerate(around) if hops.get(other) == hops[cell] - 1)
    return around[first:] + around[:first]


def _ribbon_through(cell: Cell, parent: int | None, hops: dict[Cell, int]) -> Ribbon:
    while (ahead := _ahead(cell, hops)) in hops:
        cell = ahead
    cells = [cell]
    while behind := [
        other
        for other in neighbours(cells[-1])
        if hops.get(other) == hops[cell] and other not in cells[-2:]
    ]:
        cells.append(behind[0])
    return Ribbon(tuple(cells), hops[cell], parent, ahead)


def _ahead(cell: Cell, hops: dict[Cell, int]) -> Cell:
    """One arc further, clockwise round the parent ribbon."""
    parents = [other for other in neighbours(cell) if hops.get(other) == hops[cell] - 1]
    arc = next_arc(cell, None, parents)
    assert arc is not None, "a cell with a hop count has a neighbour with one less"
    return arc[1]
