"""The four movement sequences, and the cells that each epoch's mover passes."""

from collections.abc import Sequence, Set

from hexswarm.geometry.lattice import Cell, neighbours
from hexswarm.geometry.orbit import SEED_CELLS, Sequences, advance, ends, set_off
from hexswarm_coordinator.add_subtract.ribbons import Ribbon, hops_to_origin, idle_cells


def sequences_of(ribbons: Sequence[Ribbon], holes: Set[Cell]) -> Sequences:
    """In time and memory linear in the cells. `ribbons` are in a complete tree order."""
    t = [cell for ribbon in ribbons for cell in ribbon.cells]
    idle = idle_cells(len(t))
    vacant = iter(idle)
    s_r: list[Cell] = []
    t_r: list[Cell] = []
    for ribbon in reversed(ribbons):
        kept = [cell for cell in ribbon.cells if cell not in holes]
        recycled = [next(vacant) for _ in range(len(ribbon.cells) - len(kept))]
        s_r += ribbon.cells
        t_r += recycled + kept
    return Sequences(s=idle[::-1], t=t, s_r=s_r, t_r=t_r)


def moves_of(sequences: Sequences) -> list[list[Cell]]:
    """Plays all 2N epochs by the rule that the drones fly by."""
    shape = frozenset(sequences.t)
    parked = {cell: hops_to_origin(cell) for cell in (*SEED_CELLS, *sequences.s)}
    moves = []
    for epoch in range(1, 2 * len(shape) + 1):
        start, stop = ends(sequences, epoch)
        moves.append(_path(start, stop, parked.pop(start), parked, shape))
        parked[stop] = 1 + min(parked[cell] for cell in neighbours(stop) if cell in parked)
    return moves


def _path(
    start: Cell, stop: Cell, gradient: int, parked: dict[Cell, int], shape: Set[Cell]
) -> list[Cell]:
    mover = set_off(start, gradient, shape)
    path = [start]
    most_arcs = 6 * len(parked)  # once round every parked drone
    while mover.cell != stop:
        moved = advance(mover, parked, shape)
        if moved is None or len(path) > most_arcs:
            raise ValueError(f"no way from {start} to {stop}: the shape is not proper")
        mover = moved
        path.append(mover.cell)
    return path
