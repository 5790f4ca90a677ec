"""Solids, from STL, OBJ and glTF files."""

import io
import json
import logging
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hexswarm.errors import InputError
from hexswarm.formats.files import read_bytes
from hexswarm.geometry.lattice import Floats
from hexswarm_coordinator.areas.layer import Unreadable
from hexswarm_coordinator.areas.source import Disk, Links, Request, Source

if TYPE_CHECKING:
    from trimesh import Trimesh

SUFFIXES = (".stl", ".obj", ".gltf", ".glb")
MOST_TRIANGLES = 500_000

_Y_UP = np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]])
"""glTF has y up and z towards the viewer, who stands in the south."""
_THINNEST = 1e-6


@dataclass(frozen=True)
class Solid:
    name: str
    triangles: Floats
    """By triangle, corner and axis, with z up. They enclose it, and its cavities."""
    is_oriented: bool
    """The order of their corners tells inside from outside."""


def is_solid(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES


def read_solid(path: Path) -> Solid:
    source = Source(read_bytes(path), path.name, Disk(path), Request())
    try:
        mesh = _closed(_loaded(source))
    except Unreadable as error:
        raise InputError(f"{path}: {error}") from error
    triangles = np.array(mesh.triangles) @ (
        _Y_UP if source.suffix in (".gltf", ".glb") else np.eye(3)
    )
    return Solid(source.title, triangles, bool(mesh.is_winding_consistent))


def _loaded(source: Source) -> "Trimesh":
    import trimesh  # slow to load

    logging.getLogger("trimesh").setLevel(logging.CRITICAL)
    kind, data = source.suffix[1:], source.data
    if kind in ("obj", "gltf"):
        data = source.text().encode()
    try:
        buffers = _buffers(source) if kind == "gltf" else {}
        with np.errstate(all="ignore"):
            scene = trimesh.load_scene(io.BytesIO(data), kind, buffers, skip_materials=True)
            mesh: Trimesh = scene.to_mesh()
    except Unreadable:
        raise
    except Exception as error:  # trimesh meets a damaged file with errors of any kind
        raise Unreadable(
            f"is not a sound {kind.upper()} file: export it again, uncompressed"
        ) from error
    if not len(mesh.faces):
        raise Unreadable("holds no triangles: export the model as a mesh")
    if len(mesh.faces) > MOST_TRIANGLES:
        raise Unreadable(f"has more than {MOST_TRIANGLES:,} triangles: decimate it")
    return mesh


def _buffers(source: Source) -> dict[str, bytes]:
    """Those that a glTF file names, from its own folder only."""
    links, buffers = Links(), {}
    for uri in (
        buffer.get("uri", "data:") for buffer in json.loads(source.text()).get("buffers", [])
    ):
        if not uri.startswith("data:"):
            if (linked := links.follow(source, uri)) is None:
                raise Unreadable(f"needs the file {uri} in its folder: or export it as one .glb")
            buffers[uri] = linked.data
    return buffers


def _closed(mesh: "Trimesh") -> "Trimesh":
    import trimesh

    corners = np.array(mesh.vertices)
    if not np.isfinite(corners).all() or np.abs(corners).max() > 1e12:
        raise Unreadable("has a corner that is not a finite place")
    span = np.ptp(corners, axis=0)
    # Afresh and at a size of 1, so that corners merge whatever their colours and their unit.
    mesh = trimesh.Trimesh((corners - corners.min(axis=0)) / max(span.max(), 1e-30), mesh.faces)
    mesh.merge_vertices(digits_vertex=6)
    _, faces = np.unique(
        mesh.edges_sorted[np.ptp(mesh.edges, axis=1) > 0], axis=0, return_counts=True
    )
    if open_edges := int((faces % 2).sum()):
        raise Unreadable(
            f"is an open mesh, so it has no inside: {open_edges} edges border a gap. Close it, "
            "as with Make Manifold in Blender's 3D-Print Toolbox, or Close Holes in MeshLab"
        )
    if span.min() <= _THINNEST * span.max():
        raise Unreadable("is flat, so it has no inside: give it a thickness, or export it as SVG")
    return mesh
