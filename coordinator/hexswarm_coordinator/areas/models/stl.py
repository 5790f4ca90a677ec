"""STL, binary or as text."""

import re

import numpy as np

from hexswarm.geometry.lattice import Floats
from hexswarm_coordinator.areas.layer import Unreadable
from hexswarm_coordinator.areas.models.mesh import Mesh, check_triangles, corner_of
from hexswarm_coordinator.areas.source import Source

_HEADER_BYTES = 84
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
# A binary file's header may start with "solid" too. The zero bytes are those of UTF-16 and 32.
_TEXT = re.compile(rb"outer\s+loop\s+vertex|\A\W*solid[ -~]*\s+endsolid", re.IGNORECASE)
_HEAD = 8192


def read(source: Source) -> Mesh:
    is_text = _TEXT.search(source.data[:_HEAD].replace(b"\0", b""))
    corners = _from_text(source.text()) if is_text else _from_bytes(source.data)
    return Mesh(corners, np.arange(len(corners)).reshape(-1, 3))


def _from_bytes(data: bytes) -> Floats:
    if len(data) < _HEADER_BYTES or b"\0" not in data[:_HEAD]:
        raise Unreadable("is not an STL file: it has no facets" if data else "is empty")
    held = (len(data) - _HEADER_BYTES) // _FACET.itemsize
    # A program that writes as it goes leaves the count at zero.
    count = int.from_bytes(data[80:_HEADER_BYTES], "little") or held
    if count > held:
        raise Unreadable(
            f"is cut short, or is no STL file: it announces {count:,} triangles, and holds {held:,}"
        )
    check_triangles(count)
    corners = np.frombuffer(data, _FACET, count, _HEADER_BYTES)["corners"]
    with np.errstate(invalid="ignore"):
        return np.array(corners, float).reshape(-1, 3)


def _from_text(text: str) -> Floats:
    corners: list[tuple[float, float, float]] = []
    loop_start = 0
    for number, line in enumerate(text.lower().split("\n"), 1):
        keyword, *words = line.split() or [""]
        if keyword == "vertex":
            corners.append(corner_of(words, number))
        elif keyword == "endloop":
            if (count := len(corners) - loop_start) != 3:
                raise Unreadable(f"line {number}: a facet has {count} corners, and must have 3")
            loop_start = len(corners)
    if loop_start != len(corners):
        raise Unreadable("is cut short: its last facet does not end")
    check_triangles(len(corners) // 3)
    return np.reshape(corners, (-1, 3))
