"""A text as lines of letters, in ems."""

import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import font_source_sans_pro
import shapely
from shapely import MultiPolygon
from shapely.affinity import translate

from hexswarm.errors import InputError
from hexswarm.geometry.lattice import Point2
from hexswarm_coordinator.areas.area import Area
from hexswarm_coordinator.areas.layer import polygons_in
from hexswarm_coordinator.areas.writing.font import Font
from hexswarm_coordinator.areas.writing.shaping import MISSING, Cluster, shaped

MOST_LETTERS = 500

_FONT = "Source Sans Pro"
_LINE_GAP, _EMPTY_LINE = 0.24, 0.9
"""In ems, from ink to ink. A font's own leading would waste height, which is scarce."""
_TOUCHING = 0.002
_BLANKS = "\u115f\u1160\u2800\u3164\uffa0"
"""Letters and symbols that are meant to be empty."""


@dataclass(frozen=True, eq=False)
class Letter:
    """A sign with its marks, or several that are joined."""

    signs: str
    shape: MultiPolygon
    """From x = 0 on, and standing on y = 0."""
    place: Point2

    @property
    def placed(self) -> MultiPolygon:
        return translate(self.shape, *self.place)


@dataclass(frozen=True)
class Lettering:
    name: str
    lines: list[list[Letter]]
    """From the top, and each from the left. None is empty."""

    def as_area(self) -> Area:
        shapes = [letter.placed for line in self.lines for letter in line]
        return Area(self.name, _union(shapes), sized=False)


def read_text(text: str, font_file: str | None) -> Lettering:
    """A line ends at a newline, or at the two signs `\\n`."""
    plain = text.replace("\\n", "\n").replace("\t", " ")
    lines = [line.strip() for line in unicodedata.normalize("NFC", plain).strip().splitlines()]
    if not lines:
        raise InputError('the text is empty: give at least one letter, as in --text "HELLO"')
    if sum(map(len, lines)) > MOST_LETTERS:
        raise InputError(f"the text has more than {MOST_LETTERS} letters: make it several shapes")
    if any(unicodedata.category(sign) == "Cs" for sign in plain):
        raise InputError("the text is not valid UTF-8: set the terminal to that, or use a mission")
    path = Path(font_file or font_source_sans_pro.font_files_ttf["SourceSansProSemibold"])
    font = Font(path, font_file or _FONT)
    clusters = [list(shaped(line, font)) for line in lines]
    _check_drawn([one for line in clusters for one in sorted(line, key=_start)], font)
    stacked = list(_stacked([_letters(line, font) for line in clusters]))
    if not stacked:
        raise InputError("the text has nothing that can be seen: give at least one letter")
    return Lettering(" ".join(" ".join(lines).split()), stacked)


def _start(cluster: Cluster) -> int:
    return cluster.start


def _check_drawn(clusters: list[Cluster], font: Font) -> None:
    missing = [
        sign
        for cluster in clusters
        if any(glyph.number == MISSING for glyph in cluster.glyphs)
        for sign in [s for s in cluster.signs if not font.has(s)] or cluster.signs
    ]
    if missing:
        raise InputError(
            f"the font {font.name} has no {_named(missing)}: "
            "leave that out, or give a font that has it, with --font or font_file"
        )
    blank = [
        cluster.signs[0]
        for cluster in clusters
        if unicodedata.category(cluster.signs[0])[0] in "LNPS" and cluster.signs[0] not in _BLANKS
        if all(font.ink(glyph.number).is_empty for glyph in cluster.glyphs)
    ]
    if blank:
        raise InputError(
            f"the font {font.name} has no outline for {_named(blank)}, as is usual in a font of "
            "coloured emoji or of bitmaps: give a font of plain outlines"
        )


def _named(signs: list[str]) -> str:
    def one(sign: str) -> str:
        code = f"U+{ord(sign):04X} {unicodedata.name(sign, '')}".strip()
        return f'"{sign}" ({code})' if sign.isprintable() else code

    return ", ".join(map(one, list(dict.fromkeys(signs))[:10]))


def _letters(clusters: list[Cluster], font: Font) -> list[Letter]:
    groups: list[tuple[list[Cluster], MultiPolygon]] = []
    for cluster in clusters:
        members = [cluster]
        ink = _union([translate(font.ink(one.number), one.x, one.y) for one in cluster.glyphs])
        if ink.is_empty:
            continue
        if groups and shapely.dwithin(groups[-1][1], ink, _TOUCHING):
            before, their_ink = groups.pop()
            members, ink = before + members, _union([their_ink, ink])
        groups.append((members, ink))
    letters = []
    for members, ink in groups:
        signs, left = "".join(one.signs for one in sorted(members, key=_start)), ink.bounds[0]
        letters.append(Letter(signs, translate(ink, -left), (left, 0.0)))
    return letters


def _stacked(lines: list[list[Letter]]) -> Iterator[list[Letter]]:
    """Each centred, under the one before."""
    floor = None
    for line in lines:
        if not line:
            floor = floor and floor - _EMPTY_LINE
            continue
        left, low, right, high = shapely.total_bounds([letter.placed for letter in line])
        rise = 0.0 if floor is None else floor - high
        floor = low + rise - _LINE_GAP
        yield [replace(one, place=(one.place[0] - (left + right) / 2, rise)) for one in line]


def _union(shapes: list[MultiPolygon]) -> MultiPolygon:
    # On a grid, so that glyphs which end where the next begins are one whatever the rounding.
    joined = shapely.union_all([shapely.make_valid(shape) for shape in shapes], grid_size=1e-5)
    return MultiPolygon(polygons_in(joined))
