"""Solids, from STL, OBJ and glTF files."""

import importlib
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from hexswarm.errors import InputError
from hexswarm.formats.files import read_bytes
from hexswarm.formats.mission import Up
from hexswarm_coordinator.areas.layer import Unreadable
from hexswarm_coordinator.areas.models.mesh import Mesh
from hexswarm_coordinator.areas.source import Disk, Request, Source

if TYPE_CHECKING:
    from hexswarm_coordinator.areas.models.inside import Inside

_READERS = {".stl": "stl", ".obj": "obj", ".gltf": "gltf", ".glb": "gltf"}
SUFFIXES = tuple(_READERS)

_MOSTLY_FILLED = 0.8


@dataclass(frozen=True)
class Solid:
    name: str
    inside: "Inside"
    """With z up."""
    warnings: tuple[str, ...]


def is_solid(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES


def read_solid(path: Path, up: Up | None = None) -> Solid:
    from hexswarm_coordinator.areas.models.inside import Inside  # libigl is slow to load

    source = Source(read_bytes(path), path.name, Disk(path), Request())
    kind = _READERS[source.suffix]
    try:
        mesh: Mesh = importlib.import_module(f"{__package__}.models.{kind}").read(source)
        if up == "y" or (up is None and kind == "gltf"):
            # Its z then points at the viewer, who stands in the south.
            mesh = Mesh(mesh.corners[:, [0, 2, 1]] * (1, -1, 1), mesh.triangles)
        inside = Inside(mesh)
    except Unreadable as error:
        raise InputError(f"{path}: {error}") from error
    warnings = []
    if up is None and kind == "obj":
        warnings.append(
            f"{source.title}: z is taken to be up, but most programs write OBJ with y up. "
            'If it lies on its side, use --up y, or up = "y" in its shape.'
        )
    if inside.filled_share < _MOSTLY_FILLED:
        warnings.append(
            f"{source.title}: {1 - inside.filled_share:.0%} of its surface is sheets without a "
            "thickness, which get no drones."
        )
    return Solid(source.title, inside, tuple(warnings))
