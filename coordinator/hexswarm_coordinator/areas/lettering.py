"""Text as outlines, in ems, from a TrueType or OpenType font."""

import io
import logging
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import font_source_sans_pro
import numpy as np
import shapely
from fontTools.pens.basePen import BasePen
from fontTools.ttLib import TTFont
from shapely import MultiPolygon
from shapely.affinity import translate

from hexswarm.errors import InputError
from hexswarm.formats.files import read_bytes
from hexswarm.geometry.lattice import Point2
from hexswarm_coordinator.areas.area import Area
from hexswarm_coordinator.areas.layer import polygons_in

MOST_LETTERS = 500
GAP, SPACE, LINE = 0.16, 0.25, 0.9
"""In ems: between two letters, for a space on top of that, and from line to line."""

_FONT = "Source Sans Pro"
_SHARES = np.linspace(0, 1, 9)[1:, None]


@dataclass(frozen=True)
class Letter:
    sign: str
    shape: MultiPolygon
    """From x = 0 on, and standing on y = 0. Empty for a space."""


@dataclass(frozen=True)
class Lettering:
    name: str
    lines: list[list[Letter]]

    def as_area(self) -> Area:
        parts: list[shapely.Polygon] = []
        for row, line in enumerate(self.lines):
            widths = [SPACE if one.shape.is_empty else one.shape.bounds[2] + GAP for one in line]
            lefts = np.cumsum([0.0, *widths]) - sum(widths) / 2
            for letter, left in zip(line, lefts, strict=False):
                parts += translate(letter.shape, left, -row * LINE).geoms
        return Area(self.name, MultiPolygon(polygons_in(shapely.union_all(parts))), sized=False)


def read_text(text: str, font_file: str | None) -> Lettering:
    """A line ends at a newline, or at the two signs `\\n`."""
    lines = unicodedata.normalize("NFC", text.replace("\\n", "\n")).strip().splitlines()
    signs = dict.fromkeys("".join(lines))
    if not signs:
        raise InputError('the text is empty: give at least one letter, as in --text "HELLO"')
    if sum(map(len, lines)) > MOST_LETTERS:
        raise InputError(f"the text has more than {MOST_LETTERS} letters: make it several shapes")
    shapes = _outlines([sign for sign in signs if not sign.isspace()], font_file)
    if missing := [sign for sign in signs if not sign.isspace() and sign not in shapes]:
        raise InputError(
            f"the font {font_file or _FONT} has no {', '.join(map(_named, missing[:10]))}: "
            "leave that out, or give a font that has it, with --font or font_file"
        )
    if all(shape.is_empty for shape in shapes.values()):
        raise InputError("the text has nothing that can be seen: give at least one letter")
    letters = [[Letter(s, shapes.get(s, MultiPolygon())) for s in line.strip()] for line in lines]
    return Lettering(" ".join(" ".join(lines).split()), letters)


def _named(sign: str) -> str:
    code = f"U+{ord(sign):04X} {unicodedata.name(sign, '')}".strip()
    return f'"{sign}" ({code})' if sign.isprintable() else code


def _outlines(signs: list[str], font_file: str | None) -> dict[str, MultiPolygon]:
    path = Path(font_file or font_source_sans_pro.font_files_ttf["SourceSansProSemibold"])
    data, shapes = read_bytes(path), {}
    logging.getLogger("fontTools").setLevel(logging.ERROR)
    try:
        font = TTFont(io.BytesIO(data), fontNumber=0)
        names, glyphs = font.getBestCmap() or {}, font.getGlyphSet()
        for sign in (sign for sign in signs if ord(sign) in names):
            glyphs[names[ord(sign)]].draw(pen := _Pen(glyphs))
            shapes[sign] = _filled([np.divide(r, font["head"].unitsPerEm) for r in pen.rings])
    except Exception as error:  # fontTools meets a damaged file with errors of any kind
        raise InputError(
            f"{path}: is not a TrueType or OpenType font with outlines: {error}"
        ) from error
    return shapes


def _filled(rings: list[Any]) -> MultiPolygon:
    """A ring that runs the way of the largest adds, and any other cuts out."""
    polygons = [shapely.Polygon(ring) for ring in rings if len(ring) > 2]
    polygons.sort(key=lambda polygon: -polygon.area)
    shape: shapely.Geometry = MultiPolygon()
    for polygon in polygons:
        adds = polygon.exterior.is_ccw == polygons[0].exterior.is_ccw
        shape = (shapely.union if adds else shapely.difference)(shape, polygon.buffer(0))
    filled = MultiPolygon(polygons_in(shape))
    return filled if filled.is_empty else translate(filled, -filled.bounds[0])


class _Pen(BasePen):  # type: ignore[misc]
    def __init__(self, glyphs: object) -> None:
        super().__init__(glyphs)
        self.rings: list[list[Point2]] = []

    def _moveTo(self, point: Point2) -> None:
        self.rings.append([point])

    def _lineTo(self, point: Point2) -> None:
        self.rings[-1].append(point)

    def _curveToOne(self, first: Point2, second: Point2, end: Point2) -> None:
        t, u = _SHARES, 1 - _SHARES
        curve = u**3 * self.rings[-1][-1] + 3 * u * t * (u * first + t * second) + t**3 * end
        self.rings[-1] += map(tuple, curve.tolist())
