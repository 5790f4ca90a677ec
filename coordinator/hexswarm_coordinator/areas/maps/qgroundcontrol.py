"""QGroundControl's `.plan`: survey polygons, or else the fence, and the fence to fly within."""

from typing import Any

from msgspec import Struct, field

from hexswarm.geometry.lattice import Floats
from hexswarm_coordinator.areas.json_values import Position, convert
from hexswarm_coordinator.areas.layer import LON_LAT, Feature, Layer, Unreadable, circle, ring


class _Item(Struct, rename="camel"):
    complex_item_type: str = "survey"
    polygon: list[Position] = []


class _Mission(Struct):
    items: list[_Item] = []


class _FencePolygon(Struct):
    inclusion: bool
    polygon: list[Position]


class _Circle(Struct):
    center: Position
    radius: float


class _FenceCircle(Struct):
    inclusion: bool
    circle: _Circle


class _Fence(Struct):
    polygons: list[_FencePolygon] = []
    circles: list[_FenceCircle] = []
    polygon: list[Position] = []
    """The one inclusion polygon of the fence's version 1."""


class _Plan(Struct, rename="camel"):
    mission: _Mission = field(default_factory=_Mission)
    geo_fence: _Fence = field(default_factory=_Fence)


def read_plan(document: dict[str, Any], *, zones: bool) -> Layer:
    plan = convert(document, _Plan, "")
    surveys = [
        Feature(item.complex_item_type, [[_ring(item.polygon, f"mission.items[{index}]")]])
        for index, item in enumerate(plan.mission.items)
        if item.polygon
    ]
    drawn = _zones(plan.geo_fence)
    inclusions = [outline for inclusion, outline in drawn if inclusion]
    exclusions = [outline for inclusion, outline in drawn if not inclusion]
    if not (surveys or inclusions or (zones and exclusions)):
        raise Unreadable("has neither a survey polygon nor an inclusion fence")
    # A fence lies round the survey, so the union of the two would be just the fence.
    fences = [Feature("fence", [[outline]], by_default=not surveys) for outline in inclusions]
    return Layer(surveys + fences, LON_LAT, exclusions, inclusions)


def _zones(fence: _Fence) -> list[tuple[bool, Floats]]:
    zones = [(True, _ring(fence.polygon, "geoFence.polygon"))] if fence.polygon else []
    for index, polygon in enumerate(fence.polygons):
        zones.append((polygon.inclusion, _ring(polygon.polygon, f"geoFence.polygons[{index}]")))
    for index, zone in enumerate(fence.circles):
        centre = (zone.circle.center.second, zone.circle.center.first)
        outline = circle(centre, zone.circle.radius, f"geoFence.circles[{index}]")
        zones.append((zone.inclusion, outline))
    return zones


def _ring(lat_lon: list[Position], place: str) -> Floats:
    return ring([(each.second, each.first) for each in lat_lon], place)
