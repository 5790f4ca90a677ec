"""How a drone moves in `add-subtract`: clockwise round a parked neighbour, 60° at a time.

The planner and the agent share this rule. Only what they know differs: the planner has every
parked drone, and the agent those that it hears.
"""

from collections.abc import Container, Mapping
from dataclasses import dataclass

from msgspec import Struct

from hexswarm.geometry.lattice import Cell, neighbours

SEED_CELLS: tuple[Cell, ...] = ((0, 0), (-1, 1), (0, 1), (1, -1), (0, -1))
"""The paper's O, p1, p2, p4 and p5, in the order of a plan's seeds."""


class Sequences(Struct, frozen=True):
    """The paper's four sequences: who starts where in each epoch, and where it stops."""

    s: list[Cell]
    t: list[Cell]
    s_r: list[Cell]
    t_r: list[Cell]


@dataclass(frozen=True)
class Mover:
    cell: Cell
    pivot: Cell | None = None
    """The centre of the arc that ends at `cell`. None before the first arc."""
    gradient: int | None = None
    """Its gradient when it set off, for as long as it follows a ribbon. None along the edge."""


def ends(sequences: Sequences, epoch: int) -> tuple[Cell, Cell]:
    """Where the mover of an epoch starts and stops. Epochs count from 1 to 2N."""
    cells = len(sequences.t)
    if not 1 <= epoch <= 2 * cells:
        raise IndexError(f"there is no epoch {epoch} in 1 to {2 * cells}")
    if epoch <= cells:
        return sequences.s[epoch - 1], sequences.t[epoch - 1]
    return sequences.s_r[epoch - cells - 1], sequences.t_r[epoch - cells - 1]


def set_off(cell: Cell, gradient: int, shape: Container[Cell]) -> Mover:
    """A drone that starts in the shape follows its ribbon; an idle one follows the edge."""
    return Mover(cell, gradient=gradient if cell in shape else None)


def advance(mover: Mover, parked: Mapping[Cell, int], shape: Container[Cell]) -> Mover | None:
    """The mover at the end of its next arc, or None if it has no pivot or its way is taken.

    `parked` has the gradient of each parked drone; only those next to the mover matter. `shape`
    is the paper's S, holes included.
    """
    pivots = [cell for cell in neighbours(mover.cell) if cell in parked]
    if mover.gradient is not None:
        pivots = [cell for cell in pivots if parked[cell] == mover.gradient - 1]
    arc = next_arc(mover.cell, mover.pivot, pivots)
    if arc is None:
        return None
    pivot, cell = arc
    if cell in parked:
        return None
    # The first cell outside the shape is the ribbon's merging point.
    return Mover(cell, pivot, mover.gradient if cell in shape else None)


def next_arc(cell: Cell, pivot: Cell | None, pivots: Container[Cell]) -> tuple[Cell, Cell] | None:
    """The centre and the end of the next clockwise arc from `cell`, or None if there is none.

    The mover keeps its `pivot` until turning further would run into another of `pivots`, which
    then takes over. Without a pivot it starts from any that is adjacent.
    """
    around = neighbours(cell)
    usable = [other for other in around if other in pivots]
    if not usable:
        return None
    first = around.index(pivot if pivot is not None and pivot in usable else usable[0])
    # Seen from the mover, an arc ends one place counter-clockwise of its centre.
    for index in range(first, first - len(around), -1):
        if around[index - 1] not in usable:
            return around[index], around[index - 1]
    return None
