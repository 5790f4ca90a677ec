"""A table of corners, as a spreadsheet or Mission Planner (`.poly`, `.fen`) saves it."""

import re
from itertools import dropwhile

import numpy as np

from hexswarm.formats.typed import angle
from hexswarm.geometry.lattice import Point2
from hexswarm_coordinator.areas.layer import (
    LON_LAT,
    Feature,
    Layer,
    OverLimit,
    Unreadable,
    check_vertices,
    name_among,
    relief_m,
    ring,
)
from hexswarm_coordinator.areas.maps.columns import Columns, find_columns
from hexswarm_coordinator.areas.source import Source

MAX_ROW_CHARACTERS = 10_000

_MISSION_PLANNER = (".poly", ".fen")
_EMPTY = re.compile(r"[\W_]*")
# In a spreadsheet "#" also heads a column, numbers a row, or starts an error such as #DIV/0!.
_NO_COMMENT = re.compile(r"\s*#(\d*[\t;|,]|N/A|NV\b|[A-Z/0]+[!?])")
_TOTAL = re.compile(r"\W*(grand total|totals?|sum|summe|average|mean)\b", re.IGNORECASE)
_WORD = re.compile(r"[^\W\d]{2}|^\D*$")
_DEGREES = re.compile(r"(?<![\d.])\d+\.\d{3}|(?<![\d,.])\d+,\d{3}|\d°")
_HEMISPHERE = re.compile(r"\b[NS] ?\d|[^A-Za-z][NS]\b")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_HEIGHT = re.compile(r"(ele(v|vation)?|alt(itude)?|height|h(ö|oe)he|z)(?![a-z])", re.IGNORECASE)
_WIDEST_DEG = 2.0
_FARTHEST_LOCAL_M = 20_000
"""Larger numbers are a map's grid, such as UTM."""
_IN_METRES = 'head the table "x [m],y [m]"'


def read(source: Source) -> Layer:
    text = source.text()
    check_vertices(text.count("\n"))
    lines = enumerate(text.split("\n"), 1)
    rows = [(number, line) for number, line in lines if not _is_skipped(line, source.suffix)]
    for number, line in rows:
        if len(line) > MAX_ROW_CHARACTERS:
            raise OverLimit(
                f"line {number}: is over the limit of {MAX_ROW_CHARACTERS:,} characters"
            )
    columns = find_columns([line for _, line in rows])

    def is_note(row: tuple[int, str]) -> bool:
        """A title or a remark. A corner with a slip in it must not pass for one."""
        line = row[1]
        is_corner = _DEGREES.search(line) or columns.lat_lon(line) or columns.has_half(line)
        return bool(_WORD.search(line)) and not is_corner

    corners = list(dropwhile(is_note, rows[columns.first_row :]))
    while corners and (is_note(corners[-1]) or _TOTAL.match(corners[-1][1])):
        corners.pop()
    if not corners:
        raise Unreadable("has no rows of latitude and longitude")
    if columns.are_axes and (layer := _off_the_map(corners, columns)):
        return layer
    points = [_lon_lat(*row, columns) for row in corners]
    heading = rows[columns.first_row - 1][1] if columns.first_row else ""
    cells = [columns.named(heading, line) for _, line in corners]
    zones, warnings = source.request.zones, []
    known = columns.first_row or source.suffix in _MISSION_PLANNER
    if not (known or _HEMISPHERE.search(corners[0][1])):
        warnings.append('the latitude is taken to come first: if not, head the table "lon,lat"')
    if zones == "obstacles" or (zones and len(points) < 3):
        features = [
            Feature(name_among(named), points=[np.array([point])], properties=named)
            for point, named in zip(points, cells, strict=True)
        ]
        return Layer(features, LON_LAT, warnings=tuple(warnings))
    outline = ring(points[_has_return_point(points, source.suffix) :], "the outline")
    if zones and source.suffix not in _MISSION_PLANNER:
        warnings.append("the rows are taken to be the corners of one polygon, in their order")
    if np.ptp(outline, axis=0).min() > _WIDEST_DEG:
        warnings.append(
            "the corners are read as degrees, and lie hundreds of kilometres apart. "
            f"If they are metres, {_IN_METRES}"
        )
    feature = Feature("", [[outline]], relief_m=_relief_m(cells))
    return Layer([feature], LON_LAT, warnings=tuple(warnings))


def _relief_m(rows: list[dict[str, str]]) -> float:
    heights = (angle(cell) for row in rows for key, cell in row.items() if _HEIGHT.match(key))
    return relief_m(height.degrees for height in heights if height)


def _off_the_map(corners: list[tuple[int, str]], columns: Columns) -> Layer | None:
    """If the heading names a unit of length, or the corners can be no site's degrees."""
    points = [columns.lat_lon(line) for _, line in corners]
    if columns.units_m and None in points:
        number, line = corners[points.index(None)]
        raise Unreadable(f"line {number}: expected an x and a y, not {line.strip()[:60]!r}")
    if None in points:
        return None
    x_y = np.array(points)[:, ::-1] * (columns.units_m or 1.0)
    is_local = np.abs(x_y).max() < _FARTHEST_LOCAL_M
    warnings = []
    if not columns.units_m:
        if not (is_local and np.ptp(x_y, axis=0).min() > _WIDEST_DEG):
            return None
        warnings.append('x and y are taken to be metres: if they are degrees, head them "lon,lat"')
    elif not is_local:
        warnings.append(
            "the table does not say which map's grid it is in, so the area is not on the map: "
            "save the corners in degrees, or give its middle with --at"
        )
    _check_marks([(number, cell) for number, line in corners for cell in columns.cells(line)])
    feature = Feature("", [[ring(x_y, "the outline")]])
    return Layer([feature], None, warnings=tuple(warnings), in_metres=True)


def _check_marks(cells: list[tuple[int, str]]) -> None:
    """Unlike degrees, lengths reach the thousands. Only other cells can tell what 1,240 is."""
    plain = "".join(cell for _, cell in cells if not _THOUSANDS.fullmatch(cell))
    decimal_marks = {",", "."} & set(plain) or {"."}
    for number, cell in cells:
        if (match := _THOUSANDS.fullmatch(cell)) and match[1] not in decimal_marks:
            raise Unreadable(
                f"line {number}: {cell!r} may be in the thousands: save it without that separator"
            )


def _is_skipped(line: str, suffix: str) -> bool:
    if line.lstrip().startswith("#"):
        return suffix in _MISSION_PLANNER or not _NO_COMMENT.match(line)
    return bool(_EMPTY.fullmatch(line))


def _lon_lat(number: int, line: str, columns: Columns) -> Point2:
    found = columns.lat_lon(line)
    if found is None:
        raise Unreadable(
            f"line {number}: expected a latitude and a longitude, not {line.strip()[:60]!r}"
        )
    lat, lon = found
    if not (abs(lat) <= 90 and abs(lon) <= 360):
        projected = max(abs(lat), abs(lon)) > 360
        raise Unreadable(
            f"line {number}: {lat:.10g} {lon:.10g} is not a latitude and then a longitude: "
            + (
                f"save the corners in degrees, or {_IN_METRES}"
                if projected
                else "are they swapped?"
            )
        )
    return lon, lat


def _has_return_point(points: list[Point2], suffix: str) -> bool:
    """A fence starts with one. The last row closes the ring, so it tells the first corner."""
    closed_at_second = len(points) > 2 and points[-1] == points[1]
    return closed_at_second or (suffix == ".fen" and points[-1] != points[0])
