"""Ways between drones that stand still, seen from above."""

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import Delaunay, KDTree

from hexswarm.geometry.lattice import STEPS, Floats, Ints, Mask, centres
from hexswarm_coordinator.flow.barred import Barred

_NEIGHBOURS, _ENTRANCES = 12, 120
_NEVER_A_POINT_M = np.array([[0.0, 0.0], [1e-6, 0.0]])
_RING = 1.18
"""In clearances. A hexagon of this radius just holds the circle."""


class Corridors:
    """A graph of the gaps between the standing drones, and of rings round all that may stand."""

    def __init__(
        self, standing_m: Floats, places_m: Floats, clearance_m: float, barred: Barred
    ) -> None:
        self._standing_m, self._clearance_m, self._barred = standing_m, clearance_m, barred
        rings_m = np.vstack([standing_m, places_m])[:, None] + centres(STEPS, _RING * clearance_m)
        gaps_m = standing_m[_near_pairs(standing_m, len(STEPS))].mean(axis=1)
        corners_m = barred.corners_m(np.vstack([standing_m, places_m]))
        nodes_m = np.vstack([gaps_m, rings_m.reshape(-1, 2), corners_m])
        self._nodes_m = nodes_m[KDTree(standing_m).query(nodes_m)[0] > clearance_m]
        triangles = Delaunay(self._nodes_m, qhull_options="QJ").simplices
        sides = np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2))
        edges = np.unique(np.vstack([sides, _near_pairs(self._nodes_m, _NEIGHBOURS)]), axis=0)
        self._edges = edges[self._are_clear(self._nodes_m[edges], standing_m)]
        self._lines = shapely.STRtree(np.asarray(shapely.linestrings(self._nodes_m[self._edges])))

    def way_m(self, start_m: Floats, goal_m: Floats, others_m: Floats) -> Floats | None:
        """Its corners, clear of `others_m` too. Whoever stands at either end is not in the way."""
        ends_m = np.array([start_m, goal_m])
        apart = KDTree(ends_m).query(self._standing_m)[0] > 0.01
        avoided_m = np.vstack([self._standing_m[apart], others_m])
        nodes_m, start = np.vstack([self._nodes_m, ends_m]), len(self._nodes_m)
        nearest = np.linalg.norm(nodes_m - ends_m[:, None], axis=2).argsort()[:, 1 : _ENTRANCES + 1]
        entrances = np.array(
            [(start, start + 1), *((start + end, node) for end in (0, 1) for node in nearest[end])]
        )
        blocked = self._lines.query(shapely.points(others_m), "dwithin", self._clearance_m)[1]
        edges = np.vstack(
            [
                np.delete(self._edges, blocked, axis=0),
                np.unique(entrances[self._are_clear(nodes_m[entrances], avoided_m)], axis=0),
            ]
        )
        lengths_m = np.linalg.norm(nodes_m[edges[:, 0]] - nodes_m[edges[:, 1]], axis=1) + 1e-6
        graph = sparse.csr_array((lengths_m, tuple(edges.T)), shape=(start + 2, start + 2))
        _, (before,) = dijkstra(
            graph, directed=False, indices=[start + 1], return_predecessors=True
        )
        path = [start]
        while path[-1] != start + 1:
            if before[path[-1]] < 0:
                return None
            path.append(int(before[path[-1]]))
        return self._pulled_tight(nodes_m[path], avoided_m)

    def _pulled_tight(self, path_m: Floats, avoided_m: Floats) -> Floats:
        """A drone stops at each corner, so it keeps as few as it can."""
        corners = [0]
        while (at := corners[-1]) < len(path_m) - 1:
            ahead_m = np.stack(np.broadcast_arrays(path_m[at], path_m[at + 1 :]), axis=1)
            seen = np.flatnonzero(self._are_clear(ahead_m, avoided_m))
            corners.append(at + 1 + int(seen.max(initial=0)))
        return path_m[corners]

    def _are_clear(self, ends_m: Floats, points_m: Floats) -> Mask:
        lines = np.asarray(shapely.linestrings(ends_m + _NEVER_A_POINT_M))
        points = shapely.STRtree(np.asarray(shapely.points(points_m)))
        clear: Mask = ~self._barred.blocks(ends_m[:, 0], ends_m[:, 1])
        clear[points.query(lines, "dwithin", self._clearance_m)[0]] = False
        return clear


def _near_pairs(points_m: Floats, each: int) -> Ints:
    _, nearest = KDTree(points_m).query(points_m, k=range(1, min(each + 1, len(points_m)) + 1))
    pairs = np.stack(np.broadcast_arrays(np.arange(len(points_m))[:, None], nearest), axis=2)
    pairs = np.unique(np.sort(pairs.reshape(-1, 2)), axis=0)
    return np.asarray(pairs[pairs[:, 0] != pairs[:, 1]])
