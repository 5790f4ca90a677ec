"""An area as read, before it is placed on a lattice."""

from dataclasses import dataclass, field

from shapely import MultiPolygon

from hexswarm.geometry.lattice import Cell, Point2
from hexswarm_coordinator.areas.drawings.paint import Paint


@dataclass(frozen=True)
class Area:
    name: str
    shape: MultiPolygon
    """Valid, with x to the east and y to the north. In metres if `sized`."""
    sized: bool
    centre: Point2 | None = None
    """The `(lon, lat)` of the shape's `(0, 0)`, if the area is on the map. See `geo`."""
    area_m2: float | None = None
    """Geodesic. None if the area is not on the map."""
    warnings: tuple[str, ...] = ()
    fence: "Area | None" = None
    """What the file itself says that drones must stay inside."""
    keep_out: "Area | None" = None
    """What the file itself says that they must stay out of."""
    cut: "Area | None" = None
    """The features that were cut out of it, whole. Nothing is to stand in them."""
    relief_m: float = 0.0
    """From its lowest vertex to its highest, if its file gives them heights."""
    paint: Paint | None = field(default=None, compare=False, repr=False)
    """A drawing's own colours."""


@dataclass(frozen=True)
class CellArea:
    """An area already on the lattice, used as it stands."""

    name: str
    cells: frozenset[Cell]
    """Holes included."""
    holes: frozenset[Cell]
