"""GPX: the ground that a track or a route goes round, or else that its waypoints mark out."""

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
    ring,
    rings_of,
)
from hexswarm_coordinator.areas.outlines import gap_share
from hexswarm_coordinator.areas.repair import valid_polygons
from hexswarm_coordinator.areas.xml_values import all_of, text_of
from hexswarm_coordinator.geo import flatten, unflatten

_WIDEST_GAP = 0.4
"""As a share of the way walked. Three sides of a square leave a third."""
_UNNOTICED_GAP_M = 10.0
_LEAST_LOOP = 0.02
"""As a share of the largest. A receiver wanders in small loops wherever the walker pauses."""


def read_gpx(root: Element) -> Layer:
    features: list[Feature] = []
    warnings: list[str] = []
    for number, way in enumerate(all_of(root, "trk", "rte"), 1):
        name = text_of(way, "name")
        place = f"track {name!r}" if name else f"track {number}"
        features.append(feature_or_fault(name, partial(_walked, way, name, place, warnings)))
    if not features:
        corners = _points(list(all_of(root, "wpt")), "has no track, and its waypoints")
        features.append(Feature("", [[corners]]))
        warnings.append("there is no track, so the waypoints are the corners, in their order")
    return Layer(features, LON_LAT, warnings=tuple(warnings))


def _walked(way: Element, name: str, place: str, warnings: list[str]) -> Feature:
    lon_lat = _points(list(all_of(way, "trkpt", "rtept")), place)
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
    return Feature(name, rings_of(ground, place))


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
    return ring(points, place)
