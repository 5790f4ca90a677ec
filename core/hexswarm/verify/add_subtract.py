"""An `add-subtract` plan is replayed, move by move, on the paper's layout."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from hexswarm.formats.plan import Plan
from hexswarm.geometry.envelope import TOLERANCE_M
from hexswarm.geometry.lattice import ROW_PITCH, Cell, centre, nearest_cell, neighbours

_SEED_CELLS = {(0, 0), (-1, 1), (0, 1), (1, -1), (0, -1)}


def add_subtract_faults(plan: Plan) -> list[str]:
    if plan.spacing_m < max(plan.separation_m, TOLERANCE_M):
        return [f"the spacing is under the separation of {plan.separation_m:g} m"]
    return list(_layout_faults(plan)) or [*_replay_faults(plan), *_sequence_faults(plan)]


def _layout_faults(plan: Plan) -> Iterator[str]:
    seeds = [(*centre(cell, plan.spacing_m), plan.altitude_m) for cell in _SEED_CELLS]
    if len(plan.seeds) != len(seeds) or not all(
        any(math.dist(seed, given) <= TOLERANCE_M for given in plan.seeds) for seed in seeds
    ):
        yield "the seeds do not hover on the paper's five points"
    for index, pad in enumerate(plan.pads):
        cell = nearest_cell(pad, plan.spacing_m)
        if cell[1] > -2 or math.dist(pad, centre(cell, plan.spacing_m)) > TOLERANCE_M:
            yield f"pad {index} is not under a cell of the idle half-plane"
            return


def _replay_faults(plan: Plan) -> Iterator[str]:
    """Stops at the first bad move, after which nobody is where the plan thinks."""
    parked = _SEED_CELLS | {nearest_cell(pad, plan.spacing_m) for pad in plan.pads}
    for epoch, move in enumerate(plan.moves):
        if fault := _move_fault(plan, move, parked):
            yield f"move {epoch} {fault}"
            return
        parked.remove(move[0])
        parked.add(move[-1])
    formed = {cell for cell in parked if cell[1] >= 2}
    if empty := sorted(set(plan.targets) - formed):
        yield f"{len(empty)} targets end empty, the first at {list(empty[0])}"
    if extra := sorted(formed - set(plan.targets)):
        yield f"{len(extra)} drones end in the shape off target, the first at {list(extra[0])}"


def _move_fault(plan: Plan, move: list[Cell], parked: set[Cell]) -> str | None:
    if not move:
        return "has no cell"
    if move[0] not in parked:
        return f"starts at {list(move[0])}, where no drone is parked"
    if move[0] in _SEED_CELLS and len(move) > 1:
        return f"takes the seed at {list(move[0])} away"
    others = parked - {move[0]}
    for before, cell in pairwise(move):
        if cell not in neighbours(before):
            return f"jumps from {list(before)} to {list(cell)}"
        if cell in others:
            return f"passes {list(cell)}, where a drone is parked"
    for cell in (move[0], move[-1]):
        if not _anchored(plan, cell, others):
            return f"lacks three parked drones, not on one line, in range of {list(cell)}"
    return None


def _anchored(plan: Plan, cell: Cell, parked: set[Cell]) -> bool:
    near = [other for other in neighbours(cell) if other in parked]
    if len(near) >= 3 and plan.spacing_m <= plan.range_m:
        return True  # no three of a cell's neighbours are on one line
    offsets = np.array(list(parked)) - cell
    q, r = offsets.T
    ranges_m = plan.spacing_m * np.hypot(q + r / 2, r * ROW_PITCH)
    heard = offsets[ranges_m <= plan.range_m * (1 + 1e-9)]
    return len(heard) >= 3 and bool(np.linalg.matrix_rank(heard - heard[0]) == 2)


def _sequence_faults(plan: Plan) -> Iterator[str]:
    """Drones fly by the sequences, so they must say what the moves say."""
    if (given := plan.sequences) is None or not all(plan.moves):
        return
    if given.s + given.s_r != [move[0] for move in plan.moves]:
        yield "the sequences s and s_r are not where the moves start"
    if given.t + given.t_r != [move[-1] for move in plan.moves]:
        yield "the sequences t and t_r are not where the moves end"
