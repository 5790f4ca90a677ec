"""One row of an export."""

from dataclasses import dataclass

from hexswarm.geometry.lattice import Cell, Point2, Point3


@dataclass(frozen=True)
class Place:
    kind: str
    """`seed`, `pad`, `spare` or `target`."""
    name: str
    """Its kind, and its number."""
    position_m: Point3
    world: Point2
    """`(lon, lat)`, or metres east and north if the plan is off the map."""
    cell: Cell | None
