"""Between the map and flat metres. Distances and bearings from the centre are exact."""

import math

import numpy as np
from pyproj import Geod

from hexswarm.formats.plan import Frame
from hexswarm.geometry.lattice import Floats, Point2

WGS84 = Geod(ellps="WGS84")


def flatten(lon_lat: Floats, centre: Point2) -> Floats:
    """Rows of metres east and north of `centre`, for rows of `lon, lat`."""
    origin = np.broadcast_to(centre, lon_lat.shape)
    bearing_deg, _, distance_m = WGS84.inv(*origin.T, *lon_lat.T)
    bearing = np.radians(bearing_deg)
    return np.column_stack([distance_m * np.sin(bearing), distance_m * np.cos(bearing)])


def unflatten(east_north_m: Floats, centre: Point2) -> Floats:
    lon, lat = np.broadcast_to(centre, east_north_m.shape).T
    east_m, north_m = east_north_m.T
    bearing_deg = np.degrees(np.arctan2(east_m, north_m))
    lon, lat, _ = WGS84.fwd(lon, lat, bearing_deg, np.hypot(east_m, north_m))
    return np.column_stack([lon, lat])


def rotate(points_m: Floats, angle_deg: float) -> Floats:
    """Counter-clockwise about the origin."""
    cos, sin = math.cos(math.radians(angle_deg)), math.sin(math.radians(angle_deg))
    turned: Floats = points_m @ np.array([[cos, sin], [-sin, cos]])
    return turned


def frame_at(origin_m: Point2, rotation_deg: float, centre: Point2 | None) -> Frame:
    """The frame of a lattice laid on an area's flat metres, which have this `centre`."""
    if centre is None:
        return Frame(False, origin_m, rotation_deg)
    along_x = origin_m + rotate(np.array([[0.0, 0.0], [100.0, 0.0]]), rotation_deg)
    origin, ahead = unflatten(along_x, centre).tolist()
    # North at the origin is not quite north at the centre.
    bearing_deg, _, _ = WGS84.inv(*origin, *ahead)
    return Frame(True, (origin[0], origin[1]), (270 - bearing_deg) % 360 - 180)


def to_world(points_m: Floats, frame: Frame) -> Floats:
    """Rows of `lon, lat` (or `x, y`, off the map) for rows of the lattice's `x, y`."""
    turned = rotate(points_m[:, :2], frame.rotation_deg)
    return unflatten(turned, frame.origin) if frame.geographic else turned + frame.origin


def from_world(points: Floats, frame: Frame) -> Floats:
    flat = flatten(points, frame.origin) if frame.geographic else points - frame.origin
    return rotate(flat, -frame.rotation_deg)
