"""What in a picture is not the shape: as the user says, or else guessed, with a note."""

from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageColor

from hexswarm_coordinator.areas.drawings.picture import (
    VISIBLE,
    WHITE,
    Colour,
    around,
    contrast,
    laid_on,
    opacity,
)
from hexswarm_coordinator.areas.layer import Unreadable

_NEARLY_ALL = 0.97
_MOST_UNEVEN = 40
"""Paper in uneven light, or a gentle gradient, strays this far from its middle colour."""
_PALE = 200
_MOSTLY_WHITE = 0.75
_NOTICED = 0.02
"""As a share of all that is painted."""


@dataclass(frozen=True)
class Background:
    colour: Colour | None
    """What is clear is background in any case. With None, nothing else is."""
    tolerance: int = VISIBLE
    note: str | None = None


def named_background(name: str) -> Background:
    if name.strip().lower() in ("none", "transparent"):
        return Background(None)
    for spelling in (name.strip(), f"#{name.strip()}"):  # a shell takes "#" for a comment
        try:
            red, green, blue = (min(level, 255) for level in ImageColor.getrgb(spelling)[:3])
        except ValueError:
            continue
        return Background((red, green, blue))
    raise Unreadable(f"--background {name}: expected a colour such as white or 1a2b3c, or none")


def guess_background(picture: Image.Image) -> Background:
    inset = min(picture.size) // 200  # past a soft edge
    inner = picture.crop((inset, inset, picture.width - inset, picture.height - inset))
    return _of_opaque(inner) if opacity(inner).min() > VISIBLE else _of_clear(picture)


def _of_opaque(picture: Image.Image) -> Background:
    """The colour all round the edge. Where the shape runs off the edge, the lightest."""
    pixels = np.asarray(laid_on(picture, WHITE))
    edge = np.concatenate([pixels[0], pixels[-1], pixels[:, 0], pixels[:, -1]]).astype(int)
    usual = np.median(edge, axis=0).astype(int)
    strays = np.abs(edge - usual).max(axis=1)
    unevenness = int(np.median(strays))
    tolerance = VISIBLE + 2 * unevenness
    share = np.mean(strays <= tolerance) if unevenness <= _MOST_UNEVEN else 0.0
    sample = pixels[:: 1 + len(pixels) // 256, :: 1 + pixels.shape[1] // 256].reshape(-1, 3)
    lightest = sample[np.argsort(sample.sum(axis=1))[len(sample) * 99 // 100]].astype(int)
    is_lightest = np.abs(lightest - usual).max() <= tolerance
    if share >= _NEARLY_ALL or (share > 0.6 and is_lightest):
        red, green, blue = usual.tolist()
        sure = usual.min() >= 255 - VISIBLE // 2
        return Background((red, green, blue), tolerance, None if sure else _taken(usual.tolist()))
    red, green, blue = lightest.tolist() if lightest.min() >= _PALE else WHITE
    return Background((red, green, blue), note=_taken([red, green, blue]))


def _taken(colour: list[int]) -> str:
    return (
        f"the background is taken to be #{bytes(colour).hex()}, and the rest is the area. "
        "--background names another colour, or none"
    )


def _of_clear(picture: Image.Image) -> Background:
    """White is paper, unless the drawing is mostly white and so is meant for a dark page."""
    alpha = opacity(picture)
    painted = alpha > max(VISIBLE, alpha.max() // 2)
    coloured = contrast(picture, WHITE) > VISIBLE
    white = painted & ~coloured
    if not coloured.any():
        return Background(None)
    if white.sum() <= _NOTICED * painted.sum():
        return Background(WHITE)

    from scipy import ndimage

    pieces, _ = ndimage.label(painted)
    if np.mean(~np.isin(pieces[painted], np.unique(pieces[coloured]))) >= _MOSTLY_WHITE:
        note = "white is taken as part of the area. --background white leaves it out"
        return Background(None, note=note)
    patches, _ = ndimage.label(white)
    at_rim = np.unique(patches[white & (around(alpha, np.minimum) <= VISIBLE)])
    if np.isin(patches[white], at_rim).sum() <= _NOTICED * painted.sum():
        return Background(WHITE)  # holes, beyond doubt
    note = "white is taken as background. --background none makes it part of the area"
    return Background(WHITE, note=note)
