"""Any part of an SVG page as a picture, drawn by resvg."""

import io
import math
import re
import subprocess
import sys
from dataclasses import dataclass
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import shapely
from PIL import Image
from shapely import MultiPolygon

from hexswarm_coordinator.areas.drawings import resvg_process
from hexswarm_coordinator.areas.drawings.picture import Levels
from hexswarm_coordinator.areas.drawings.resvg_process import MAX_MEMORY_BYTES, MAX_SECONDS
from hexswarm_coordinator.areas.layer import OverLimit, Unreadable

_PX = {"": 1, "px": 1, "pt": 96 / 72, "pc": 16, "in": 96, "cm": 96 / 2.54, "mm": 96 / 25.4}
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_SIZES_PX = (1e-6, 1e9)
_LONGEST_SIDE = 16_000
_NO_PAGE = (300.0, 150.0)
"""What browsers take percentages of, if the drawing has no size."""
_PATIENCE_S = 6 * MAX_SECONDS
"""By the clock, for a busy machine and for systems that cannot limit processor time."""
_TOO_HARD = (
    f"takes more to draw than the limit of {MAX_SECONDS} s and {MAX_MEMORY_BYTES >> 30} GiB: "
    "remove its filters, patterns and dashes, or export it as PNG"
)


class View(NamedTuple):
    """A rectangle in the page's own pixels, with y running down."""

    left: float
    top: float
    width: float
    height: float

    def grown(self, times: float) -> "View":
        width, height = self.width * times, self.height * times
        left, top = self.left + (self.width - width) / 2, self.top + (self.height - height) / 2
        return View(left, top, width, height)

    def round_what_is_in(self, seen: Levels) -> "View":
        """The part that holds what is not zero in a picture of this view, with a margin."""
        if not seen.any():
            return self
        spans = []
        for axis, size in ((0, self.width), (1, self.height)):
            used, count = np.flatnonzero(seen.any(axis=axis)), seen.shape[1 - axis]
            first, last = max(int(used[0]) - 2, 0), min(int(used[-1]) + 3, count)
            spans.append((first * size / count, (last - first) * size / count))
        (left, width), (top, height) = spans
        return View(self.left + left, self.top + top, width, height)

    def place(self, traced: MultiPolygon, picture: Image.Image) -> MultiPolygon:
        """From the pixels of a picture of this view to those of the page, with y up."""
        scale = np.array([self.width / picture.width, self.height / picture.height])
        corner = np.array([self.left, -self.top - self.height])
        return shapely.transform(traced, lambda points: points * scale + corner)


@dataclass(frozen=True)
class Page:
    root: Element
    size: tuple[float, float] | None
    most_pixels: float = math.inf

    @classmethod
    def of(cls, root: Element) -> "Page":
        width, height = (_length_px(root.get(key, "")) for key in ("width", "height"))
        box = [float(each) for each in re.findall(_NUMBER, root.get("viewBox", ""))]
        if len(box) == 4 and _is_size(box[2]) and _is_size(box[3]):
            _settle_percentages(root, box[2], box[3], in_effect=False)
            width = width or (height * box[2] / box[3] if height else box[2])
            height = height or width * box[3] / box[2]
        return cls(root, (width, height) if width and height else None)

    def render(self, view: View, pixels: int) -> Image.Image:
        """In RGBA, with about this many pixels. The view may reach past the page."""
        scale = math.sqrt(min(pixels, self.most_pixels) / view.width / view.height)
        scale = min(scale, _LONGEST_SIDE / max(view.width, view.height))
        frame = Element(
            "svg",
            xmlns="http://www.w3.org/2000/svg",
            width=str(max(1, round(view.width * scale))),
            height=str(max(1, round(view.height * scale))),
            viewBox=" ".join(map(str, view)),
            preserveAspectRatio="none",
        )
        width, height = map(str, self.size or _NO_PAGE)
        size = {"x": "0", "y": "0", "width": width, "height": height}
        SubElement(frame, "rect", size, fill=self.root.get("background-color", "none"))
        SubElement(frame, "svg", self.root.attrib | size, overflow="visible").extend(self.root)
        return Image.open(io.BytesIO(_run(tostring(frame)))).convert("RGBA")


def _settle_percentages(parent: Element, width: float, height: float, in_effect: bool) -> None:
    """In a clip or a mask they are of the page. resvg takes the viewport of what is masked."""
    sides = dict.fromkeys(("x", "cx", "rx", "width"), width)
    sides |= dict.fromkeys(("y", "cy", "ry", "height"), height)
    for child in parent:
        for key in sides if in_effect else ():
            if share := re.fullmatch(f"({_NUMBER})%", child.get(key, "")):
                child.set(key, str(float(share[1]) / 100 * sides[key]))
        if child.tag not in ("svg", "symbol", "pattern", "filter") and "Gradient" not in child.tag:
            _settle_percentages(
                child, width, height, in_effect or child.tag in ("clipPath", "mask")
            )


def _length_px(text: str) -> float | None:
    """None for one that depends on where the drawing is shown, such as `100%` or `1em`."""
    match = re.fullmatch(rf"\s*({_NUMBER})\s*([a-z]*)\s*", text.lower())
    size = float(match[1]) * _PX.get(match[2], 0) if match else 0.0
    return size if _is_size(size) else None


def _is_size(px: float) -> bool:
    return _SIZES_PX[0] < px < _SIZES_PX[1]


def _run(svg: bytes) -> bytes:
    command = [sys.executable, "-P", resvg_process.__file__]
    try:
        run = subprocess.run(command, input=svg, capture_output=True, timeout=_PATIENCE_S)
    except subprocess.TimeoutExpired as error:
        raise OverLimit(_TOO_HARD) from error
    if run.returncode == 1:
        cause = run.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise Unreadable(f"cannot be drawn: {cause[:200]}")
    if run.returncode:
        raise OverLimit(_TOO_HARD)
    return run.stdout
