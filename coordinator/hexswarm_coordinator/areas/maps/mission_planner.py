"""Mission Planner's fence, saved as a waypoint file."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple, TypeAlias

from hexswarm.geometry.lattice import Floats, Point2
from hexswarm_coordinator.areas.layer import (
    LON_LAT,
    Feature,
    Layer,
    Unreadable,
    check_vertices,
    circle,
    ring,
)
from hexswarm_coordinator.areas.source import Source

# MAVLink's MAV_CMD_NAV_FENCE_* commands.
_POLYGON_IN, _POLYGON_OUT, _CIRCLE_IN, _CIRCLE_OUT = 5001, 5002, 5003, 5004
_COLUMNS = 12

_Line: TypeAlias = tuple[int, str]


class _FenceItem(NamedTuple):
    line: int
    command: float
    size: float
    """A polygon's count of vertices, or a circle's radius in metres."""
    lon_lat: Point2


def read(source: Source) -> Layer:
    text = source.text()
    check_vertices(text.count("\n"))
    stripped = (line.partition("#")[0].strip() for line in text.split("\n"))
    lines = [(number, line) for number, line in enumerate(stripped, 1) if line]
    return _fence_items(lines[1:], bool(source.request.zones))


def _numbers(line: _Line) -> list[float]:
    number, text = line
    # Under some Windows languages Mission Planner writes decimal commas, between spaces.
    decimal_commas = (
        "." not in text and not re.search(r",\s|\s,", text) and re.search(r"[\s;]", text)
    )
    fields = re.split(r"[\s,;]+", text.replace(",", ".") if decimal_commas else text)
    try:
        values = [float(field.replace("−", "-")) for field in fields if field]
    except ValueError:
        values = []
    if len(values) != _COLUMNS:
        raise Unreadable(f"line {number}: expected {_COLUMNS} numbers, not {text[:60]!r}")
    return values


def _fence_items(lines: list[_Line], zones: bool) -> Layer:
    rows = ((line[0], _numbers(line)) for line in lines)
    items = (_FenceItem(number, row[3], row[4], (row[9], row[8])) for number, row in rows)
    features, exclusions = [], []
    for command, outline in _zones(items):
        if command in (_POLYGON_IN, _CIRCLE_IN):
            features.append(Feature("", [[outline]]))
        else:
            exclusions.append(outline)
    if not (features or (zones and exclusions)):
        raise Unreadable("has no inclusion polygon or circle: save the fence, not the mission")
    return Layer(features, LON_LAT, exclusions, [each.polygons[0][0] for each in features])


def _zones(items: Iterator[_FenceItem]) -> Iterator[tuple[float, Floats]]:
    for first in items:
        place = f"line {first.line}"
        if first.command in (_CIRCLE_IN, _CIRCLE_OUT):
            yield first.command, circle(first.lon_lat, first.size, place)
        elif first.command in (_POLYGON_IN, _POLYGON_OUT):
            if not 3 <= first.size < 1e6:
                raise Unreadable(f"{place}: {first.size:g} is not a polygon's count of vertices")
            run = [first, *islice(items, int(first.size) - 1)]
            alike = [each for each in run if each[1:3] == (first.command, first.size)]
            if len(alike) != first.size:
                raise Unreadable(
                    f"{place}: starts a polygon of {first.size:g} vertices, "
                    f"but has only {len(alike)}"
                )
            yield first.command, ring([each.lon_lat for each in run], place)
