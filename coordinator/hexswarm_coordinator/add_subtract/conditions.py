"""The paper's conditions for a proper placement, and the cells at which a shape breaks them."""

from collections.abc import Iterable, Iterator, Set
from dataclasses import dataclass
from enum import Enum

from hexswarm.geometry.lattice import Cell, neighbours
from hexswarm_coordinator.add_subtract.ribbons import FIRST_ROW, ROOT, hop_counts

_CELLS_NAMED = 8


class Condition(Enum):
    """Each value names a condition and says how it is broken."""

    PLACED = "proper placement: the shape reaches out of the formation half-plane (r >= 2)"
    ROOT = "single root ribbon of length three: the shape lacks cells next to the seeds"
    CONNECTED = "connected shape: no chain of cells leads from the seeds to the cells"
    DISK = "simply connected shape: it closes round cells that are not marked as holes"
    HOLES_INSIDE = "closed rim round every hole: a hole lies on the boundary of the shape"
    SMOOTH = "smooth boundary: a notch or gap is too narrow to orbit through"
    RIBBON_LENGTH = "minimum ribbon length of two: a ribbon has only one cell"


@dataclass(frozen=True)
class Breach:
    condition: Condition
    cells: tuple[Cell, ...]

    def __str__(self) -> str:
        named = ", ".join(f"[{q},{r}]" for q, r in self.cells[:_CELLS_NAMED])
        rest = len(self.cells) - _CELLS_NAMED
        return f"{self.condition.value}, at {named}" + (f" and {rest} more" if rest > 0 else "")


def breaches(shape: Set[Cell], holes: Set[Cell]) -> list[Breach]:
    """Empty if the shape, which includes its holes, is proper where it lies."""
    return seed_breaches(shape) + outline_breaches(shape, holes)


def seed_breaches(shape: Set[Cell]) -> list[Breach]:
    """Of the conditions that depend on where the seeds are."""
    hops = hop_counts(shape)
    return _found(
        (Condition.PLACED, (cell for cell in shape if cell[1] < FIRST_ROW)),
        (Condition.ROOT, (cell for cell in ROOT if cell not in shape)),
        (Condition.CONNECTED, shape - hops.keys()),
        (Condition.RIBBON_LENGTH, (cell for cell in hops if _is_alone(cell, hops))),
    )


def outline_breaches(shape: Set[Cell], holes: Set[Cell]) -> list[Breach]:
    """Of the conditions that hold or fail wherever the seeds are."""
    rim = {other for cell in shape for other in neighbours(cell)} - shape
    return _found(
        (Condition.DISK, _enclosed(shape, rim)),
        (Condition.HOLES_INSIDE, (cell for cell in holes if not rim.isdisjoint(neighbours(cell)))),
        (Condition.SMOOTH, (cell for cell in rim if _is_pinched(cell, shape))),
    )


def _found(*checks: tuple[Condition, Iterable[Cell]]) -> list[Breach]:
    every = [Breach(condition, tuple(sorted(cells))) for condition, cells in checks]
    return [breach for breach in every if breach.cells]


def _is_alone(cell: Cell, hops: dict[Cell, int]) -> bool:
    return hops[cell] not in map(hops.get, neighbours(cell))


def _is_pinched(outside: Cell, shape: Set[Cell]) -> bool:
    """Whether cells of the shape face each other across this one, 2 d or √3 d apart."""
    inside = [cell in shape for cell in neighbours(outside)]
    return any(
        inside[i] and (inside[i - 3] or (inside[i - 2] and not inside[i - 1])) for i in range(6)
    )


def _enclosed(shape: Set[Cell], rim: Set[Cell]) -> Iterator[Cell]:
    """The rim cells that the shape cuts off from the outside."""
    unseen = set(rim)
    for first in sorted(rim):
        if first not in unseen:
            continue
        unseen.remove(first)
        loop = [first]
        for cell in loop:  # grows as it is walked
            loop += [other for other in neighbours(cell) if other in unseen]
            unseen.difference_update(neighbours(cell))
        # A rim that runs round the outside has no shape before its first cell.
        if (first[0] - 1, first[1]) in shape:
            yield from loop
