"""Pixels, and how much each of them stands out from a background."""

import io
import warnings
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps, UnidentifiedImageError

from hexswarm_coordinator.areas.layer import OverLimit, Unreadable

MAX_PIXELS = 50_000_000

Colour: TypeAlias = tuple[int, int, int]
Levels: TypeAlias = NDArray[np.uint8]
"""One value from 0 to 255 for each pixel, in rows from the top."""

WHITE: Colour = (255, 255, 255)
VISIBLE = 24
"""A smaller difference in every channel is not seen."""

_FORMATS = ("PNG", "JPEG", "WEBP", "BMP", "GIF", "AVIF")
_TOO_LARGE = f"has more pixels than the limit of {MAX_PIXELS:,}"


def open_picture(data: bytes) -> Image.Image:
    """Upright, as a viewer shows it."""
    Image.init()
    try:
        with warnings.catch_warnings(action="ignore"):
            image = Image.open(io.BytesIO(data), formats=[f for f in _FORMATS if f in Image.OPEN])
            if image.width * image.height > MAX_PIXELS:
                raise OverLimit(_TOO_LARGE)
            ImageOps.exif_transpose(image, in_place=True)
            image.load()
    except Image.DecompressionBombError as error:
        raise OverLimit(_TOO_LARGE) from error
    except UnidentifiedImageError as error:
        raise Unreadable("is not a PNG, JPEG, WebP, GIF or BMP picture") from error
    except (OSError, ValueError, SyntaxError, EOFError, RuntimeError) as error:
        raise Unreadable(f"is a damaged picture: {error}") from error
    return image


def opacity(picture: Image.Image) -> Levels:
    return np.asarray(picture.getchannel("A"))


def laid_on(picture: Image.Image, colour: Colour) -> Image.Image:
    flat = Image.new("RGB", picture.size, colour)
    flat.paste(picture, mask=picture)
    return flat


def contrast(picture: Image.Image, background: Colour | None) -> Levels:
    """The largest difference in any channel, so that yellow counts on white as black does."""
    if background is None:
        return opacity(picture)
    table = [abs(level - own) for own in background for level in range(256)]
    red, green, blue = map(np.asarray, laid_on(picture, background).point(table).split())
    largest: Levels = np.maximum(np.maximum(red, green), blue)
    return largest


def around(levels: Levels, extreme: np.ufunc) -> Levels:
    """The `np.minimum` or `np.maximum` of each pixel and its eight neighbours."""
    padded = np.pad(levels, 1, mode="edge")
    rows = extreme(extreme(padded[:-2], padded[1:-1]), padded[2:])
    found: Levels = extreme(extreme(rows[:, :-2], rows[:, 1:-1]), rows[:, 2:])
    return found
