"""Reads an area from the file that a user drew it in. `docs/areas.md` lists the formats."""

import math
from collections.abc import Sequence
from pathlib import Path

from hexswarm.errors import InputError
from hexswarm.formats.files import read_bytes
from hexswarm.geometry.lattice import Point2
from hexswarm_coordinator.areas.area import Area, CellArea
from hexswarm_coordinator.areas.assemble import assemble
from hexswarm_coordinator.areas.kinds import read_source
from hexswarm_coordinator.areas.layer import Layer, Unreadable
from hexswarm_coordinator.areas.source import Disk, Request, Source

__all__ = ["Area", "CellArea", "read_area"]


def read_area(
    path: Path | str,
    *,
    feature: str | int | None = None,
    width_m: float | None = None,
    at: Point2 | None = None,
    background: str | None = None,
    cut: Sequence[str | int] | str | int | None = None,
) -> Area | CellArea:
    """The union of a file's polygons, or the one `feature` with this name or number, from 1.

    The features named in `cut` are cut out of it. A drawing is what stands out from its
    `background`, a colour or "none". It is made `width_m` wide, and its centre put `at` a
    `(lat, lon)`.
    """
    path = Path(path)
    cuts = (cut,) if isinstance(cut, str | int) else tuple(cut or ())
    request = Request(feature, cuts, width_m, at, background)
    source = Source(read_bytes(path), path.name, Disk(path), request)
    try:
        _check_options(width_m, at)
        content = read_source(source)
        if isinstance(content, Layer):
            return assemble(content, source.title, request)
        if request != Request():
            raise Unreadable(
                "a cell file is used as it stands: "
                "drop --feature, --cut, --width, --at and --background"
            )
        return content
    except Unreadable as error:
        raise InputError(f"{path}: {error}") from error


def _check_options(width_m: float | None, at: Point2 | None) -> None:
    if width_m is not None and not 0 < width_m < math.inf:
        raise Unreadable(f"--width {width_m:g} must be a positive number of metres")
    if at is not None and not (abs(at[0]) <= 90 and abs(at[1]) <= 180):
        raise Unreadable(f"--at {at[0]:g},{at[1]:g} is not a latitude and then a longitude")
