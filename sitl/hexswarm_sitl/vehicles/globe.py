"""Between metres and the latitudes and longitudes that ArduPilot's simulator works in."""

import math

from hexswarm.geometry.lattice import Point2

NOWHERE: Point2 = (103.9, 1.375)
"""`lon, lat` for a plan that is not on the map."""
DEGREE_M = 111_318.845
"""ArduPilot's Earth is a sphere. On an ellipsoid, pads would be off by up to 0.7% of the site."""


def to_degrees(east_m: float, north_m: float, origin: Point2) -> Point2:
    lat = origin[1] + north_m / DEGREE_M
    lon = origin[0] + east_m / (DEGREE_M * math.cos(math.radians((lat + origin[1]) / 2)))
    return _wrapped(lon), lat


def to_metres(lon: float, lat: float, origin: Point2) -> Point2:
    shrink = math.cos(math.radians((lat + origin[1]) / 2))
    return _wrapped(lon - origin[0]) * DEGREE_M * shrink, (lat - origin[1]) * DEGREE_M


def _wrapped(lon: float) -> float:
    return (lon + 180) % 360 - 180
