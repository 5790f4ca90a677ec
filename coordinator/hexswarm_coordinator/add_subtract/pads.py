"""Where the spares wait: on the ground, out from under every flight, and in radio range."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.spatial import KDTree

from hexswarm.geometry.chain import USABLE_RANGE
from hexswarm.geometry.lattice import Cell, centres
from hexswarm.geometry.orbit import SEED_CELLS
from hexswarm_coordinator.add_subtract.ribbons import idle_cells


def spare_cells(
    spares: int,
    idle: Sequence[Cell],
    moves: Iterable[Sequence[Cell]],
    *,
    spacing_m: float,
    range_m: float,
    altitude_m: float,
) -> list[Cell]:
    """Cells of the idle half-plane that no move passes: `spares` of them, or all that are in range.

    Those that hear three drones in the air come first, then those that hear three on their pads;
    among equals, the nearest to the seeds.
    """
    passed = {cell for move in moves for cell in move}
    beyond = idle_cells(4 * (len(idle) + spares) + 30)  # well past the movers' lane round the idle
    free = [cell for cell in beyond if cell not in passed]
    free_m = centres(free, spacing_m)
    heard_m, _ = KDTree(centres([*SEED_CELLS, *idle], spacing_m)).query(free_m, k=3)
    nearest_m, _, third_m = np.transpose(heard_m)
    reach_m = USABLE_RANGE * range_m
    from_seeds_m = np.hypot(*free_m.T).round(6)
    order = np.lexsort((from_seeds_m, third_m > reach_m, np.hypot(third_m, altitude_m) > reach_m))
    return [free[index] for index in order if nearest_m[index] <= range_m * (1 + 1e-9)][:spares]
