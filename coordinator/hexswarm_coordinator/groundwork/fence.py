"""The geofence and keep-out areas, from their files into a plan's metres."""

from dataclasses import dataclass, replace
from pathlib import Path

import shapely
from shapely import MultiPolygon
from shapely.geometry.base import BaseGeometry

from hexswarm.errors import InputError
from hexswarm.formats.mission import Mission
from hexswarm.formats.plan import Fence, Frame, Polygon
from hexswarm.verify.fence import barred_ground
from hexswarm_coordinator.areas import layer, read_area
from hexswarm_coordinator.areas.area import Area
from hexswarm_coordinator.areas.zones import OffTheMap, read_zones
from hexswarm_coordinator.groundwork.land import Land, footprint, read_land
from hexswarm_coordinator.groundwork.outline import area_frame, polygons_in

_SAME = 1e-3
"""Shapes are the same if they differ by less than this share."""


@dataclass(frozen=True)
class Limits:
    """A fence and the land as read, before there is a lattice to put them on."""

    inside: tuple[Area, ...]
    """Drones stay inside every one of these."""
    keep_out: tuple[Area, ...]
    margin_m: float
    land: Land | None = None

    @property
    def unfenced(self) -> "Limits":
        return replace(self, inside=(), keep_out=())

    def fence_in(self, frame: Frame) -> Fence | None:
        if not (self.inside or self.keep_out):
            return None
        fences = [placed(each, frame) for each in self.inside]
        keep_out = [polygon for each in self.keep_out for polygon in placed(each, frame)]
        return Fence(_common(fences), keep_out, self.margin_m)


def read_limits(mission: Mission) -> tuple[Limits | None, list[str]]:
    """The mission's, and the warnings from reading them."""
    settings, (land, land_notes) = mission.fence, read_land(mission.ground)
    inside, keep_out = read_ground(settings.file), _read_keep_out(settings.keep_out_file)
    notes = [f"fence {one.name}: {note}" for one in (*inside, *keep_out) for note in one.warnings]
    # Of a QGroundControl plan the fence counts here, and not the survey.
    keep_out += tuple(each.keep_out for each in inside if each.keep_out)
    inside = tuple(each.fence or each for each in inside)
    limits = Limits(inside, keep_out, settings.margin_m, land)
    return limits if inside or keep_out or land else None, notes + land_notes


def _read_keep_out(file: str | None) -> tuple[Area, ...]:
    if file is None:
        return ()
    try:
        zones, notes = read_zones(Path(file), "keep-out")
    except OffTheMap:
        return read_ground(file)
    lon, lat = shapely.get_coordinates(zones[0].lon_lat)[0].tolist()
    whole = shapely.union_all([footprint(one, Frame(True, (lon, lat), 0.0)) for one in zones])
    shape = MultiPolygon(layer.polygons_in(whole))
    return (Area(Path(file).stem, shape, True, (lon, lat), shape.area, tuple(notes)),)


def with_own_fence(
    area: Area, limits: Limits | None, margin_m: float
) -> tuple[Area, Limits | None]:
    """The part of the area that its own file's fence leaves to fill, and the limits with that."""
    if area.fence and _is_its_own_fence(area):
        note = (
            "the file's fence is taken as the area, so the pads stand outside it and drones may "
            "cross its exclusions. Do not give it to the vehicles, or draw a survey inside it"
        )
        return replace(area, warnings=(*area.warnings, note)), limits
    inside = (area.fence,) if area.fence else ()
    keep_out = (area.keep_out,) if area.keep_out else ()
    if not inside and not keep_out:
        return area, limits
    own = Limits(inside, keep_out, margin_m).fence_in(area_frame(area))
    # A little more, since the lattice's frame is not quite the area's.
    barred = shapely.buffer(barred_ground(own), 0.05, join_style="mitre")
    left = MultiPolygon(layer.polygons_in(area.shape - barred))
    if 0 < left.area < (1 - _SAME) * area.shape.area:
        note = (
            f"{1 - left.area / area.shape.area:.0%} of the area is left empty: it is beyond "
            f"the file's own fence, or within {2 * margin_m:g} m of it (fence.margin_m)"
        )
        area = replace(area, shape=left, warnings=(*area.warnings, note))
    given = limits or Limits((), (), margin_m)
    return area, Limits(given.inside + inside, given.keep_out + keep_out, margin_m, given.land)


def _is_its_own_fence(area: Area) -> bool:
    """Then there is no room in the fence for pads."""
    assert area.fence is not None
    frame = area_frame(area)
    room = shape_of(placed(area.fence, frame))
    if area.keep_out:
        room -= shape_of(placed(area.keep_out, frame))
    return room.symmetric_difference(area.shape).area < _SAME * area.shape.area


def read_ground(file: str | None) -> tuple[Area, ...]:
    if file is None:
        return ()
    area = read_area(Path(file))
    if not isinstance(area, Area) or not area.sized:
        raise InputError(f"{file}: cannot be a fence, because it has no size in metres")
    return (area,)


def placed(area: Area, frame: Frame) -> list[Polygon]:
    source = area_frame(area)
    if source.geographic != frame.geographic:
        mapped, unmapped = ("fence", "area") if source.geographic else ("area", "fence")
        raise InputError(
            f"fence {area.name}: the {mapped} is on the map and the {unmapped} is not, "
            "so they cannot be compared (--at puts an area on the map)"
        )
    return polygons_in(frame, area.shape, source)


def cut_in(area: object, frame: Frame) -> list[BaseGeometry]:
    """What was cut out of an area, if anything."""
    return [shape_of(placed(area.cut, frame))] if isinstance(area, Area) and area.cut else []


def shape_of(polygons: list[Polygon]) -> BaseGeometry:
    return MultiPolygon([(rings[0], rings[1:]) for rings in polygons]).buffer(0)


def _common(fences: list[list[Polygon]]) -> list[Polygon]:
    if len(fences) < 2:
        return fences[0] if fences else []
    common = layer.polygons_in(shapely.intersection_all([shape_of(each) for each in fences]))
    if not common:
        raise InputError("fence.file has no ground in common with the fence in the area's file")
    flat = Frame(False, (0.0, 0.0), 0.0)
    return polygons_in(flat, MultiPolygon(common), flat)
