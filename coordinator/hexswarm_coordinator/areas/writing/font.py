"""A TrueType, OpenType, WOFF or WOFF2 font, and the ink of its glyphs."""

import io
import logging
from pathlib import Path

import numpy as np
import shapely
import uharfbuzz as hb
from fontTools.pens.basePen import BasePen
from fontTools.ttLib import TTFont
from shapely import MultiPolygon

from hexswarm.errors import InputError
from hexswarm.formats.files import MAX_FILE_BYTES, read_bytes
from hexswarm.geometry.lattice import Floats, Point2
from hexswarm_coordinator.areas.layer import Unreadable, polygons_in
from hexswarm_coordinator.areas.repair import check_crossings

_REGULAR, _SEMIBOLD = 400, 600
_SHARES = np.linspace(0, 1, 9)[1:, None]
_LARGEST_EMS = 20


class Font:
    def __init__(self, path: Path, name: str) -> None:
        self.name = name
        face = hb.Face(_unpacked(read_bytes(path), path))
        try:
            axes = face.axis_infos
        except UnicodeDecodeError:
            raise InputError(f"{path}: is a damaged font: an axis has no name") from None
        if not face.glyph_count:
            raise InputError(f"{path}: is not a TrueType, OpenType, WOFF or WOFF2 font")
        self.shaper, self.units_per_em = hb.Font(face), face.upem
        for axis in axes:
            # Many variable fonts start from their thinnest, which nobody chose.
            if axis.tag == "wght" and axis.default_value < _REGULAR <= axis.max_value:
                self.shaper.set_variations({"wght": min(_SEMIBOLD, axis.max_value)})
        self._inks: dict[int, MultiPolygon] = {}

    def has(self, sign: str) -> bool:
        return bool(self.shaper.get_nominal_glyph(ord(sign)))

    def ink(self, glyph: int) -> MultiPolygon:
        """In ems."""
        if glyph not in self._inks:
            self.shaper.draw_glyph_with_pen(glyph, pen := _Pen())
            rings = [np.divide(ring, self.units_per_em) for ring in pen.rings if len(ring) > 2]
            try:
                self._inks[glyph] = _filled(rings)
            except Unreadable as error:
                raise InputError(f"the font {self.name}: glyph {glyph}: {error}") from error
        return self._inks[glyph]


def _unpacked(data: bytes, path: Path) -> bytes:
    """HarfBuzz takes no web font."""
    if not data.startswith((b"wOFF", b"wOF2")):
        return data
    if int.from_bytes(data[16:20]) > MAX_FILE_BYTES:
        raise InputError(f"{path}: unpacks to more than the limit of {MAX_FILE_BYTES >> 20} MiB")
    logging.getLogger("fontTools").setLevel(logging.ERROR)
    try:
        font = TTFont(io.BytesIO(data), recalcBBoxes=False, recalcTimestamp=False)
        font.flavor = None
        font.save(plain := io.BytesIO())
    except Exception as error:  # fontTools meets a damaged file with errors of any kind
        raise InputError(f"{path}: is a damaged web font: {error}") from error
    return plain.getvalue()


def _filled(rings: list[Floats]) -> MultiPolygon:
    """What they wind round. In a variable font they cross each other, and themselves."""
    if not rings:
        return MultiPolygon()
    starts, ends = np.vstack(rings), np.vstack([np.roll(ring, -1, axis=0) for ring in rings])
    if np.abs(starts).max() > _LARGEST_EMS:
        raise Unreadable(f"is damaged: it reaches over {_LARGEST_EMS} ems")
    check_crossings(rings)
    lines = shapely.union_all([shapely.LineString([*ring, ring[0]]) for ring in rings])

    def winding(face: shapely.Polygon) -> int:
        point = shapely.get_coordinates(face.representative_point())
        (x0, y0), (x1, y1) = (starts - point).T, (ends - point).T
        return round(float(np.arctan2(x0 * y1 - x1 * y0, x0 * x1 + y0 * y1).sum()) / (2 * np.pi))

    faces = polygons_in(shapely.polygonize([lines]))
    return MultiPolygon(polygons_in(shapely.union_all([face for face in faces if winding(face)])))


class _Pen(BasePen):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__()
        self.rings: list[list[Point2]] = []

    def _moveTo(self, point: Point2) -> None:
        self.rings.append([point])

    def _lineTo(self, point: Point2) -> None:
        self.rings[-1].append(point)

    def _curveToOne(self, first: Point2, second: Point2, end: Point2) -> None:
        t, u = _SHARES, 1 - _SHARES
        curve = u**3 * self.rings[-1][-1] + 3 * u * t * (u * first + t * second) + t**3 * end
        self.rings[-1] += map(tuple, curve.tolist())
