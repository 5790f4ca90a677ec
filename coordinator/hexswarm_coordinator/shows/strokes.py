"""The middle lines of a letter's strokes, and of the gaps between them."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from hexswarm.geometry.lattice import Floats

_STEP_EMS = 0.01
_WIDEST_EMS = 0.3
"""The radius of the largest stroke or gap."""
_OPPOSITE = 1.8
"""A circle whose two touching points are this many radii apart lies in a stroke, not a corner."""
_SHRINKINGS = 12


def middles(shape: shapely.MultiPolygon) -> tuple[Floats, Floats]:
    """Points along the strokes, and points along the gaps."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shape)))
    corners, ring = shapely.get_coordinates(shapely.segmentize(rings, _STEP_EMS), return_index=True)
    along = np.diff(corners, axis=0)
    is_edge = (ring[1:] == ring[:-1]) & along.any(axis=1)
    edge, along = (corners[:-1] + along / 2)[is_edge], along[is_edge]
    inwards = along[:, ::-1] * (-1, 1) / np.linalg.norm(along, axis=1, keepdims=True)
    strokes, gaps = _centres(edge, inwards), _centres(edge, -inwards)
    return strokes[shapely.contains_xy(shape, strokes)], gaps[~shapely.contains_xy(shape, gaps)]


def _centres(edge: Floats, ways: Floats) -> Floats:
    """A circle at each point of the edge shrinks until it holds no other (Ma, Bae and Choi)."""
    tree, radii, chords = KDTree(edge), np.full(len(edge), _WIDEST_EMS), np.zeros(len(edge))
    for _ in range(_SHRINKINGS):
        gaps, nearest = tree.query(edge + ways * radii[:, None])
        holds = gaps < 0.99 * radii
        across = (edge[nearest] - edge)[holds]
        chords[holds] = np.linalg.norm(across, axis=1)
        radii[holds] = chords[holds] ** 2 / (2 * (across * ways[holds]).sum(axis=1))
    centres = (edge + ways * radii[:, None])[chords >= _OPPOSITE * radii]
    _, distinct = np.unique(np.floor(centres / (2 * _STEP_EMS)), axis=0, return_index=True)
    return np.asarray(centres[distinct])
