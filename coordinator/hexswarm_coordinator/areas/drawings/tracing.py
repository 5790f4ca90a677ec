"""From a picture to the outline of what stands out in it, to a fraction of a pixel."""

import contourpy
import numpy as np
import shapely
from numpy.typing import NDArray
from PIL import Image
from shapely import MultiPolygon, Polygon

from hexswarm.geometry.lattice import Floats
from hexswarm_coordinator.areas.drawings.background import Background
from hexswarm_coordinator.areas.drawings.picture import Levels, around, contrast
from hexswarm_coordinator.areas.layer import OverLimit, check_vertices, polygons_in

MAX_OUTLINES = 10_000

_LEVEL = 0.499
"""Half covered, but not a value that a pixel has, so that outlines never touch."""
_FLAT = 3
_SPECK = 1 / 500
"""As a share of the picture's side. Anything smaller across is noise."""
_TOLERANCE_PX = 0.2


def trace(picture: Image.Image, background: Background) -> MultiPolygon:
    """In pixels from the bottom left corner of an RGBA picture. Empty if nothing stands out."""
    cover = _coverage(contrast(picture, background.colour), background.tolerance)
    # Rows run down and y runs up. The margin closes outlines that touch the edge.
    tracer = contourpy.contour_generator(z=np.pad(cover[::-1], 1), fill_type="OuterOffset")
    points, offsets = tracer.filled(_LEVEL, 2.0)[:2]
    if sum(len(np.asarray(ends)) - 1 for ends in offsets) > MAX_OUTLINES:
        raise OverLimit(f"has more outlines than the limit of {MAX_OUTLINES:,}: is it a photo?")
    check_vertices(sum(len(np.asarray(rows)) for rows in points))
    least_px2 = _SPECK**2 * picture.width * picture.height
    polygons = []
    for rows, ends in zip(points, offsets, strict=True):
        outer, *holes = np.split(np.asarray(rows, dtype=float) - 0.5, np.asarray(ends)[1:-1])
        if _area(outer) >= least_px2:
            polygons.append(Polygon(outer, [each for each in holes if _area(each) >= least_px2]))
    return MultiPolygon(polygons_in(MultiPolygon(polygons).simplify(_TOLERANCE_PX)))


def _area(ring: Floats) -> float:
    return float(shapely.area(Polygon(ring)))


def _coverage(levels: Levels, tolerance: int) -> NDArray[np.float32]:
    """How much of each pixel the shape covers, from 0 to 1."""
    lowest, highest = around(levels, np.minimum), around(levels, np.maximum)
    seen = levels > tolerance
    if not seen.any():
        return np.zeros(levels.shape, dtype=np.float32)
    # The palest paint counts in full. Soft edges, shadows and JPEG's ripples are not flat.
    flat = levels[seen & (highest - lowest <= _FLAT)]
    enough = len(flat) > seen.sum() / 20
    palest = int(np.percentile(flat, 0.5) if enough else np.percentile(levels[seen], 75))
    # A pixel on a sharp edge is part background and part its strongest neighbour.
    full = np.where(lowest <= tolerance, np.maximum(highest, palest), palest).astype(np.float32)
    cover: NDArray[np.float32] = np.minimum(levels / full, 1) * (highest > tolerance)
    return cover
