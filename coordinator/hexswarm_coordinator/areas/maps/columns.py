"""Finds a table's separator, and its columns of latitude and longitude."""

import csv
import functools
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

from hexswarm.formats.typed import angle, position
from hexswarm.geometry.lattice import Point2

_HEADINGS = (
    (
        r"lat(itud[a-z]*|titude)?|breite(ngrad)?|breedte(graad)?|широта|纬度|緯度",
        r"(lon|lng|long)(t?itud[a-z]*)?|lae?nge(ngrad)?|lengte(graad)?|долгота|经度|経度",
    ),
    (r"y(coord)?|north(ing)?", r"x(coord)?|east(ing)?"),
)
_UNITS_M = {
    r"m|met(er|re)s?|meter[ns]|metros?": 1.0,
    r"km|kilomet(er|re)s?": 1000.0,
    r"cm": 0.01,
    r"mm": 0.001,
    r"ft|feet|foot": 0.3048,
    r"yd|yards?": 0.9144,
}
_WHOLE_ROW = "\n"
_SEPARATORS = "\t;|, "
_SAMPLE_ROWS = 40
_MOST_COLUMNS = 256


@dataclass(frozen=True)
class Columns:
    separator: str
    lat: slice
    """Several, if degrees, minutes and seconds have a column each."""
    lon: slice | None = None
    """None if one cell has both."""
    first_row: int = 0
    """The one below the heading, if there is a heading."""
    width: int = _MOST_COLUMNS
    """A row with more cells has a separator inside a number."""
    south: bool = False
    west: bool = False
    """The heading says so, and the numbers may then have no sign."""
    are_axes: bool = False
    """Headed x and y, or east and north, which need not be degrees."""
    units_m: tuple[float, float] | None = None
    """Of x and y, if the heading names a unit of length."""

    def lat_lon(self, row: str) -> Point2 | None:
        cells = _cells(row, self.separator)
        if self.lon is None:
            return _pair("".join(cells[self.lat]))
        if any(map(str.isdigit, cells[self.width :])):
            return None
        letters = _hemispheres(cells, self.lat, self.lon)
        lat = angle(" ".join(cells[self.lat]) + letters[:1])
        lon = angle(" ".join(cells[self.lon]) + letters[1:])
        if lat is None or lon is None or (lat.axis and lat.axis == lon.axis):
            return None
        if lat.axis == "lon" or lon.axis == "lat":
            return lon.degrees, lat.degrees
        return (
            -abs(lat.degrees) if self.south and not lat.axis else lat.degrees,
            -abs(lon.degrees) if self.west and not lon.axis else lon.degrees,
        )

    def cells(self, row: str) -> list[str]:
        """Those of both columns, as written."""
        cells = _cells(row, self.separator)
        return cells[self.lat] + (cells[self.lon] if self.lon else [])

    def named(self, heading: str, row: str) -> dict[str, str]:
        """A row's cells, by the heading above each."""
        return dict(zip(_cells(heading, self.separator), _cells(row, self.separator), strict=False))

    def has_half(self, row: str) -> bool:
        """Whether either column, under a heading, holds an angle."""
        if not (self.first_row and self.lon):
            return False
        cells = _cells(row, self.separator)
        return any(angle(" ".join(cells[column])) for column in (self.lat, self.lon))


def find_columns(rows: list[str]) -> Columns:
    """Of all that the top of the table suggests, the first that reads the most rows."""
    sample = rows[:_SAMPLE_ROWS]

    def rows_read(columns: Columns) -> int:
        return sum(columns.lat_lon(row) is not None for row in sample[columns.first_row :])

    headed = [each for separator in _SEPARATORS for each in _by_heading(sample, separator)]
    if any(map(rows_read, headed)):
        return max(headed, key=lambda columns: (rows_read(columns), columns.first_row))
    bare = [each for separator in _SEPARATORS for each in _by_content(sample, separator)]
    best = max([Columns(_WHOLE_ROW, slice(1)), *bare], key=rows_read)
    if headed and best.lon is None:  # such as "lon,lat" above cells that hold both
        named = headed[-1]
        if named.lon and named.lon.start < named.lat.start:
            return named
    return best


@functools.lru_cache(maxsize=_SAMPLE_ROWS)  # every guess at the columns reads them again
def _cells(row: str, separator: str) -> list[str]:
    row = re.sub(r"(?<=\d)\s*#.*", "", row)
    if separator == " ":
        cells = row.split()
    elif separator == _WHOLE_ROW:
        cells = [row.strip(_SEPARATORS)]
    else:
        try:
            cells = next(csv.reader([row], delimiter=separator, skipinitialspace=True), [])
        except csv.Error:
            cells = []
    # Spreadsheets write ="47.1" and '47.1 to keep a number as text.
    return [re.sub(r'^="(.*)"$|^\'', r"\1", cell.strip()) for cell in cells[:_MOST_COLUMNS]]


def _pair(cell: str) -> Point2 | None:
    # "47,1" is one angle, and "47,1,8,5" may be four columns.
    if angle(cell) or re.fullmatch(r"[-\d,]*", cell):
        return None
    try:
        return position(cell)
    except ValueError:
        return None


def _hemispheres(cells: list[str], lat: slice, lon: slice) -> str:
    """N or S and E or W, if they have columns of their own beside the numbers."""
    for first, second in ((lat.stop, lon.stop), (lat.start - 1, lon.start - 1)):
        letters = "".join(cells[first : first + 1] + cells[second : second + 1]).upper()
        if re.fullmatch("[NS][EW]|[EW][NS]", letters):
            return letters
    return ""


def _by_heading(rows: list[str], separator: str) -> Iterator[Columns]:
    for patterns in _HEADINGS:
        for index, row in enumerate(rows):
            headings = [_words(cell) for cell in _cells(row, separator)]
            lat, lon = (_headed(headings, pattern) for pattern in patterns)
            if lat and lon and lat != lon:
                south = _only(headings[lat.start], ("s", "south"), ("n", "north"))
                west = _only(headings[lon.start], ("w", "west"), ("e", "east"))
                are_axes = patterns is _HEADINGS[1]
                x_m, y_m = (_unit_m(headings[column.start]) for column in (lon, lat))
                units_m = (x_m or y_m, y_m or x_m) if are_axes and (x_m or y_m) else None
                place = separator, lat, lon, index + 1, len(headings)
                yield Columns(*place, south, west, are_axes, units_m)


def _unit_m(words: list[str]) -> float:
    """Or 0. In "Y (D M S)" the M is for minutes."""
    units = (m for name, m in _UNITS_M.items() if any(re.fullmatch(name, word) for word in words))
    return 0.0 if {"d", "deg"} & set(words) else next(units, 0.0)


def _only(words: list[str], these: tuple[str, ...], nor: tuple[str, ...]) -> bool:
    """As in "Latitude (S)", but not in "Lat N/S" or "Lat (D M S)"."""
    return any(word in these for word in words) and not {*nor, "m"} & set(words)


def _words(heading: str) -> list[str]:
    spaced = re.sub(r"(?<=[A-Za-z]{3})(?=[A-Z][a-z])", " ", heading)
    plain = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", spaced))
    return re.findall(r"[^\W\d_]+", plain.lower())


def _headed(headings: list[list[str]], pattern: str) -> slice | None:
    for start, words in enumerate(headings):
        if any(re.fullmatch(pattern, word) for word in words):
            stop = start + 1
            for unit in ("min", "se"):
                if stop < len(headings) and any(w.startswith(unit) for w in headings[stop][-1:]):
                    stop += 1
                else:
                    break
            return slice(start, stop)
    return None


def _by_content(rows: list[str], separator: str) -> Iterator[Columns]:
    table = [_cells(row, separator) for row in rows]
    angles = {
        column: [one for cells in table if (one := angle("".join(cells[column : column + 1])))]
        for column in range(max(map(len, table), default=0))
    }
    most = max(map(len, angles.values()), default=0)
    numeric = [column for column, found in angles.items() if len(found) > most / 2]
    # Among more than two, whole numbers only count the rows.
    fine = [c for c in numeric if len(numeric) == 2 or any(a.degrees % 1 for a in angles[c])]
    if len(fine) >= 2 and numeric.index(fine[1]) == numeric.index(fine[0]) + 1:
        yield Columns(separator, slice(fine[0], fine[0] + 1), slice(fine[1], fine[1] + 1))
    for column in angles:
        yield Columns(separator, slice(column, column + 1))
