"""What drones are told of the site, and whether it is laid out where the plan has it.

Tripods that stand turned or shifted together range each other as planned. Plain GNSS is the second
witness: on the pads, each aircraft's place by it is compared with its place by the ranges.
"""

import cmath
import math
from collections.abc import Iterator, Sequence

import numpy as np
import shapely
from msgspec.structs import replace
from numpy.typing import NDArray
from scipy.special import stdtrit

from hexswarm.formats.plan import Plan
from hexswarm.geometry.envelope import Envelope
from hexswarm.geometry.lattice import Floats
from hexswarm.wire.checks import Problem
from hexswarm.wire.orders import Brief, HardFence
from hexswarm.wire.reports import Status
from hexswarm_coordinator.flow.volume import Volume
from hexswarm_coordinator.geo import to_world

_FEWEST = 4
_FALSE_ALARMS = 0.001
"""Of launches at a site that is laid out right."""
_BORNE_DEG, _BORNE_M = 2.0, 6.0
"""Receivers side by side err alike by up to that much, so no number of them shows less."""
_OUTLIER = 4.0
"""Times the median miss."""
_POINTS = ("east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east")


def hard_fence(plan: Plan, envelope: Envelope) -> HardFence | None:
    """For aircraft that know their place on the map without their agent."""
    if envelope.without_gnss or not plan.frame.geographic:
        return None
    volume, rings = Volume(plan, envelope), []
    for ring in shapely.get_rings(volume.hard_fence):
        lon_lat = np.rint(1e7 * to_world(shapely.get_coordinates(ring)[:-1], plan.frame))
        rings.append(tuple((int(lat), int(lon)) for lon, lat in lon_lat.tolist()))
    return HardFence(tuple(rings), volume.ceiling_m)


def with_site(brief: Brief, plan: Plan, fence: HardFence | None) -> Brief:
    ground = replace(plan.ground, barred=[]) if plan.ground else None
    return replace(brief, fence=plan.whole_fence, ground=ground, hard_fence=fence)


def ground_problems(plan: Plan, status: Status) -> Iterator[Problem]:
    if plan.ground and status.position_m and not status.follows_ground:
        detail = "its hexswarm is too old to follow the ground, and would fly into it"
        yield Problem("ground", "person", detail)


def site_problem(plan: Plan, present: Sequence[Status]) -> Problem | None:
    pairs_m = [
        (complex(*status.position_m[:2]), complex(*status.gnss_m))
        for status in present
        if status.position_m and status.gnss_m and status.station_m
    ]
    if plan.rtk or not plan.frame.geographic or len(pairs_m) < _FEWEST:
        return None
    places_m = np.array(pairs_m)
    misses_m = _fit(places_m)[2]
    places_m = places_m[misses_m <= _OUTLIER * np.median(misses_m)]
    turn, shift_m, misses_m = _fit(places_m)
    freedom = 2 * len(places_m) - 3
    doubt_m = stdtrit(freedom, 1 - _FALSE_ALARMS / 2) * math.sqrt((misses_m**2).sum() / freedom)
    lever_m = max(float(np.linalg.norm(places_m[:, 0] - places_m[:, 0].mean())), 1e-9)
    found = []
    if abs(turn_deg := math.degrees(turn)) > max(math.degrees(doubt_m / lever_m), _BORNE_DEG):
        found.append(f"turned by {abs(turn_deg):.0f}° {'counter-' * (turn > 0)}clockwise")
    if abs(shift_m) > _BORNE_M + doubt_m / math.sqrt(len(places_m)):
        bearing_deg = math.degrees(cmath.phase(shift_m)) + plan.frame.rotation_deg
        found.append(
            f"shifted by {abs(shift_m):.0f} m to the {_POINTS[round(bearing_deg / 45) % 8]}"
        )
    if not found:
        return None
    detail = f"by the GNSS of {len(places_m)} aircraft, the site is laid out {' and '.join(found)}"
    return Problem("site", "person", f"{detail}: check the tripods against the export")


def _fit(places_m: NDArray[np.complex128]) -> tuple[float, complex, Floats]:
    """The turn and the shift from the first column to the second, and what each then misses."""
    middles_m = places_m.mean(axis=0)
    ranged_m, located_m = (places_m - middles_m).T
    turn = cmath.phase(np.vdot(ranged_m, located_m))
    misses_m = np.abs(located_m - ranged_m * cmath.rect(1, turn))
    return turn, complex(middles_m[1] - middles_m[0]), misses_m
