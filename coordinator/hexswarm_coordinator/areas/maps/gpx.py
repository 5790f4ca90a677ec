"""GPX: the ground that a track or a route goes round, or else that its waypoints mark out."""

import contextlib
from functools import partial
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from hexswarm.geometry.lattice import Floats
from hexswarm_coordinator.areas.layer import (
    LON_LAT,
    Feature,
    Layer,
    Unreadable,
    feature_or_fault,
    line,
    relief_m,
    ring,
    rings_of,
)
from hexswarm_coordinator.areas.outlines import gap_share
from hexswarm_coordinator.areas.repair import valid_polygons
from hexswarm_coordinator.areas.xml_values import all_of, tag_of, text_of
from hexswarm_coordinator.geo import flatten, unflatten

_WIDEST_GAP = 0.4
"""As a share of the way walked. Three sides of a square leave a third."""
_UNNOTICED_GAP_M = 10.0
_LEAST_LOOP = 0.02
"""As a share of the largest. A receiver wanders in small loops wherever the walker pauses."""


def read_gpx(root: Element, zones: str | None) -> Layer:
    features: list[Feature] = []
    warnings: list[str] = []
    read, marks = _walked_or_open if zones else _walked, list(all_of(root, "wpt"))
    for number, way in enumerate(all_of(root, "trk", "rte"), 1):
        name = text_of(way, "name")
        place = f"track {name!r}" if name else f"track {number}"
        features.append(feature_or_fault(name, partial(read, way, name, place, warnings)))
    if zones == "obstacles" or (zones and (features or len(marks) < 3)):
        for number, mark in enumerate(marks, 1):
            points = [_points([mark], f"waypoint {number}")]
            properties = {tag_of(each): each.text for each in mark.iter()}
            features.append(Feature(text_of(mark, "name"), points=points, properties=properties))
    elif not features:
        place = "has no track, and its waypoints"
        corners = ring(_points(marks, place), place)
        features.append(Feature("", [[corners]], relief_m=_relief_m(root)))
        warnings.append("there is no track, so the waypoints are the corners, in their order")
    return Layer(features, LON_LAT, warnings=tuple(warnings))


def _walked_or_open(way: Element, name: str, place: str, warnings: list[str]) -> Feature:
    lines = [_points(list(all_of(way, "trkpt", "rtept")), place)]
    with contextlib.suppress(Unreadable):
        return Feature(name, _walked(way, name, place, warnings).polygons, lines)
    return Feature(name, lines=lines)


def _relief_m(element: Element) -> float:
    heights_m = []
    for each in all_of(element, "ele"):
        with contextlib.suppress(ValueError):
            heights_m.append(float((each.text or "").replace(",", ".")))
    return relief_m(heights_m)


def _walked(way: Element, name: str, place: str, warnings: list[str]) -> Feature:
    lon_lat = ring(_points(list(all_of(way, "trkpt", "rtept")), place), place)
    start = (lon_lat[0, 0], lon_lat[0, 1])
    way_m = flatten(lon_lat, start)
    gap_m = float(np.linalg.norm(way_m[-1]))
    loops = [shapely.Polygon(each.exterior) for each in valid_polygons([way_m])[0]]
    # A few points are corners, and the last side goes without saying.
    if not loops or (len(way_m) > 4 and gap_share(way_m) > _WIDEST_GAP):
        raise Unreadable(f"{place}: goes round nothing, and ends {gap_m:,.0f} m from its start")
    if gap_m > _UNNOTICED_GAP_M:
        warnings.append(f"{place} ends {gap_m:,.0f} m from its start: a straight line closes it")
    least_m2 = _LEAST_LOOP * max(each.area for each in loops)
    ground_m = shapely.union_all([each for each in loops if each.area >= least_m2])
    ground = shapely.transform(ground_m, lambda points_m: unflatten(points_m, start))
    return Feature(name, rings_of(ground, place), relief_m=_relief_m(way))


def _points(elements: list[Element], place: str) -> Floats:
    points = []
    for number, element in enumerate(elements, 1):
        try:
            lon, lat = (float(element.get(key, "").replace(",", ".")) for key in ("lon", "lat"))
        except ValueError:
            lon = lat = np.nan
        if not (abs(lat) <= 90 and abs(lon) <= 180):
            raise Unreadable(f"{place}: point {number} needs a lat and a lon, in degrees")
        points.append((lon, lat))
    return line(points, place)
