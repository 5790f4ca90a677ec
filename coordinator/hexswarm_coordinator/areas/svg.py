"""SVG: what the drawing's shapes fill. White is paper, so it cuts holes in what lies under it."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely
import svgelements

from hexswarm.geometry.lattice import Floats
from hexswarm_coordinator.areas.fill import filled
from hexswarm_coordinator.areas.layer import (
    Feature,
    Layer,
    Unreadable,
    check_vertices,
    ring,
    rings_of,
)
from hexswarm_coordinator.areas.svg_document import parse_svg

_LABEL = "{http://www.inkscape.org/namespaces/inkscape}label"
_WHITE = 245
_STEPS_A_CURVE = 24
_STEPS_A_TURN = 128
_STEPS_IN_ALL = 100_000
"""A drawing of very many curves has short ones, and each needs fewer steps."""


def read(data: bytes, path: Path) -> Layer:
    drawing, warnings = parse_svg(data, str(path))
    shapes = [each for each in drawing.elements() if _is_shown(each)]
    painted = [each for each in shapes if _is_filled(each)]
    outlines_only = all(map(_is_white, painted)) and any(map(_is_outline, shapes))
    if outlines_only:
        painted = [each for each in shapes if _is_outline(each)]
        warnings += ("nothing is filled, so the area is what the closed outlines enclose",)
    erasing = not outlines_only and not all(map(_is_white, painted))
    names: list[str] = []
    regions = np.empty(len(painted), dtype=object)
    for shape, region in _regions(painted, closed_only=outlines_only):
        if erasing and _is_white(shape):
            under = shapely.intersects(regions, region)
            regions[under] = shapely.difference(regions[under], region)
        else:
            regions[len(names)] = region
            names.append(shape.values["attributes"].get(_LABEL) or shape.id or "")
    features = [
        Feature(name, rings_of(region, name)) for name, region in zip(names, regions, strict=False)
    ]
    if not any(each.polygons for each in features):
        raise Unreadable("; ".join(["has no visible shape that encloses an area", *warnings]))
    return Layer(features, None, warnings=warnings)


def _is_shown(element: Any) -> bool:
    return (
        isinstance(element, svgelements.Shape)
        and not isinstance(element, svgelements.SimpleLine)
        and element.values.get("visibility") not in ("hidden", "collapse")
        and element.values.get("opacity") not in ("0", "0.0", "0%")
    )


def _paints(colour: Any) -> bool:
    return colour is not None and colour.value is not None and colour.alpha > 0


def _is_filled(shape: Any) -> bool:
    return _paints(shape.fill) or shape.values.get("fill", "").startswith("url(")


def _is_outline(shape: Any) -> bool:
    return _paints(shape.stroke) and (not _is_filled(shape) or _is_white(shape))


def _is_white(shape: Any) -> bool:
    fill = shape.fill
    return _paints(fill) and bool(min(fill.red, fill.green, fill.blue) >= _WHITE)


def _regions(shapes: list[Any], closed_only: bool) -> Iterator[tuple[Any, shapely.Geometry]]:
    # svgelements bends arcs wrongly under a skew, so curves are flattened first and moved after.
    paths = [shape.segments(transformed=False) for shape in shapes]
    curves = sum(isinstance(each, svgelements.Curve) for path in paths for each in path)
    detail = min(1.0, _STEPS_IN_ALL / _STEPS_A_CURVE / max(curves, 1))
    vertices = 0
    for number, (shape, segments) in enumerate(zip(shapes, paths, strict=True), 1):
        place = f"shape {shape.id!r}" if shape.id else f"shape {number}"
        try:
            subpaths = [_moved(each, shape.transform) for each in _subpaths(segments, detail)]
        except (TypeError, ValueError, AttributeError, ArithmeticError) as error:
            raise Unreadable(f"{place}: its path or its transform is incomplete") from error
        rings = [
            ring(each, place)
            for each in subpaths
            if len(each) > 2 and (not closed_only or np.allclose(each[0], each[-1]))
        ]
        vertices += sum(map(len, rings))
        check_vertices(vertices)
        if rings:
            yield shape, filled(rings, shape.values.get("fill-rule") == "evenodd")


def _subpaths(segments: Any, detail: float) -> Iterator[list[Any]]:
    points: list[Any] = []
    for segment in segments:
        if isinstance(segment, svgelements.Move) and points:
            yield points
            points = []
        if not points and not isinstance(segment, svgelements.Move):
            points.append((segment.start.x, segment.start.y))
        if isinstance(segment, svgelements.Curve):
            steps = _STEPS_A_CURVE
            if isinstance(segment, svgelements.Arc):
                steps = math.ceil(_STEPS_A_TURN * abs(segment.sweep) / math.tau)
            steps = max(2, round(steps * detail))
            points.extend(segment.npoint(np.arange(1, steps) / steps))
        points.append((segment.end.x, segment.end.y))
        if isinstance(segment, svgelements.Close):
            yield points
            points = []
    if points:
        yield points


def _moved(points: list[Any], matrix: Any) -> Floats:
    """Through the shape's transform, and with y up."""
    linear = np.array([[matrix.a, matrix.b], [matrix.c, matrix.d]], dtype=float)
    with np.errstate(all="ignore"):
        moved = np.array(points, dtype=float) @ linear + (float(matrix.e), float(matrix.f))
    return np.asarray(moved * (1, -1), dtype=float)
