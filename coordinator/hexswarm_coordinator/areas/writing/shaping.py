"""One line of text as glyphs from left to right, by the bidirectional algorithm and HarfBuzz."""

import re
from collections.abc import Iterator
from itertools import accumulate, groupby
from typing import NamedTuple

import bidi
import uharfbuzz as hb
from fontTools import unicodedata

from hexswarm_coordinator.areas.writing.font import Font

MISSING = 0
"""The glyph of a sign that a font lacks."""

_SPACE_EMS = 0.25
"""In a font that has no space."""
_ACCENTED = re.compile(r"\w[\u0300-\u0314\u0323-\u0326\u032c-\u0333]+")
"""A letter with accents that belong over or under its middle."""
_ANY_SCRIPT = ("Zyyy", "Zinh", "Zzzz")


class Glyph(NamedTuple):
    number: int
    x: float
    y: float
    """In ems, from the start of the line."""


class Cluster(NamedTuple):
    """What cannot be parted, such as a letter with its accents, a ligature or a syllable."""

    signs: str
    start: int
    """Of its signs, in the line."""
    glyphs: list[Glyph]


class _Run(NamedTuple):
    start: int
    end: int
    level: int
    """Odd from right to left."""


def shaped(line: str, font: Font) -> Iterator[Cluster]:
    x = 0.0
    for run in _from_left_to_right(_runs(line)):
        buffer = hb.Buffer()
        buffer.add_codepoints([ord(sign) for sign in line], run.start, run.end - run.start)
        buffer.direction = "rtl" if run.level % 2 else "ltr"
        buffer.language = "und"  # or else the computer's own would choose the forms
        buffer.flags = hb.BufferFlags.REMOVE_DEFAULT_IGNORABLES
        buffer.guess_segment_properties()
        hb.shape(font.shaper, buffer)
        placed = list(zip(buffer.glyph_infos, buffer.glyph_positions or (), strict=True))
        starts = sorted({info.cluster for info, _ in placed})
        ends = dict(zip(starts, [*starts[1:], run.end], strict=False))
        for start, members in groupby(placed, lambda each: each[0].cluster):
            signs, em = line[start : ends[start]], font.units_per_em
            glyphs: list[Glyph] = []
            for info, place in members:
                if info.codepoint == MISSING and signs.isspace():
                    x += _SPACE_EMS
                    continue
                glyph = Glyph(info.codepoint, x + place.x_offset / em, place.y_offset / em)
                is_loose = not (place.x_advance or place.x_offset or place.y_offset)
                if is_loose and glyphs and _ACCENTED.fullmatch(signs):
                    glyph = _centred(glyph, glyphs[0], font)
                glyphs.append(glyph)
                x += place.x_advance / em
            yield Cluster(signs, start, glyphs)


def _centred(accent: Glyph, letter: Glyph, font: Font) -> Glyph:
    """Many fonts say where an accent goes on O, and forget it for Ọ."""
    own, theirs = font.ink(accent.number), font.ink(letter.number)
    if own.is_empty or theirs.is_empty:
        return accent
    offset = (sum(theirs.bounds[::2]) - sum(own.bounds[::2])) / 2
    return accent._replace(x=letter.x + offset)


def _runs(line: str) -> list[_Run]:
    """Stretches of one direction and one script. Digits and marks take their neighbour's."""
    scripts = [unicodedata.script(sign) for sign in line]
    first = next((script for script in scripts if script not in _ANY_SCRIPT), "")
    settled = accumulate(
        scripts, lambda last, own: last if own in _ANY_SCRIPT else own, initial=first
    )
    kinds = zip(_levels(line), list(settled)[1:], strict=True)
    runs: list[_Run] = []
    for (level, _), members in groupby(kinds):
        start = runs[-1].end if runs else 0
        runs.append(_Run(start, start + len(list(members)), level))
    return runs


def _levels(line: str) -> list[int]:
    """The library tells them only in its report, and there for each byte of UTF-8."""
    report = bidi.get_display(line, debug=True).partition("\n    levels: [")[2]
    by_byte = re.findall(r"\d+", report.partition("]")[0])
    return [int(by_byte[len(line[:index].encode())]) for index in range(len(line))]


def _from_left_to_right(runs: list[_Run]) -> list[_Run]:
    """Rule L2 of Unicode's annex 9."""
    for level in range(max((run.level for run in runs), default=0), 0, -1):
        stretches = groupby(runs, lambda run: run.level >= level)  # noqa: B023
        runs = [run for deep, each in stretches for run in list(each)[:: -1 if deep else 1]]
    return runs
