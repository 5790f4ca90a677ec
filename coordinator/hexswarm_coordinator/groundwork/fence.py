"""The mission's geofence and keep-out areas, from their files into a plan's metres."""

from dataclasses import dataclass
from pathlib import Path

from hexswarm.errors import InputError
from hexswarm.formats.mission import FenceSettings
from hexswarm.formats.plan import Fence, Frame, Polygon
from hexswarm_coordinator.areas.area import Area
from hexswarm_coordinator.groundwork.outline import area_frame, polygons_in


@dataclass(frozen=True)
class Limits:
    """A fence as read, before there is a lattice to put it on."""

    inside: Area | None
    keep_out: Area | None
    margin_m: float

    def fence_in(self, frame: Frame) -> Fence:
        return Fence(_placed(self.inside, frame), _placed(self.keep_out, frame), self.margin_m)


def read_limits(settings: FenceSettings) -> Limits | None:
    if settings.file is None and settings.keep_out_file is None:
        return None
    return Limits(_read(settings.file), _read(settings.keep_out_file), settings.margin_m)


def _read(file: str | None) -> Area | None:
    from hexswarm_coordinator.areas import read_area

    if file is None:
        return None
    area = read_area(Path(file), feature=None, width_m=None, at=None)
    if not isinstance(area, Area) or not area.sized:
        raise InputError(f"{file}: cannot be a fence, because it has no size in metres")
    return area


def _placed(area: Area | None, frame: Frame) -> list[Polygon]:
    if area is None:
        return []
    source = area_frame(area)
    if source.geographic != frame.geographic:
        placed, unplaced = ("fence", "area") if source.geographic else ("area", "fence")
        raise InputError(
            f"fence {area.name}: the {placed} is on the map and the {unplaced} is not, "
            "so they cannot be compared (--at puts an area on the map)"
        )
    return polygons_in(frame, area.shape, source)
