"""Points as users give and read them, and the gaps between points."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.spatial import KDTree

from hexswarm.errors import InputError
from hexswarm.formats.plan import Frame
from hexswarm.geometry.lattice import Floats, Ints, Point2
from hexswarm_coordinator.geo import from_world, to_world


def mission_points(points: Sequence[Sequence[float]], frame: Frame, key: str) -> Floats:
    """Rows of `x, y` in `frame`, for points as a mission gives them."""
    given = np.array([point[:2] for point in points], dtype=float).reshape(-1, 2)
    if not (np.abs(given) <= ((90, 180) if frame.geographic else 1e7)).all():
        expected = "a latitude and then a longitude" if frame.geographic else "x and y in metres"
        swapped = frame.geographic and (np.abs(given) <= (180, 90)).all()
        raise InputError(f"{key}: expected {expected}, got {points}" + ": swapped?" * bool(swapped))
    return from_world(given[:, ::-1] if frame.geographic else given, frame)


def slips(lat_lon: Point2) -> Iterator[tuple[Point2, str]]:
    """The places that may have been meant, each with the slip that it takes, likeliest first."""
    signs = {
        (1, 1): "",
        (-1, 1): "the latitude has the wrong sign",
        (1, -1): "the longitude has the wrong sign",
        (-1, -1): "both signs are wrong",
    }
    for (lat, lon), swap in ((lat_lon, ""), (lat_lon[::-1], "latitude and longitude are swapped")):
        for (north, east), sign in signs.items():
            if (swap or sign) and abs(lat) <= 90:
                yield (north * lat, east * lon), ", and ".join(filter(None, (swap, sign)))


def place_name(point_m: Point2, frame: Frame) -> str:
    """A point of the lattice's frame, as the user's own map has it."""
    east, north = to_world(np.array([point_m]), frame)[0]
    return f"{north:.6f},{east:.6f}" if frame.geographic else f"x {east:.1f} m, y {north:.1f} m"


def gaps_m(points_m: Floats, others_m: Floats) -> Floats:
    """From each point to the nearest of the others, seen from above."""
    return np.asarray(KDTree(others_m[:, :2]).query(points_m[:, :2])[0])


def nearest(points_m: Floats, others_m: Floats) -> tuple[Floats, Ints]:
    """For each point, how far the nearest of the others is, and its row."""
    distances_m, rows = KDTree(others_m).query(points_m)
    return np.ravel(distances_m), np.ravel(rows)


def least_gap_m(points_m: Floats) -> float:
    """Between any two, seen from above."""
    return float(np.min(KDTree(points_m[:, :2]).query(points_m[:, :2], k=[2])[0]))
