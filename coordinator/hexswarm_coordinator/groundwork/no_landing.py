"""The ground on which no drone should come down."""

import shapely
from msgspec.structs import replace
from shapely import MultiPolygon
from shapely.geometry.base import BaseGeometry

from hexswarm.formats.plan import Plan, Polygon
from hexswarm_coordinator.areas import layer
from hexswarm_coordinator.groundwork.fence import placed, read_ground, shape_of
from hexswarm_coordinator.groundwork.outline import polygons_in, simplified

_TOLERANCE_M = 0.3


def with_no_landing(plan: Plan, setting: str | None) -> Plan:
    """`setting` is `fence.no_landing`."""
    match setting:
        case None:
            return plan
        case "none":
            return replace(plan, no_landing=[])
        case "holes":
            return replace(plan, no_landing=_holes(plan))
    (area,) = read_ground(setting)
    return replace(plan, no_landing=_for_drones(shape_of(placed(area, plan.frame)), plan))


def no_landing(plan: Plan) -> list[Polygon]:
    if plan.no_landing is not None:
        return plan.no_landing
    return _holes(plan) if plan.frame.geographic else []


def pad_warnings(plan: Plan) -> list[str]:
    pads = shapely.contains_xy(shape_of(plan.no_landing or []), plan.pads).sum()
    words = f"{pads} pads stand on fence.no_landing. Drones still land on them: move --launch."
    return [words] if pads else []


def _holes(plan: Plan) -> list[Polygon]:
    """One that the crew launches from is a courtyard, and no pond."""
    filled = shapely.union_all([shape_of([rings[:1]]) for rings in plan.outline])
    holes = layer.polygons_in(filled - shape_of(plan.outline))
    ponds = [hole for hole in holes if not shapely.contains_xy(hole, plan.pads).any()]
    return _for_drones(MultiPolygon(ponds), plan)


def _for_drones(ground: BaseGeometry, plan: Plan) -> list[Polygon]:
    if ground.is_empty:
        return []
    simple = simplified(MultiPolygon(layer.polygons_in(ground)), _TOLERANCE_M)
    flat = replace(plan.frame, geographic=False)
    return polygons_in(flat, simple, flat)
