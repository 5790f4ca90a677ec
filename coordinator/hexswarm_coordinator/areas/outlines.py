"""Lines that close, or nearly do, are outlines."""

from dataclasses import replace

import numpy as np
import shapely

from hexswarm.geometry.lattice import Floats
from hexswarm_coordinator.areas.layer import Feature
from hexswarm_coordinator.areas.repair import nested

_NEARLY_CLOSED = 0.05
"""A hand misses the start of a line by at most this share of its length."""


def with_outlines(features: list[Feature]) -> list[Feature]:
    """The features with an area. Outlines come last, and count by default if nothing else does."""
    filled = [each for each in features if each.polygons]
    outlined = [
        replace(each, polygons=nested(rings), by_default=not filled)
        for each in features
        if not each.polygons and (rings := _rings(each.lines))
    ]
    return filled + outlined


def gap_share(line: Floats) -> float:
    """From the end back to the start, as a share of the length."""
    length = np.linalg.norm(np.diff(line, axis=0), axis=1).sum()
    return float(np.linalg.norm(line[-1] - line[0]) / length) if length else 1.0


def _rings(lines: list[Floats]) -> list[Floats]:
    lines = [each for each in lines if len(each) > 1]
    if len(lines) > 1:  # a boundary may be drawn side by side
        joined = shapely.line_merge(shapely.MultiLineString(lines))
        lines = [shapely.get_coordinates(each) for each in shapely.get_parts(joined)]
    return [each for each in lines if len(each) > 3 and gap_share(each) <= _NEARLY_CLOSED]
