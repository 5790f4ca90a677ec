"""What a mesh encloses, by its generalized winding number (Jacobson, Kavan and Sorkine-Hornung).

That number bridges gaps and joins parts that overlap, but it trusts the way that each triangle
faces. So the model is first looked at from all round, and the side of each patch that is seen is
made its outside (after Takayama and others).
"""

import igl
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from hexswarm.geometry.lattice import Floats, Ints, Mask
from hexswarm_coordinator.areas.layer import Unreadable
from hexswarm_coordinator.areas.models.mesh import Mesh

_WELD_STEPS = 2**20
"""Across the model. Corners on the same step are one."""
_MANY_TRIANGLES, _COARSE_STEPS = 50_000, 2**10
"""Among so many, long slivers make every search slow. No drone would show them."""
_LOOKS, _PROBES = 40_000, 2000
_SHEET_LOOKS, _SHEET_RATIO = 30, 0.7
"""A patch that is seen so often, and from both sides about equally, encloses nothing."""
_SKIN = 2e-5
"""How far under the surface the inside is looked for, as a share of the model's size."""
_CLEARLY_INSIDE = 0.6
_LEAST_FILLED = 0.1
_NO_INSIDE = (
    "has no clear inside, since it is a sheet or too wide open. Give it a thickness, as with "
    "Solidify in Blender, or close it, as with Close Holes in MeshLab"
)


class Inside:
    def __init__(self, mesh: Mesh) -> None:
        used = mesh.corners[mesh.triangles.ravel()]
        self._low, span = used.min(axis=0), np.ptp(used, axis=0)
        self._size = float(span.max())
        if span.min() <= self._size / _WELD_STEPS:
            raise Unreadable(
                "is flat, so it has no inside: give it a thickness, or export it as SVG"
            )
        corners, triangles = _welded((used - self._low) / self._size, _WELD_STEPS)
        triangles = triangles.reshape(-1, 3)
        del used
        triangles, is_two_sided = _distinct(triangles)
        if not len(triangles):
            raise Unreadable(_NO_INSIDE)
        triangles, patches = _in_patches(corners, triangles)
        if len(triangles) > _MANY_TRIANGLES:
            corners, become = _welded(corners, _COARSE_STEPS)
            triangles = become[triangles]
            is_left = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
            triangles, patches = triangles[is_left], patches[is_left]
            is_two_sided = is_two_sided[is_left]
        hit, under, from_behind = _look(corners, triangles)
        front, back = (
            np.bincount(patches[hit], side, patches.max() + 1)
            for side in (~from_behind, from_behind)
        )
        # What is not seen, such as a cavity, is taken to be as right as the rest.
        is_clear = np.abs(front - back) > 2
        turned = np.where(is_clear, back > front, back.sum() > front.sum())[patches]
        triangles[turned] = triangles[turned, ::-1]
        fewer, more = np.minimum(front, back), np.maximum(front, back)
        is_sheet = (fewer + more >= _SHEET_LOOKS) & (fewer >= _SHEET_RATIO * more)
        # Two parts that touch each have a face there, and those cancel.
        kept = ~is_sheet[patches] & ~(is_two_sided & (more == 0)[patches])
        is_kept = kept[hit[:_PROBES]]
        if not is_kept.any():
            raise Unreadable(_NO_INSIDE)
        self._winding = igl.FastWindingNumberBVH()
        self._winding.init(corners, triangles[kept])
        is_filled = np.abs(self._winding.winding_number(under[:_PROBES])) > _CLEARLY_INSIDE
        if is_filled[is_kept].mean() < _LEAST_FILLED:
            raise Unreadable(_NO_INSIDE)
        self.filled_share = float(is_filled.mean())
        """Of the surface that is seen, how much has the inside right behind it."""
        self.corners: Floats = corners[np.unique(triangles[kept])] * self._size + self._low
        """Of the triangles that enclose it."""

    def contains(self, points: Floats) -> Mask:
        numbers = self._winding.winding_number((points - self._low) / self._size)
        return np.asarray(np.abs(numbers) > 0.5)


def _welded(corners: Floats, steps: int) -> tuple[Floats, Ints]:
    """Those that are left of these in the unit cube, and which of them each has become."""
    keys = np.rint(corners * steps).astype(np.int64) @ (steps + 1) ** np.arange(3, dtype=np.int64)
    _, first, become = np.unique(keys, return_index=True, return_inverse=True)
    return corners[first], become


def _distinct(triangles: Ints) -> tuple[Ints, Mask]:
    """Each once, facing as most of its copies do, and whether as many face each way."""
    steps = np.sign(triangles - np.roll(triangles, 1, axis=1))
    proper = steps.all(axis=1)
    distinct, copies = np.unique(np.sort(triangles[proper], axis=1), axis=0, return_inverse=True)
    facing = np.bincount(copies.ravel(), steps[proper].sum(axis=1), len(distinct))
    distinct[facing < 0] = distinct[facing < 0, ::-1]
    return distinct, facing == 0


def _in_patches(corners: Floats, triangles: Ints) -> tuple[Ints, Ints]:
    """All triangles of a patch turned to face as most of its area does, and the patch of each."""
    count = len(triangles)
    starts, ends = triangles.ravel(), np.roll(triangles, -1, axis=1).ravel()
    edges = np.minimum(starts, ends) * len(corners) + np.maximum(starts, ends)
    order = edges.argsort()
    _, first, sharing = np.unique(edges[order], return_index=True, return_counts=True)
    one, other = order[first[sharing == 2]], order[first[sharing == 2] + 1]
    # Each triangle is two nodes: as it is, and turned. Those that agree at an edge are linked.
    here, there = one // 3, other // 3 + count * (starts[one] == starts[other])
    links = np.r_[here, here + count], np.r_[there, (there + count) % (2 * count)]
    graph = sparse.coo_array((np.ones(len(links[0]), bool), links), (2 * count, 2 * count))
    as_it_is, turned = connected_components(graph, directed=False)[1].reshape(2, -1)
    areas = np.linalg.norm(_normals(corners, triangles), axis=1)
    support = np.bincount(as_it_is, areas, 2 * count)
    outvoted = (support[turned] > support[as_it_is]) | (
        (support[turned] == support[as_it_is]) & (turned < as_it_is)
    )
    alike = np.where(outvoted[:, None], triangles[:, ::-1], triangles)
    return alike, np.minimum(as_it_is, turned).astype(np.intp)


def _look(corners: Floats, triangles: Ints) -> tuple[Ints, Floats, Mask]:
    """For rays from afar: the triangle hit, a point just beyond, and whether it was its back."""
    rng = np.random.default_rng(0)
    normals = _normals(corners, triangles)
    areas = np.linalg.norm(normals, axis=1)
    if not areas.any():
        raise Unreadable(_NO_INSIDE)
    aimed_at = triangles[rng.choice(len(areas), _LOOKS, p=areas / areas.sum())]
    aims = np.einsum("nc,ncx->nx", rng.dirichlet(np.ones(3), _LOOKS), corners[aimed_at])
    ways = rng.standard_normal((_LOOKS, 3))
    ways /= np.linalg.norm(ways, axis=1, keepdims=True)
    tree, eyes = igl.AABB(), aims - 2 * ways
    tree.init(corners, triangles)
    hit, distances, _ = tree.intersect_ray_first(corners, triangles, eyes, ways)
    met = hit >= 0
    under = eyes[met] + ways[met] * (distances[met, None] + _SKIN)
    return hit[met], under, (normals[hit[met]] * ways[met]).sum(axis=1) > 0


def _normals(corners: Floats, triangles: Ints) -> Floats:
    """As long as twice each one's area."""
    first, second, third = (corners[column] for column in triangles.T)
    return np.cross(second - first, third - first)
