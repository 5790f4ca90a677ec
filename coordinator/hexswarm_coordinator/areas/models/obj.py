"""Wavefront OBJ: its corners and faces."""

from itertools import pairwise

import numpy as np

from hexswarm_coordinator.areas.layer import Unreadable
from hexswarm_coordinator.areas.models.mesh import Mesh, check_triangles, corner_of
from hexswarm_coordinator.areas.source import Source


def read(source: Source) -> Mesh:
    corners: list[tuple[float, float, float]] = []
    triangles: list[int] = []
    count, highest, unfinished = 0, (0, 0), ""
    for number, line in enumerate(source.text().split("\n"), 1):
        line = line.partition("#")[0].rstrip()
        if line.endswith("\\") and (unfinished or line.split()[0] in ("v", "f")):
            unfinished += f"{line[:-1]} "
            continue
        keyword, *words = (unfinished + line).split() or [""]
        unfinished = ""
        if keyword == "v":
            corners.append(corner_of(words, number))
        elif keyword == "f" and len(words) > 2:
            face = _face(words, len(corners), number)
            count, highest = count + len(face) - 2, max(highest, (max(face), number))
            # A fan winds round each point as often as its face does, even if that is concave.
            for second, third in pairwise(face[1:]):
                triangles += face[0], second, third
    check_triangles(count)
    if highest[0] > len(corners):
        raise Unreadable(
            f"line {highest[1]}: a face has corner {highest[0]}, and there are {len(corners)}"
        )
    return Mesh(np.reshape(corners, (-1, 3)), np.array(triangles, np.intp).reshape(-1, 3) - 1)


def _face(words: list[str], corners_so_far: int, line: int) -> list[int]:
    """Its corners, counted from 1. The lowest is first, so both sides of a face are cut alike."""
    try:
        face = [int(word.partition("/")[0]) for word in words]
    except ValueError:
        face = [0]
    if min(face) < 0:
        face = [corner + (corners_so_far + 1) * (corner < 0) for corner in face]
    if (lowest := min(face)) < 1:
        raise Unreadable(f"line {line}: expected a face's corners, not {' '.join(words)[:60]!r}")
    first = face.index(lowest)
    return face[first:] + face[:first]
