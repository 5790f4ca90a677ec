"""PNG and BMP silhouettes, traced where the ink meets the background."""

import io
import math
import warnings
from pathlib import Path

import contourpy
import numpy as np
from PIL import Image, ImageOps, UnidentifiedImageError

from hexswarm.geometry.lattice import Floats
from hexswarm_coordinator.areas.layer import Feature, Layer, Unreadable, check_vertices

MAX_PIXELS = 50_000_000
MAX_OUTLINES = 10_000

_TRACED_SIDE = 2048
"""Larger pictures are shrunk first. That is still many pixels to a lattice cell."""
_LEAST_CONTRAST = 0.1
_WHITE = 0.9
_LEVEL = 0.499
"""Half ink, but not a value that a pixel has, so that outlines never touch."""
_TOO_LARGE = f"has more pixels than the limit of {MAX_PIXELS:,}"


def read(data: bytes, path: Path) -> Layer:
    ink, notes = _ink(*_lightness_and_opacity(_open(data)))
    # Rows run down and y runs up. The margin closes outlines that touch the edge.
    tracer = contourpy.contour_generator(z=np.pad(ink[::-1], 1), fill_type="OuterOffset")
    points, offsets = tracer.filled(_LEVEL, 2.0)[:2]
    polygons = [
        np.split(np.asarray(rows, dtype=float), np.asarray(ends)[1:-1])
        for rows, ends in zip(points, offsets, strict=True)
    ]
    if sum(map(len, polygons)) > MAX_OUTLINES:
        raise Unreadable(f"has more outlines than the limit of {MAX_OUTLINES:,}: is it a photo?")
    check_vertices(sum(len(each) for rings in polygons for each in rings))
    return Layer([Feature("", polygons)], None, warnings=notes)


def _open(data: bytes) -> Image.Image:
    try:
        with warnings.catch_warnings(action="ignore"):
            image = Image.open(io.BytesIO(data), formats=("PNG", "BMP"))
            if image.width * image.height > MAX_PIXELS:
                raise Unreadable(_TOO_LARGE)
            ImageOps.exif_transpose(image, in_place=True)
            image.load()
    except Image.DecompressionBombError as error:
        raise Unreadable(_TOO_LARGE) from error
    except UnidentifiedImageError as error:
        raise Unreadable("is not a PNG or BMP picture") from error
    except (OSError, ValueError, SyntaxError, EOFError) as error:
        raise Unreadable(f"is a damaged picture: {error}") from error
    return image


def _lightness_and_opacity(image: Image.Image) -> tuple[Floats, Floats]:
    """Each from 0 to 1."""
    factor = math.ceil(max(image.size) / _TRACED_SIDE)
    if image.mode.startswith("I"):  # 16 bits, which a conversion would clip
        lightness = np.asarray(image.convert("F").reduce(factor)) / 65535.0
        return lightness, np.ones_like(lightness)
    pixels = np.asarray(image.convert("RGBA").convert("LA").reduce(factor)) / 255.0
    return pixels[..., 0], pixels[..., 1]


def _ink(lightness: Floats, opacity: Floats) -> tuple[Floats, tuple[str, ...]]:
    """How much each pixel belongs to the area, from 0 to 1, and any guess that this took."""
    solid = opacity > opacity.max() / 2
    if not solid.any():
        raise Unreadable("is wholly transparent")
    if not solid.all():
        coloured = solid & (lightness < _WHITE)
        return (coloured if coloured.any() else solid).astype(float), ()
    darkest, lightest = lightness.min(), lightness.max()
    if lightest - darkest < _LEAST_CONTRAST:
        raise Unreadable("is all one shade: draw the area dark on light")
    dark = (lightest - lightness) / (lightest - darkest)
    if np.concatenate([dark[0], dark[-1], dark[:, 0], dark[:, -1]]).min() > 0.5:
        return 1 - dark, ("the picture's whole edge is dark, so the light part is the area",)
    return dark, ()
