"""What every reader of models returns, and the checks that they share."""

from dataclasses import dataclass

import numpy as np

from hexswarm.geometry.lattice import Floats, Ints
from hexswarm_coordinator.areas.layer import MAX_COORDINATE, OverLimit, Unreadable

MOST_TRIANGLES = 500_000


@dataclass(frozen=True)
class Mesh:
    corners: Floats
    """Rows of x, y, z, in the file's own axes and unit."""
    triangles: Ints
    """Rows of three corners."""

    def __post_init__(self) -> None:
        if not len(self.triangles):
            raise Unreadable("holds no triangles: export the model as a mesh")
        if not (np.abs(self.corners) <= MAX_COORDINATE)[self.triangles].all():
            raise Unreadable("has a corner that is not a finite place")


def check_triangles(count: int) -> None:
    if count > MOST_TRIANGLES:
        raise OverLimit(
            f"has {count:,} triangles, and the limit is {MOST_TRIANGLES:,}: decimate it"
        )


def corner_of(words: list[str], line: int) -> tuple[float, float, float]:
    """From the words after a line's keyword. Some exporters write their country's decimal comma."""
    try:
        x, y, z = (float(word.rstrip(",").replace(",", ".")) for word in words[:3])
    except ValueError:
        found = " ".join(words)[:60]
        raise Unreadable(f"line {line}: expected a corner's x, y and z, not {found!r}") from None
    return x, y, z
