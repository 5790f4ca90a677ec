"""What an authority asks for: the routes, the fences, and SORA's volumes."""

from dataclasses import dataclass, field
from xml.etree.ElementTree import Element, SubElement

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from hexswarm.formats.plan import Plan
from hexswarm.geometry.envelope import Envelope
from hexswarm.geometry.lattice import Floats, at_height, centres
from hexswarm.verify.fence import joined
from hexswarm_coordinator.flow.volume import Volume
from hexswarm_coordinator.geo import to_world

_DIGITS = 8
_STRAIGHT_M = 0.01
"""A route leaves out each point at which its step changes by less."""
_COLOURS = {
    "route": "ffe0a060",
    "fence": "ff1e26b3",
    "keep-out": "ffad448e",
    "obstacle": "ff2a5a7a",
    "flight geography": "ff00b000",
    "hard fence": "ff000000",
    "contingency volume": "ff00e0ff",
    "ground risk buffer": "ff0000ff",
}
"""The three volumes are green, yellow and red, as is usual in SORA."""


@dataclass(frozen=True)
class Item:
    kind: str
    name: str
    shape: BaseGeometry
    """In the lattice frame. A route's third coordinate is its height above the ground."""
    facts: dict[str, float] = field(default_factory=dict)


def operation(plan: Plan, envelope: Envelope) -> list[Item]:
    volume = Volume(plan, envelope)
    items = [Item("route", f"route {n}", line) for n, line in enumerate(_routes(plan), 1)]
    if plan.fence:
        drawn = ("fence", plan.fence.inside), ("keep-out", plan.fence.keep_out)
        items += [Item(kind, kind, joined(polygons)) for kind, polygons in drawn if polygons]
    for one in plan.ground.obstacles if plan.ground else ():
        height = {"height_m": one.height_m} if one.height_m else {}
        items.append(Item("obstacle", f"obstacle {one.name}", joined(one.polygons), height))
    reaches = {"falling_m": volume.falling_m, "drifting_m": volume.drifting_m}
    volumes = [
        ("flight geography", volume.geography, {"top_m": volume.geography_top_m}),
        ("hard fence", volume.hard_fence, {"ceiling_m": volume.ceiling_m}),
        ("contingency volume", volume.contingency, {"top_m": volume.contingency_top_m}),
        ("ground risk buffer", volume.buffer, reaches | {"wind_mps": envelope.wind_mps}),
    ]
    if envelope.without_gnss:
        del volumes[1]
    return items + [Item(kind, kind, shape, facts) for kind, shape, facts in volumes]


def item_features(plan: Plan, items: list[Item]) -> list[dict[str, object]]:
    """Of GeoJSON."""
    found: list[dict[str, object]] = []
    for item in items:
        properties: dict[str, object] = {"kind": item.kind, "name": item.name}
        properties |= {key: round(value, 1) for key, value in item.facts.items()}
        if item.shape.has_z:
            heights_m = shapely.get_coordinates(item.shape, include_z=True)[:, 2]
            properties["heights_m"] = heights_m.round(1).tolist()
        shape = shapely.transform(item.shape, lambda xy: to_world(xy, plan.frame).round(_DIGITS))
        geometry = shapely.orient_polygons(shape).__geo_interface__
        found.append({"type": "Feature", "properties": properties, "geometry": geometry})
    return found


def add_placemarks(document: Element, plan: Plan, items: list[Item]) -> None:
    """Of KML."""

    def add_points(parent: Element, line: BaseGeometry) -> None:
        points_m = np.nan_to_num(shapely.get_coordinates(line, include_z=True))
        rows = np.column_stack([to_world(points_m, plan.frame), points_m[:, 2]]).tolist()
        texts = (f"{lon:z.{_DIGITS}f},{lat:z.{_DIGITS}f},{z_m:z.1f}" for lon, lat, z_m in rows)
        SubElement(parent, "coordinates").text = " ".join(texts)

    folders = {name: SubElement(document, "Folder") for name in ("routes", "outlines")}
    for name, folder in folders.items():
        SubElement(folder, "name").text = name
    for item in items:
        mark = SubElement(folders["routes" if item.kind == "route" else "outlines"], "Placemark")
        SubElement(mark, "name").text = item.name
        style = SubElement(mark, "Style")
        SubElement(SubElement(style, "LineStyle"), "color").text = _COLOURS[item.kind]
        SubElement(SubElement(style, "PolyStyle"), "color").text = "20" + _COLOURS[item.kind][2:]
        data = SubElement(mark, "ExtendedData")
        for key, value in item.facts.items():
            SubElement(SubElement(data, "Data", name=key), "value").text = f"{value:.1f}"
        if item.kind == "route":
            line = SubElement(mark, "LineString")
            SubElement(line, "altitudeMode").text = "relativeToGround"
            add_points(line, item.shape)
            continue
        parts = shapely.get_parts(shapely.orient_polygons(item.shape))
        parent = SubElement(mark, "MultiGeometry") if len(parts) > 1 else mark
        for part in parts:
            polygon = SubElement(parent, "Polygon")
            for index, ring in enumerate(shapely.get_rings(part)):
                side = SubElement(polygon, "innerBoundaryIs" if index else "outerBoundaryIs")
                add_points(SubElement(side, "LinearRing"), ring)


def _routes(plan: Plan) -> list[shapely.LineString]:
    """From each pad. In `add-subtract`, each move."""
    if plan.moves:
        moves = (centres(move, plan.spacing_m) for move in plan.moves if len(move) > 1)
        return [shapely.LineString(at_height(move_m, plan.altitude_m)) for move_m in moves]
    if not plan.keyframes:
        return []
    routes_m = plan.routes_m()
    routes_m[..., 2] = plan.surface.clearances_m(routes_m)
    return [
        shapely.LineString([(*route_m[0, :2], 0.0), *_thinned(route_m)])
        for route_m in routes_m.transpose(1, 0, 2)
    ]


def _thinned(route_m: Floats) -> Floats:
    steps_m = np.diff(route_m, axis=0)
    bends = np.linalg.norm(np.diff(steps_m, axis=0), axis=1) > _STRAIGHT_M
    return np.asarray(route_m[np.concatenate([[True], bends, [True]])])
