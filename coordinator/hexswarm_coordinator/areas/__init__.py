"""Reads an area from the file that a user drew it in. `docs/areas.md` lists the formats."""

import importlib
import math
from pathlib import Path

from hexswarm.errors import InputError
from hexswarm.formats.files import read_bytes
from hexswarm.geometry.lattice import Point2
from hexswarm_coordinator.areas.area import Area, CellArea
from hexswarm_coordinator.areas.assemble import assemble
from hexswarm_coordinator.areas.layer import Layer, Unreadable

__all__ = ["Area", "CellArea", "read_area"]

# Each module has `read(data, path)`. It is imported on use, since its library may be slow to load.
_READERS = {
    ".geojson": "json_file",
    ".json": "json_file",
    ".plan": "json_file",
    ".kml": "kml",
    ".kmz": "archive",
    ".zip": "archive",
    ".shp": "esri",
    ".poly": "mission_planner",
    ".fen": "mission_planner",
    ".waypoints": "mission_planner",
    ".txt": "mission_planner",
    ".wkt": "wkt",
    ".svg": "svg",
    ".png": "bitmap",
    ".bmp": "bitmap",
}


def read_area(
    path: Path | str,
    *,
    feature: str | int | None = None,
    width_m: float | None = None,
    at: Point2 | None = None,
) -> Area | CellArea:
    """The union of a file's polygons, or the one `feature` with this name or number, from 1.

    A drawing without units is made `width_m` wide, and its centre put `at` a `(lat, lon)`.
    """
    path = Path(path)
    data = read_bytes(path)
    try:
        _check_options(width_m, at)
        content = _parse(data, path)
        if isinstance(content, Layer):
            return assemble(content, path, feature, width_m, at)
        if (feature, width_m, at) != (None, None, None):
            raise Unreadable("a cell file is used as it stands: drop --feature, --width and --at")
        return content
    except Unreadable as error:
        raise InputError(f"{path}: {error}") from error


def _check_options(width_m: float | None, at: Point2 | None) -> None:
    if width_m is not None and not 0 < width_m < math.inf:
        raise Unreadable(f"--width {width_m:g} must be a positive number of metres")
    if at is not None and not (abs(at[0]) <= 90 and abs(at[1]) <= 180):
        raise Unreadable(f"--at {at[0]:g},{at[1]:g} is not a latitude and then a longitude")


def _parse(data: bytes, path: Path) -> Layer | CellArea:
    reader = _READERS.get(path.suffix.lower())
    if reader is None:
        raise Unreadable(f"is not a kind of area that hexswarm reads: {' '.join(_READERS)}")
    if not data.strip():
        raise Unreadable("is empty")
    content: Layer | CellArea = importlib.import_module(f"{__name__}.{reader}").read(data, path)
    return content
