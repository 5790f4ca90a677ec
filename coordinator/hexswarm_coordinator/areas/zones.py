"""Keep-out areas and obstacles. Points and lines count too, and no feature is ever left out."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import shapely
from shapely import GeometryCollection

from hexswarm.errors import InputError
from hexswarm.formats import typed
from hexswarm.formats.files import read_bytes
from hexswarm.geometry.lattice import Floats
from hexswarm_coordinator.areas.assemble import continuous, crs_of, to_lon_lat
from hexswarm_coordinator.areas.choice import listing
from hexswarm_coordinator.areas.kinds import read_source
from hexswarm_coordinator.areas.layer import Feature, Layer, Unreadable, check_vertices
from hexswarm_coordinator.areas.outlines import with_outlines
from hexswarm_coordinator.areas.repair import valid_polygons
from hexswarm_coordinator.areas.source import Disk, Request, Source

_FOOT_M, _INCH_M = 0.3048, 0.0254
_TALLEST_M = 1000.0
_HEIGHT_KEY = re.compile(
    r"((building|tree|obstacle|est|max)\W?)?(height|hgt|ho?e?he|hauteur|altura|altezza|hoogte)"
    r"(\W?agl)?(\W*(in\W)?(?P<unit>m|metres|meters|ft|feet))?\W*"
)
_ROUGHLY = re.compile(r"^(~|≈|<=?|≤|ca\.?|approx\.?|about|up to)\s*|\s*agl$")
_FEET = re.compile(r"""([\d.,]+) ?(?:'|feet|foot)(?: ?(\d+) ?(?:"|''))?""")
_SPAN = re.compile(r"\d[\d.,]* ?m? ?(?:-|–|to|\.\.) ?(?=\d)")


class OffTheMap(InputError):
    """A file that is sound, but says nothing of where on Earth it lies."""


@dataclass(frozen=True)
class Zone:
    name: str
    """As messages call it."""
    lon_lat: GeometryCollection
    height_m: float | None = None


def read_zones(
    path: Path, kind: Literal["keep-out", "obstacles"]
) -> tuple[tuple[Zone, ...], list[str]]:
    """With what the user should know of how they were read."""
    source = Source(read_bytes(path), path.name, Disk(path), Request(zones=kind))
    try:
        layer = read_source(source)
        if not isinstance(layer, Layer) or layer.crs is None:
            raise OffTheMap(f"{path}: is not on the map, so {kind} cannot be taken from it")
        return _zones(layer, layer.crs, with_heights=kind == "obstacles")
    except Unreadable as error:
        raise InputError(f"{path}: {error}") from error


def _zones(layer: Layer, system: str, *, with_heights: bool) -> tuple[tuple[Zone, ...], list[str]]:
    features, notes, crs = layer.features, list(layer.warnings), crs_of(system)
    if layer.exclusions:
        features = [Feature("exclusion", [[outline]]) for outline in layer.exclusions]
        notes += ["its exclusions count, and not its fence or its survey"] * bool(layer.features)
    check_vertices(sum(len(rows) for each in features for rows in _vertices(each)))
    zones, empty, closed, unread = [], [], [], []
    for number, feature in enumerate(features, 1):
        name = repr(feature.name[:60]) if feature.name else f"number {number}"
        if feature.fault:
            raise Unreadable(f"{feature.fault}. Mend {name}, since it must not be left out")
        if not _vertices(feature):
            empty.append(name)
            continue
        outlines = [] if feature.polygons else with_outlines([feature])
        closed += [name] * bool(outlines)
        shape = _shape(feature, outlines, name, in_degrees=crs is None or crs.is_geographic)
        height_m, written = _height_m(feature.properties) if with_heights else (None, "")
        unread += [f"{name} ({written[:30]!r})" if written else name] * (height_m is None)
        zones.append(Zone(name, shape if crs is None else to_lon_lat(shape, crs), height_m))
    if not zones:
        raise Unreadable("has no polygon, line or point")
    if empty:
        notes.append(f"features without a place cannot be heeded: {listing(empty)}")
    if closed:
        notes.append(f"a closed line counts with all that it encloses: {listing(closed)}")
    if unread and with_heights:
        notes.append(
            f"without a height, and so never flown over: {listing(unread)}. "
            'Give each a "height" above the ground, such as 20 or "20 m"'
        )
    return tuple(zones), notes


def _vertices(feature: Feature) -> list[Floats]:
    rings = (ring for rings in feature.polygons for ring in rings)
    return [rows for rows in (*rings, *feature.lines, *feature.points) if len(rows)]


def _shape(
    feature: Feature, outlines: list[Feature], name: str, *, in_degrees: bool
) -> GeometryCollection:
    near_lon = _vertices(feature)[0][0, 0]

    def checked(rows: Floats) -> Floats:
        return continuous(rows, near_lon, f"feature {name}") if in_degrees else rows

    parts: list[shapely.Geometry] = []
    for rings in (rings for each in (feature, *outlines) for rings in each.polygons):
        polygons, fault = valid_polygons([checked(ring) for ring in rings])
        # A repair may lose what has no width, such as a wall that was drawn there and back.
        parts += [*polygons, shapely.LineString(checked(rings[0]))] if fault else polygons
    for rows in (checked(rows) for rows in (*feature.lines, *feature.points) if len(rows)):
        is_point = not np.ptp(rows, axis=0).any()
        parts.append(shapely.Point(rows[0]) if is_point else shapely.LineString(rows))
    return GeometryCollection(parts)


def _height_m(properties: Mapping[str, object]) -> tuple[float | None, str]:
    """The greatest that is given, and as it was written. One that cannot be read spoils all."""
    heights: list[tuple[float, str]] = []
    for key, value in properties.items():
        plain = unicodedata.normalize("NFKD", key).encode("ascii", "ignore").decode()
        match = _HEIGHT_KEY.fullmatch(plain.strip().lower().replace("_", " "))
        written = "" if value is None else str(value).strip()
        if match and written.lower() not in ("", "nan"):
            in_feet = match["unit"] in ("ft", "feet")
            try:
                heights.append((_length_m(written, _FOOT_M if in_feet else 1.0), written))
            except ValueError:
                return None, written
    height_m, written = max(heights, default=(0.0, ""))
    # Tables put 0 or -9999 for what nobody has measured.
    return height_m if 0 < height_m <= _TALLEST_M else None, written


def _length_m(written: str, unit_m: float) -> float:
    text = unicodedata.normalize("NFKC", written.replace("″", '"')).lower()
    text = _ROUGHLY.sub("", re.sub("[\u2032\u2019]", "'", text).replace("”", '"')).rstrip(".")
    text = text[span.end() :] if (span := _SPAN.match(text)) else text
    if feet := _FEET.fullmatch(text):
        return typed.length_m(feet[1]) * _FOOT_M + int(feet[2] or 0) * _INCH_M
    text = re.sub(r"met(er|re)$", "m", text)
    return typed.length_m(text) * (1.0 if text[-1:].isalpha() else unit_m)
