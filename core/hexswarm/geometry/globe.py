"""A place on the map as flat metres, without the GIS libraries that a drone does not install."""

import math

from hexswarm.geometry.lattice import Point2

_EQUATOR_M, _ECCENTRICITY2 = 6_378_137.0, 6.694_379_990_14e-3
"""WGS 84."""


def east_north_m(place: Point2, origin: Point2) -> Point2:
    """Both are a latitude and a longitude. Within 5 km it is the planner's flat map to 1 mm."""
    (out_m, up_m), (origin_out_m, origin_up_m) = _in_meridian_m(place[0]), _in_meridian_m(origin[0])
    turn, latitude = math.radians(place[1] - origin[1]), math.radians(origin[0])
    outwards_m = out_m * math.cos(turn) - origin_out_m
    north_m = (up_m - origin_up_m) * math.cos(latitude) - outwards_m * math.sin(latitude)
    return out_m * math.sin(turn), north_m


def _in_meridian_m(latitude_deg: float) -> Point2:
    """From the Earth's axis, and from the plane of its equator."""
    sin, cos = math.sin(math.radians(latitude_deg)), math.cos(math.radians(latitude_deg))
    normal_m = _EQUATOR_M / math.sqrt(1 - _ECCENTRICITY2 * sin * sin)
    return normal_m * cos, normal_m * (1 - _ECCENTRICITY2) * sin
