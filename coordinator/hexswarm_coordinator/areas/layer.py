"""What every reader returns, and the checks and limits that they share."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
import shapely
from numpy.typing import ArrayLike

from hexswarm.geometry.lattice import Floats, Point2
from hexswarm_coordinator.areas.drawings.paint import Paint
from hexswarm_coordinator.geo import unflatten

MAX_VERTICES = 1_000_000
MAX_NESTING = 64
MAX_COORDINATE = 1e12
LON_LAT = "OGC:CRS84"
TOO_DEEP = f"is nested deeper than the limit of {MAX_NESTING} levels"

_CIRCLE_SIDES = 128
_NAME_KEYS = ("name", "title", "label")

Rings: TypeAlias = list[Floats]
"""A polygon as drawn, valid or not: the outer ring, then the holes, each rows of `x, y`."""


class Unreadable(Exception):
    """The place and the cause. `read_area` adds the file."""


class OverLimit(Unreadable):
    """Ends the reading, where another fault may cost only its feature."""


@dataclass(frozen=True)
class Feature:
    name: str
    polygons: list[Rings] = field(default_factory=list)
    lines: list[Floats] = field(default_factory=list)
    """Rows of `x, y`. One that closes is an outline."""
    groups: tuple[str, ...] = ()
    """The names of the layer or the folders that it is in."""
    by_default: bool = True
    """False if it counts only when it is asked for."""
    hidden: bool = False
    """Not shown by the program that saved it."""
    fault: str | None = None
    """Why it could not be read."""
    points: list[Floats] = field(default_factory=list)
    """Each one row of `x, y`. They enclose nothing, but can be kept out of."""
    properties: Mapping[str, object] = field(default_factory=dict)
    relief_m: float = 0.0
    """From its lowest vertex to its highest, if the file gives them heights."""


@dataclass(frozen=True)
class Layer:
    """A file's features, in its own coordinates: `x` east or right, `y` north or up."""

    features: list[Feature]
    crs: str | None
    """As pyproj reads it. None for a drawing without units."""
    exclusions: list[Floats] = field(default_factory=list)
    """Rings that are cut out of every feature, and that no drone may enter."""
    fence: list[Floats] = field(default_factory=list)
    """Rings that no drone may leave."""
    warnings: tuple[str, ...] = ()
    traced: bool = False
    """From a picture, in which the reader has already picked the features that were asked for."""
    in_metres: bool = False
    """Though it has no `crs`."""
    paint: Paint | None = None


def feature_or_fault(name: str, read: Callable[[], Feature]) -> Feature:
    """So that one broken feature does not spoil a file."""
    try:
        return read()
    except OverLimit:
        raise
    except Unreadable as error:
        return Feature(name, fault=str(error))


def name_among(properties: Mapping[str, object], otherwise: Iterable[object] = ()) -> str:
    """Only text counts: a numeric id would be mistaken for the feature's number."""
    known = {key.lower(): value for key, value in properties.items()}
    alike = [value for key, value in known.items() if "name" in key]
    names = (*map(known.get, _NAME_KEYS), *otherwise, *alike)
    return next((name.strip() for name in names if isinstance(name, str) and name.strip()), "")


def line(points: ArrayLike, place: str) -> Floats:
    """Checked rows of `x, y`."""
    rows = np.asarray(points, dtype=float).reshape(-1, 2)
    check_vertices(len(rows))
    unsound = np.flatnonzero(~(np.abs(rows) <= MAX_COORDINATE).all(axis=1))
    if unsound.size:
        x, y = rows[unsound[0]]
        raise Unreadable(f"{place}: vertex {unsound[0] + 1} is not a position: {x:g}, {y:g}")
    return rows


def relief_m(heights_m: Iterable[object]) -> float:
    numbers = [z for z in heights_m if isinstance(z, int | float) and abs(z) < MAX_COORDINATE]
    return float(max(numbers) - min(numbers)) if numbers else 0.0


def ring(points: ArrayLike, place: str) -> Floats:
    """A line round something. The last row need not repeat the first."""
    rows = line(points, place)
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
        raise OverLimit(f"has more vertices than the limit of {MAX_VERTICES:,}: simplify it")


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


def points_of(geometry: shapely.Geometry, place: str) -> list[Floats]:
    if isinstance(geometry, shapely.Point):
        return [] if geometry.is_empty else [line(shapely.get_coordinates(geometry), place)]
    if isinstance(geometry, shapely.MultiPoint | shapely.GeometryCollection):
        return [each for part in geometry.geoms for each in points_of(part, place)]
    return []


def feature_of(name: str, geometry: shapely.Geometry, place: str) -> Feature:
    return Feature(
        name,
        rings_of(geometry, place),
        lines_of(geometry, place),
        points=points_of(geometry, place),
        relief_m=relief_m(shapely.get_coordinates(geometry, include_z=True)[:, 2].tolist()),
    )


def lines_of(geometry: shapely.Geometry, place: str) -> list[Floats]:
    if isinstance(geometry, shapely.LineString):
        return [line(shapely.get_coordinates(geometry), place)]
    if isinstance(geometry, shapely.MultiLineString | shapely.GeometryCollection):
        return [each for part in geometry.geoms for each in lines_of(part, place)]
    return []
