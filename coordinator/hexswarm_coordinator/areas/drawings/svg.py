"""SVG: the page is rendered, and the picture is traced like any other."""

import copy
import math
from dataclasses import replace
from functools import partial
from xml.etree.ElementTree import Element

import numpy as np
from PIL import Image
from shapely import MultiPolygon
from shapely.geometry.base import BaseGeometry

from hexswarm_coordinator.areas.drawings.background import (
    Background,
    guess_background,
    named_background,
)
from hexswarm_coordinator.areas.drawings.filters import affordable, with_filters
from hexswarm_coordinator.areas.drawings.paint import Paint
from hexswarm_coordinator.areas.drawings.picture import VISIBLE, WHITE, around, contrast, opacity
from hexswarm_coordinator.areas.drawings.rendering import Page, View
from hexswarm_coordinator.areas.drawings.svg_document import prepare
from hexswarm_coordinator.areas.drawings.svg_features import only
from hexswarm_coordinator.areas.drawings.tracing import trace
from hexswarm_coordinator.areas.layer import Feature, Layer, Unreadable, polygons_in, rings_of
from hexswarm_coordinator.areas.repair import nested
from hexswarm_coordinator.areas.source import Source

_PIXELS = 1200**2
_GLANCE_PIXELS = 400**2
_COARSE_PIXELS = 500**2
_SEARCHED_PX = (1e6, 3e4, 1e3, 30.0)
"""The sides of the views in which a drawing without a page is looked for."""
_THIN = 0.02
"""A line under this share of the drawing's size across is an outline, and not itself the shape."""
_WHITE_PAINT = 10
"""Paint no further from white than this is white."""
_NOTICED = 0.005
_NOTHING = "has no visible shape that encloses an area"


def read_svg(root: Element, source: Source) -> Layer:
    request = source.request
    warnings = list(prepare(root, source))
    page = affordable(whole := Page.of(root), request.background)
    if page.most_pixels < _COARSE_PIXELS:
        warnings.append(
            f"its blurs and other filters are slow, so it is drawn with about "
            f"{math.sqrt(page.most_pixels):.0f} pixels a side. For finer detail, export it as PNG"
        )
    view, picture = _first_look(page, warnings)
    given = request.background
    if given is None:
        background = _with_pale_paint(_guess(picture), picture)
    else:
        background = named_background(given)
    warnings += [background.note] if background.note else []
    seen = contrast(picture, background.colour) > background.tolerance
    if not seen.any():
        raise Unreadable("; ".join(["has nothing that stands out from its background", *warnings]))
    closer = view.round_what_is_in(seen.view(np.uint8))
    if closer.width * closer.height < view.width * view.height / 3:
        view, picture = closer, page.render(closer, _PIXELS)
    shape = view.place(trace(picture, background), picture)

    def alone(wanted: str | int) -> tuple[MultiPolygon, str]:
        part, name = only(page.root, wanted)
        drawn = replace(page, root=part).render(view, _PIXELS)
        return view.place(trace(drawn, Background(None)), drawn), name

    name = ""
    if request.feature is not None:
        part, name = alone(request.feature)
        shape = _solid(shape & part, view, picture)
    if given is None and (inside := _inside_outlines(shape, page, view, background)):
        shape = inside
        warnings.append(
            "nothing is filled, so the area is what the thin outlines enclose. "
            "--background white takes the lines themselves"
        )
    for wanted in request.cut:
        shape = _solid(shape - alone(wanted)[0], view, picture)
    if shape.is_empty:
        raise Unreadable("; ".join([_NOTHING, *warnings]))
    feature = Feature(name, rings_of(shape, "the drawing"))
    covers = view.left, -view.top - view.height, view.left + view.width, -view.top
    paint = Paint(shape, partial(with_filters(whole).render, view, _COARSE_PIXELS), covers)
    return Layer([feature], None, warnings=tuple(warnings), traced=True, paint=paint)


def _first_look(page: Page, warnings: list[str]) -> tuple[View, Image.Image]:
    """The page. If there is none, or nothing is on it, wherever the drawing is."""
    if page.size is not None:
        view = View(0, 0, *page.size)
        picture = page.render(view, _PIXELS)
        if opacity(picture).max() > VISIBLE:
            if _runs_off(page, view):
                warnings.append("what lies off the page is left out: fit the page to the drawing")
            return view, picture
    for side in _SEARCHED_PX:
        view = View(-side / 2, -side / 2, side, side)
        seen = opacity(page.render(view, _GLANCE_PIXELS))
        if seen.any():
            break
    else:
        raise Unreadable("; ".join([_NOTHING, *warnings]))
    if page.size is not None:
        warnings.append("the page is empty, so the area is what lies off it")
    # From so far away only the boldest parts show, so look round them too.
    view = view.round_what_is_in(seen).grown(5)
    view = view.round_what_is_in(opacity(page.render(view, _PIXELS))).grown(1.1)
    return view, page.render(view, _PIXELS)


def _runs_off(page: Page, view: View) -> bool:
    ink = contrast(page.render(view.grown(3), _GLANCE_PIXELS), WHITE) > VISIBLE
    rows, columns = (slice(max(size // 3 - 1, 0), 2 * size // 3 + 2) for size in ink.shape)
    return bool(ink[rows, columns].sum() < 0.99 * ink.sum())


def _guess(picture: Image.Image) -> Background:
    """Unlike a bitmap's, an SVG's page is clear until a shape is drawn over all of it."""
    guess = guess_background(picture)
    if guess.colour is None or (guess.colour == WHITE and guess.note):
        return guess
    if not (contrast(picture, guess.colour) > guess.tolerance).any():
        return Background(None)
    # Black is the paint of a shape that names none, so black and white alone are ink and paper.
    if guess.colour == (0, 0, 0) and np.ptp(np.asarray(picture)[::4, ::4, :3], axis=2).max() == 0:
        note = (
            "the black that fills the page is taken as the area. "
            "If it is the background, say --background black"
        )
        return Background(WHITE, note=note)
    return guess


def _with_pale_paint(background: Background, picture: Image.Image) -> Background:
    """A rendering has no noise, so paint can be paler in it than in a photo and still be meant."""
    if background.colour != WHITE or background.tolerance > VISIBLE:
        return background
    levels = contrast(picture, WHITE)
    pale = (around(levels, np.minimum) > _WHITE_PAINT) & (around(levels, np.maximum) <= VISIBLE)
    if pale.sum() <= _NOTICED * (levels > VISIBLE).sum():
        return background
    note = "very pale paint is taken as part of the area. --background white leaves it out"
    return Background(WHITE, _WHITE_PAINT, background.note or note)


def _solid(shape: BaseGeometry, view: View, picture: Image.Image) -> MultiPolygon:
    """Without the slivers that are left where two tracings of one edge differ."""
    pixel = math.sqrt(view.width * view.height / (picture.width * picture.height))
    opened = shape.buffer(-pixel, join_style="mitre").buffer(pixel, join_style="mitre")
    return MultiPolygon(polygons_in(opened if opened.area > shape.area / 2 else shape))


def _inside_outlines(
    shape: MultiPolygon, page: Page, view: View, background: Background
) -> MultiPolygon | None:
    """What the drawing encloses, if it is only thin strokes that go round something."""
    if shape.is_empty:
        return None
    left, bottom, right, top = shape.bounds
    line_width = 2 * shape.area / shape.length
    if line_width > _THIN * max(right - left, top - bottom):
        return None
    closed = [np.array(part.exterior.coords) for part in shape.geoms if part.interiors]
    if not closed:
        return None
    outer = MultiPolygon([(rings[0], rings[1:]) for rings in nested(closed)])
    # Back to the middle of the line, which also takes off the lines that lead away.
    inside = outer.buffer(-line_width, join_style="mitre").buffer(
        line_width / 2, join_style="mitre"
    )
    if inside.area < 2 * shape.area:
        return None
    fills = copy.deepcopy(page.root)
    for element in fills.iter():
        element.set("stroke", "none")
    unstroked = replace(page, root=fills).render(view, _GLANCE_PIXELS)
    if (contrast(unstroked, background.colour) > background.tolerance).any():
        return None
    return MultiPolygon(polygons_in(inside))
