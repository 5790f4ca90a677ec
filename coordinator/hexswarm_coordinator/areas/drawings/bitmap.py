"""PNG, JPEG, WebP and their like."""

import math

import numpy as np
from PIL import Image

from hexswarm_coordinator.areas.drawings.background import guess_background, named_background
from hexswarm_coordinator.areas.drawings.paint import Paint
from hexswarm_coordinator.areas.drawings.picture import VISIBLE, opacity, open_picture
from hexswarm_coordinator.areas.drawings.tracing import trace
from hexswarm_coordinator.areas.layer import Feature, Layer, Unreadable, rings_of
from hexswarm_coordinator.areas.source import Source

_TRACED_SIDE = 2048
"""Larger pictures are shrunk first. That is still many pixels to a lattice cell."""


def read(source: Source) -> Layer:
    request = source.request
    if request.cut or str(request.feature) not in ("None", "1"):
        raise Unreadable("is a picture, which has no features: drop --feature and --cut")
    picture = _shrunk(open_picture(source.data))
    if opacity(picture).max() <= VISIBLE:
        raise Unreadable("is wholly transparent")
    name = request.background
    background = guess_background(picture) if name is None else named_background(name)
    shape = trace(picture, background)
    if shape.is_empty:
        raise Unreadable("is all one shade: nothing stands out from its background")
    warnings = (background.note,) if background.note else ()
    paint = Paint(shape, picture.copy, (0, 0, *picture.size))
    feature = Feature("", rings_of(shape, "the picture"))
    return Layer([feature], None, warnings=warnings, traced=True, paint=paint)


def _shrunk(image: Image.Image) -> Image.Image:
    if image.mode.startswith("I"):  # 16 bits, which a conversion would clip
        image = Image.fromarray((np.asarray(image) >> 8).astype(np.uint8))
    return image.convert("RGBA").reduce(math.ceil(max(image.size) / _TRACED_SIDE))
