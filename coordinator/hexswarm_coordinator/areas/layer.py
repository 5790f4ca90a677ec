"""What every reader returns, and the checks and limits that they share."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

import numpy as np
import shapely
from numpy.typing import ArrayLike

from hexswarm.geometry.lattice import Floats, Point2
from hexswarm_coordinator.geo import unflatten

MAX_VERTICES = 1_000_000
MAX_NESTING = 64
MAX_COORDINATE = 1e12
LON_LAT = "OGC:CRS84"
TOO_DEEP = f"is nested deeper than the limit of {MAX_NESTING} levels"

_CIRCLE_SIDES = 128

Rings: TypeAlias = list[Floats]
"""A polygon as drawn, valid or not: the outer ring, then the holes, each rows of `x, y`."""


class Unreadable(Exception):
    """The place and the cause. `read_area` adds the file."""


@dataclass(frozen=True)
class Feature:
    name: str
    polygons: list[Rings]
    by_default: bool = True
    """False if it counts only when it is asked for."""


@dataclass(frozen=True)
class Layer:
    """A file's polygons, in its own coordinates: `x` east or right, `y` north or up."""

    features: list[Feature]
    crs: str | None
    """As pyproj reads it. None for a drawing without units."""
    exclusions: list[Floats] = field(default_factory=list)
    """Rings that are cut out of every feature."""
    warnings: tuple[str, ...] = ()


def ring(points: ArrayLike, place: str) -> Floats:
    """Checked rows of `x, y`. The last need not repeat the first."""
    rows = np.asarray(points, dtype=float).reshape(-1, 2)
    check_vertices(len(rows))
    unsound = np.flatnonzero(~(np.abs(rows) <= MAX_COORDINATE).all(axis=1))
    if unsound.size:
        x, y = rows[unsound[0]]
        raise Unreadable(f"{place}: vertex {unsound[0] + 1} is not a position: {x:g}, {y:g}")
    if len(rows) < 3:
        raise Unreadable(f"{place}: a ring needs 3 vertices, and this has {len(rows)}")
    return rows


def circle(centre: Point2, radius_m: float, place: str) -> Floats:
    """A ring of `lon, lat` round a `(lon, lat)`."""
    if not 0 < radius_m < 1e6:
        raise Unreadable(f"{place}: {radius_m:g} m is not a circle's radius")
    if not abs(centre[1]) <= 90:
        raise Unreadable(f"{place}: {centre[1]:g} is not a latitude")
    angles = np.linspace(0, 2 * np.pi, _CIRCLE_SIDES, endpoint=False)
    rim_m = radius_m * np.column_stack([np.cos(angles), np.sin(angles)])
    return ring(unflatten(rim_m, centre), place)


def check_vertices(count: int) -> None:
    if count > MAX_VERTICES:
        raise Unreadable(f"has more vertices than the limit of {MAX_VERTICES:,}: simplify it")


def polygons_in(geometry: shapely.Geometry) -> list[shapely.Polygon]:
    """Lines, points and empty parts are left out."""
    if isinstance(geometry, shapely.Polygon):
        return [] if geometry.is_empty else [geometry]
    if isinstance(geometry, shapely.MultiPolygon | shapely.GeometryCollection):
        return [polygon for part in geometry.geoms for polygon in polygons_in(part)]
    return []


def rings_of(geometry: shapely.Geometry, place: str) -> list[Rings]:
    return [
        [ring(shapely.get_coordinates(each), place) for each in shapely.get_rings(polygon)]
        for polygon in polygons_in(geometry)
    ]


def name_of(path: Path) -> str:
    """A file's name need not be valid Unicode, and a plan's must."""
    return os.fsencode(path.stem).decode(errors="replace")
