"""Heights of the ground, from a GeoTIFF, an SRTM tile or an ASCII grid, packed or not.

GDAL is given one file and one driver, and no sight of the folder. So it follows no name in a file.
"""

import contextlib
import gzip
import math
import re
import shutil
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any, Literal

import numpy as np
import pyproj
import rasterio
from rasterio.errors import RasterioError
from rasterio.windows import Window
from scipy.ndimage import map_coordinates

from hexswarm.errors import InputError
from hexswarm.geometry.lattice import Floats
from hexswarm_coordinator.areas.layer import LON_LAT, Unreadable
from hexswarm_coordinator.geo import WGS84

_FOOT_M = 0.3048
_FEET = re.compile(r"\b(ft|ftus|feet|foot)\b")
_LOWEST_M, _HIGHEST_M = -500.0, 9000.0
"""Anything beyond stands for a void, whether the file says so or not."""
_MOST_UNPACKED_BYTES, _MOST_PIXELS = 2 << 30, 64_000_000
_SUFFIXES = (".tif", ".tiff", ".hgt", ".asc")
_OF_HEIGHTS = re.compile(r"[_.-](dem|dtm|dsm)\.\w+$")
"""Some downloads come with masks and counts beside the heights."""
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_TILE = re.compile(r"[ns]\d\d[ew]\d\d\d", re.IGNORECASE)
_ALONE = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO"}
_DAMAGED = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, NotImplementedError)


@dataclass(frozen=True)
class Terrain:
    """The window of a file that was asked for."""

    pixels_m: Floats
    """NaN in a void."""
    to_pixels: Floats
    to_file: pyproj.Transformer
    pixel_m: float
    notes: tuple[str, ...]

    def heights_m(self, lon_lat: Floats) -> Floats:
        """NaN in and beside a void, and beyond the file."""
        columns, rows = _pixels(self.to_pixels, self.to_file, lon_lat)
        height, width = self.pixels_m.shape
        inside = (rows >= 0) & (rows <= height) & (columns >= 0) & (columns <= width)
        heights_m = np.full(len(lon_lat), np.nan)
        if inside.any():
            places = [rows[inside] - 0.5, columns[inside] - 0.5]
            heights_m[inside] = map_coordinates(self.pixels_m, places, order=1, mode="nearest")
        return heights_m


def _pixels(to_pixels: Floats, to_file: pyproj.Transformer, lon_lat: Floats) -> Floats:
    """A row of columns, and one of rows."""
    return to_pixels[:2] @ np.array([*to_file.transform(*lon_lat.T), np.ones(len(lon_lat))])


def read_terrain(path: Path, round_lon_lat: Floats, unit: Literal["m", "ft"] | None) -> Terrain:
    """As far as it lies inside this ring. `unit` overrules what the file says of its heights."""
    try:
        with _unpacked(path) as file, rasterio.Env(**_ALONE), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with rasterio.open(file.resolve(), driver=_driver(file)) as dataset:
                return _window(dataset, round_lon_lat, unit)
    except Unreadable as error:
        raise InputError(f"{path}: {error}") from error
    except (RasterioError, pyproj.exceptions.ProjError, *_DAMAGED) as error:
        cause = str(error.__cause__ or error).rpartition("/")[2][:200]
        raise InputError(f"{path}: is damaged, or holds no terrain: {cause}") from error
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from error


@contextlib.contextmanager
def _unpacked(path: Path) -> Iterator[Path]:
    if path.exists() and not path.is_file():
        raise Unreadable("is not a file")
    start = _start(path)
    with tempfile.TemporaryDirectory() as folder:
        if start.startswith(b"PK"):
            with zipfile.ZipFile(path) as archive:
                name = _member(archive.namelist())
                beside = name.rpartition(".")[0].lower() + ".prj"
                file = Path(folder, PurePosixPath(name).name)
                _copy(archive.open(name), file)
                for other in (one for one in archive.namelist() if one.lower() == beside):
                    _copy(archive.open(other), file.with_suffix(".prj"))
        elif start.startswith(b"\x1f\x8b"):
            file = Path(folder, path.stem)
            with gzip.open(path) as packed:
                _copy(packed, file)
            if (system := path.with_suffix("").with_suffix(".prj")).is_file():
                shutil.copy(system, file.with_suffix(".prj"))
        else:
            file = path
        yield file


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(1024)


def _member(names: list[str]) -> str:
    names = [name for name in names if not PurePosixPath(name).name.startswith("._")]
    names = [name for name in names if name.lower().endswith(_SUFFIXES)]
    names = [name for name in names if _OF_HEIGHTS.search(name.lower())] or names
    if len(names) > 1:
        raise Unreadable(
            f"holds {len(names)} grids ({', '.join(names[:5])}): unpack it and name one"
        )
    if not names:
        raise Unreadable(f"holds no terrain, which would end in {', '.join(_SUFFIXES)}")
    return names[0]


def _copy(source: IO[bytes] | gzip.GzipFile, path: Path) -> None:
    with source, path.open("wb") as file:
        while chunk := source.read(1 << 20):
            if file.tell() > _MOST_UNPACKED_BYTES:
                raise Unreadable(
                    f"unpacks to over {_MOST_UNPACKED_BYTES >> 30} GiB: unpack it first"
                )
            file.write(chunk)


def _driver(path: Path) -> str:
    start = _start(path)
    if start.startswith(_TIFF):
        return "GTiff"
    if re.match(rb"\s*(ncols|nrows|[xy]llc)", start, re.IGNORECASE):
        return "AAIGrid"
    if path.suffix.lower() != ".hgt":
        raise Unreadable("is not a GeoTIFF, an SRTM .hgt or an ASCII grid")
    if not _TILE.match(path.name):
        raise Unreadable("only its name says where a tile lies, so it must begin like N44W072")
    return "SRTMHGT"


def _window(dataset: Any, round_lon_lat: Floats, unit: str | None) -> Terrain:
    if dataset.count > 2:
        raise Unreadable(f"has {dataset.count} bands, so it is a picture and not heights")
    crs, notes = _system(dataset)
    to_file = pyproj.Transformer.from_crs(LON_LAT, crs.to_2d(), always_xy=True)
    to_pixels = np.reshape(~dataset.transform, (3, 3))
    ring = _pixels(to_pixels, to_file, round_lon_lat)
    size = np.array([dataset.width, dataset.height])
    if not np.isfinite(ring).all() or (ring.min(1) > size).any() or (ring.max(1) < 0).any():
        x, y = dataset.xy(dataset.height // 2, dataset.width // 2)
        lon, lat = to_file.transform(x, y, direction="INVERSE")
        raise Unreadable(f"does not cover the flight: its middle is at {lat:.4f},{lon:.4f}")
    low = np.maximum(np.floor(ring.min(axis=1)) - 1, 0).astype(int)
    window = Window(*low, *(np.minimum(np.ceil(ring.max(axis=1)) + 1, size).astype(int) - low))
    if window.width * window.height > _MOST_PIXELS:
        raise Unreadable(
            f"has over {_MOST_PIXELS:,} heights under the flight: export a coarser one"
        )
    pixels = dataset.read(1, window=window, masked=True).astype(float).filled(np.nan)
    unit_m = _unit_m(dataset, crs, unit)
    notes += ["its heights are in feet"] * (unit_m != 1 and unit is None)
    pixels_m = (pixels * dataset.scales[0] + dataset.offsets[0]) * unit_m
    pixels_m[~((pixels_m > _LOWEST_M) & (pixels_m < _HIGHEST_M))] = np.nan
    round_m = WGS84.line_length(*round_lon_lat.T)
    pixel_m = round_m / np.hypot(*np.diff(ring, axis=1)).sum()
    to_pixels[:2, 2] -= low
    return Terrain(pixels_m, to_pixels, to_file, pixel_m, tuple(notes))


def _system(dataset: Any) -> tuple[pyproj.CRS, list[str]]:
    if dataset.transform.is_identity or dataset.transform.is_degenerate:
        raise Unreadable("does not say where it lies: export it as a GeoTIFF")
    if dataset.crs:
        return pyproj.CRS.from_wkt(dataset.crs.to_wkt(version="WKT2_2019")), []
    west, south, east, north = map(abs, dataset.bounds)
    if max(west, east) > 181 or max(south, north) > 91 or max(dataset.res) > 0.01:
        raise Unreadable("has no coordinate system: an ASCII grid needs its .prj file beside it")
    return pyproj.CRS(LON_LAT), ["it has no coordinate system, and is taken to be in WGS 84"]


def _unit_m(dataset: Any, crs: pyproj.CRS, unit: str | None) -> float:
    said = (unit or dataset.units[0] or "").lower()
    if said:
        if _FEET.search(said.replace("_", " ").replace("-", " ")):
            return _FOOT_M
        if said == "m" or said.startswith(("metre", "meter")):
            return 1.0
        raise Unreadable(f'has heights in {said!r}: set ground.terrain_unit to "m" or "ft"')
    for axis in crs.axis_info:
        if axis.direction == "up":
            return float(axis.unit_conversion_factor)
    if crs.is_projected and not math.isclose(crs.axis_info[0].unit_conversion_factor, 1):
        raise Unreadable(
            "has its map in feet, and does not say what its heights are in: "
            'set ground.terrain_unit to "m" or "ft"'
        )
    return 1.0
