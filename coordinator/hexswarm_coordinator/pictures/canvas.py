"""A map sheet to draw on, north up, with a title, a legend, a scale bar and a north arrow."""

import io
import math
import textwrap
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from hexswarm.formats.files import write_whole
from hexswarm.geometry.lattice import Floats
from hexswarm_coordinator.geo import rotate

PAPER, INK, FAINT_INK = "#ffffff", "#1c2430", "#566070"

_WIDTH, _BORDER, _FOOT, _LINE = 1100, 36, 104, 22
_FINE = 2
"""Pillow does not smooth edges, so the sheet is drawn this much larger and reduced."""


def save(image: Image.Image, path: Path) -> None:
    encoded = io.BytesIO()
    image.save(encoded, "PNG", compress_level=3)
    write_whole(path, encoded.getvalue())


@dataclass(frozen=True)
class Mark:
    """Marks differ in form, so that they can be told apart without colour."""

    form: Literal["dot", "ring", "square", "triangle", "cross", "line"]
    colour: str


class Canvas:
    def __init__(self, extent_m: Floats, rotation_deg: float, title: str, notes: list[str]) -> None:
        """Fits the points of `extent_m`. All points are in a frame turned by `rotation_deg`."""
        self._rotation_deg = rotation_deg
        upright_m = rotate(extent_m, rotation_deg)
        low_m, high_m = upright_m.min(axis=0), upright_m.max(axis=0)
        span_m = np.maximum(high_m - low_m, 1e-9)
        self.px_per_m = float(min((_WIDTH - 4 * _BORDER) / span_m[0], 760 / span_m[1]))
        lines = [line for note in notes for line in textwrap.wrap(note, 125)][:8]
        top = 2 * _BORDER + 30 + _LINE * len(lines)
        map_height = max(round(span_m[1] * self.px_per_m), 120)
        self._middle_m, self._middle = (low_m + high_m) / 2, (_WIDTH / 2, top + map_height / 2)
        self._height = top + map_height + _FOOT + _BORDER
        self._image = Image.new("RGB", (_WIDTH * _FINE, self._height * _FINE), PAPER)
        self._pen = ImageDraw.Draw(self._image)
        self._legend: dict[str, Mark] = {}
        self._text(_BORDER, _BORDER, title, 26, INK)
        for index, line in enumerate(lines):
            self._text(_BORDER, _BORDER + 32 + _LINE * index, line, 16, FAINT_INK)

    def fill(self, ring_m: Floats, colour: str) -> None:
        if len(ring_m) >= 3:
            self._pen.polygon(self._pixels(ring_m).ravel().tolist(), fill=colour)

    def line(self, points_m: Floats, mark: Mark, width: float, label: str = "") -> None:
        path = self._pixels(points_m).ravel().tolist()
        self._pen.line(path, fill=mark.colour, width=round(width * _FINE), joint="curve")
        if label:
            self._legend.setdefault(label, mark)

    def marks(self, points_m: Floats, mark: Mark, radius: float, label: str) -> None:
        for x, y in self._pixels(points_m).tolist():
            self._mark(x, y, mark, radius)
        if len(points_m):
            self._legend[f"{label} ({len(points_m)})"] = mark

    def note(self, at_m: Floats, text: str, colour: str) -> None:
        x, y = (self._pixels(at_m[None])[0] / _FINE).tolist()
        self._text(x + 6, y - 9, text, 12, colour)

    def finish(self, *, scale_bar: bool = True, north: bool = True) -> Image.Image:
        """Adds the scale, the arrow and the legend."""
        y = self._height - _BORDER
        if scale_bar:
            self._scale_bar(_BORDER, y - 44)
        self._arrow(_WIDTH - _BORDER - 8, y - 30, "N" if north else "y")
        x = float(_BORDER)
        for label, mark in self._legend.items():
            self._mark((x + 7) * _FINE, y * _FINE, mark, 6)
            x += 44 + self._text(x + 20, y, label, 15, INK)
        return self._image.reduce(_FINE)

    def _pixels(self, points_m: Floats) -> Floats:
        upright_m = rotate(points_m[:, :2], self._rotation_deg) - self._middle_m
        pixels: Floats = (upright_m * [self.px_per_m, -self.px_per_m] + self._middle) * _FINE
        return np.clip(pixels, -1e6, 1e6)

    def _mark(self, x: float, y: float, mark: Mark, radius: float) -> None:
        r, pen, colour = radius * _FINE, self._pen, mark.colour
        stroke = max(2, round(r / 3))
        match mark.form:
            case "dot":
                pen.circle((x, y), r, fill=colour)
            case "ring":
                pen.circle((x, y), r, outline=colour, width=max(2, round(r / 4)))
            case "square":
                pen.rectangle((x - r * 0.8, y - r * 0.8, x + r * 0.8, y + r * 0.8), fill=colour)
            case "triangle":
                pen.regular_polygon((x, y, r * 1.3), 3, fill=colour, outline=INK, width=_FINE)
            case "cross":
                pen.line((x - r, y - r, x + r, y + r), fill=colour, width=stroke)
                pen.line((x - r, y + r, x + r, y - r), fill=colour, width=stroke)
            case "line":
                pen.line((x - r, y, x + r, y), fill=colour, width=stroke)

    def _text(self, x: float, y: float, text: str, size: int, colour: str) -> float:
        """Returns its width."""
        font = ImageFont.load_default(size * _FINE)
        self._pen.text((x * _FINE, y * _FINE), text, fill=colour, font=font, anchor="lm")
        return font.getlength(text) / _FINE

    def _scale_bar(self, x: float, y: float) -> None:
        most_m = 220 / self.px_per_m
        decade_m = 10 ** math.floor(math.log10(most_m))
        length_m = max(step * decade_m for step in (1, 2, 5) if step * decade_m <= most_m * 1.001)
        end = x + length_m * self.px_per_m
        self._stroke([x, y - 6, x, y, end, y, end, y - 6])
        label = f"{length_m / 1000:g} km" if length_m >= 1000 else f"{length_m:g} m"
        self._text(end + 10, y - 3, label, 15, INK)

    def _arrow(self, x: float, y: float, label: str) -> None:
        self._stroke([x, y, x, y - 34, x - 6, y - 23, x, y - 34, x + 6, y - 23])
        self._text(x - 5, y + 14, label, 16, INK)

    def _stroke(self, path: list[float]) -> None:
        self._pen.line([value * _FINE for value in path], fill=INK, width=2 * _FINE)
