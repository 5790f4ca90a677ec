"""Drones as lights in the night, in perspective: from a spectator's place, or from the air."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from hexswarm.formats.plan import Plan
from hexswarm.geometry.lattice import Floats, at_height
from hexswarm_coordinator.groundwork.viewpoint import spectator_m

LIGHT, PARKED, LOST = "#ffe9a8", "#5c6b82", "#ff5a66"

UNLIT = "#566a8a"
"""A dark drone, which only a picture shows."""

_SKY, _GROUND, _GRID, _SHADOW, _WORDS = "#0b1220", "#14202b", "#22344a", "#2c4058", "#aab8cc"
_FINE, _MARGIN_PX, _GRID_LINES = 2, 22, 9
_NEAREST_M = 2.0


@dataclass(frozen=True)
class Camera:
    eye_m: Floats
    axes: Floats
    """Right, up and ahead."""
    label: str

    def see(self, points_m: Floats) -> Floats:
        """Rows of right and up for each metre ahead, and of the distance ahead."""
        seen_m = (points_m - self.eye_m) @ self.axes.T
        ahead_m = np.maximum(seen_m[:, 2:], _NEAREST_M)
        return np.hstack([seen_m[:, :2] / ahead_m, ahead_m])


def from_the_ground(plan: Plan) -> Camera:
    return _looking(np.array(spectator_m(plan)), _middle_m(plan), "As a spectator sees it")


def from_the_air(plan: Plan, bearing_deg: float) -> Camera:
    """Round the shapes, counter-clockwise from the south."""
    middle_m, angle = _middle_m(plan), math.radians(bearing_deg - plan.frame.rotation_deg - 90)
    away_m = 2 * math.dist(spectator_m(plan), middle_m.tolist())
    way = np.array([math.cos(angle), math.sin(angle), 0.5])
    return _looking(middle_m + away_m * way, middle_m, "In 3D, from the air")


def by_colour(points_m: Floats, colours: Sequence[str]) -> dict[str, Floats]:
    """For `draw_sky`. A drone without a colour has the usual light, and the dark come first."""
    drawn = np.array([UNLIT if one == "#000000" else one or LIGHT for one in colours])
    return {one: points_m[drawn == one] for one in sorted(set(drawn.tolist()), key=UNLIT.__ne__)}


def draw_sky(
    plan: Plan,
    camera: Camera,
    size: tuple[int, int],
    lights: dict[str, Floats],
    framed_m: Floats,
    title: str = "",
) -> Image.Image:
    """`lights` are by colour. All of `framed_m` is in the picture, and the ground under it."""
    width, height = (_FINE * px for px in size)
    seen = camera.see(np.vstack([framed_m, at_height(framed_m, 0.0)]))[:, :2]
    low, high = seen.min(axis=0), seen.max(axis=0)
    room = np.array([width, height - 30 * _FINE]) - 2 * _FINE * _MARGIN_PX
    zoom = float((room / np.maximum(high - low, 1e-3)).min())

    def pixels(points_m: Floats) -> Floats:
        across = (camera.see(points_m)[:, :2] - (low + high) / 2) * (zoom, -zoom)
        return np.asarray(np.add(across, (width / 2, height / 2 + 12 * _FINE)).clip(-1e5, 1e5))

    image = Image.new("RGB", (width, height), _SKY)
    pen = ImageDraw.Draw(image)
    far_m = camera.eye_m * (1, 1, 0) + 1e6 * camera.axes[2] * (1, 1, 0)
    pen.rectangle((0, min(pixels(far_m[None])[0, 1], height), width, height), fill=_GROUND)
    for line_m in _grid_m(plan):
        pen.line(pixels(line_m).ravel().tolist(), fill=_GRID, width=_FINE)
    aloft_m = [points_m for colour, points_m in lights.items() if colour not in (PARKED, LOST)]
    for x, y in pixels(at_height(np.vstack([framed_m[:0], *aloft_m]), 0.0)).tolist():
        pen.ellipse((x - 4, y - 2, x + 4, y + 2), fill=_SHADOW)
    for colour, points_m in lights.items():
        sizes = np.clip(zoom * 0.2 * plan.spacing_m / camera.see(points_m)[:, 2], 4, 9)
        for (x, y), radius in zip(pixels(points_m).tolist(), sizes.tolist(), strict=True):
            share = 0.6 if colour in (PARKED, UNLIT) else 1
            pen.circle((x, y), radius * share, fill=colour, outline=_SKY)
    font = ImageFont.load_default(14 * _FINE)
    pen.text((12 * _FINE, 10 * _FINE), title, fill="white", font=font)
    pen.text((width - 12 * _FINE, 10 * _FINE), camera.label, fill=_WORDS, font=font, anchor="ra")
    return image.reduce(_FINE)


def stacked(images: list[Image.Image], across: int = 1) -> Image.Image:
    pixels = [np.asarray(image) for image in images]
    rows = [np.hstack(pixels[at : at + across]) for at in range(0, len(images), across)]
    return Image.fromarray(np.vstack(rows))


def _middle_m(plan: Plan) -> Floats:
    targets_m = plan.all_targets_m()
    return np.asarray((targets_m.min(axis=0) + targets_m.max(axis=0)) / 2)


def _looking(eye_m: Floats, at_m: Floats, label: str) -> Camera:
    ahead = (at_m - eye_m) / np.linalg.norm(at_m - eye_m)
    right = np.cross(ahead, (0, 0, 1)) / np.linalg.norm(ahead[:2])
    return Camera(eye_m, np.array([right, np.cross(right, ahead), ahead]), label)


def _grid_m(plan: Plan) -> list[Floats]:
    places_m = np.vstack([plan.all_targets_m()[:, :2], plan.pads])
    (x0, y0), (x1, y1) = places_m.min(axis=0) - 5, places_m.max(axis=0) + 5
    lines = [[(x, y0, 0), (x, y1, 0)] for x in np.linspace(x0, x1, _GRID_LINES)]
    lines += [[(x0, y, 0), (x1, y, 0)] for y in np.linspace(y0, y1, _GRID_LINES)]
    return [np.array(line) for line in lines]
