"""How long flights may take, for the batteries' sake."""

import math

import numpy as np

from hexswarm.formats.mission import ASSUMED_ENDURANCE_S, SafetySettings
from hexswarm.formats.plan import Plan
from hexswarm_coordinator.groundwork.figures import flight_s, most_targets
from hexswarm_coordinator.groundwork.ground_figures import climbs_s
from hexswarm_coordinator.groundwork.verdict import StayNeeds

MARGIN_S = 20.0
"""A relieved drone is to be down this long before its reserve."""

_CORNERS_S = 35.0
"""Of a round of relief: orders, stops at corners, and waits for each other."""
_DETOUR = 1.3
_READY_S = 15.0
"""From a new battery to a fix, once the autopilot has booted."""


def home_s(plan: Plan) -> float:
    """From any shape to the ground. The way home is always `flow`, and ends in a queue."""
    return (
        2 * _farthest_m(plan) / plan.speed_mps
        + detours_s(plan)
        + _highest_m(plan) / plan.envelope.aircraft.climb_mps
        + 30
    )


def round_trip_s(plan: Plan) -> float:
    """What one battery must last. With a stay, relief sees to the time in the shapes."""
    held_s = 0.0 if plan.hold_s else sum(map(_or_zero, map(plan.stay_s, range(len(plan.shapes)))))
    return flight_s(plan) + held_s + home_s(plan)


def battery_for(time_s: float, safety: SafetySettings) -> float:
    """The share of a battery that lasts this long and leaves the reserve."""
    return safety.battery_reserve + time_s / (safety.endurance_s or ASSUMED_ENDURANCE_S)


def lasts_s(battery: float, safety: SafetySettings) -> float:
    """Until the reserve."""
    return (battery - safety.battery_reserve) * (safety.endurance_s or ASSUMED_ENDURANCE_S)


def round_s(plan: Plan) -> float:
    """A round of relief: spares take off and fly out, and then the tired drones fly home."""
    ways_s = 2 * _DETOUR * _farthest_m(plan) / plan.speed_mps + 2 * detours_s(plan)
    return (
        ways_s
        + (2 * _highest_m(plan) - plan.altitude_m / 2) / plan.envelope.aircraft.climb_mps
        + _CORNERS_S
    )


def rounds_off(plan: Plan) -> int:
    """How many a drone misses while it gets its new battery."""
    return math.ceil(
        (plan.altitude_m / plan.envelope.aircraft.climb_mps + plan.swap_s + _READY_S)
        / round_s(plan)
    )


def stay_needs(plan: Plan, safety: SafetySettings) -> StayNeeds | None:
    """To keep every cell filled. None if no number of spares could."""
    stay_s = sum(_or_zero(plan.stay_s(shape)) for shape in range(plan.last_shape + 1))
    usable_s = lasts_s(1.0, safety)
    if round_trip_s(plan) + stay_s <= usable_s:
        return StayNeeds(0, 0)
    rounds_on = math.floor((usable_s - MARGIN_S) / round_s(plan)) - 1
    if rounds_on < 1:
        return None
    cells = most_targets(plan)
    spares = math.ceil(cells / rounds_on) * (1 + rounds_off(plan))
    flights = math.ceil(cells * stay_s / (rounds_on * round_s(plan)))
    return StayNeeds(spares, max(flights - spares, 0))


def detours_s(plan: Plan) -> float:
    """What keep-out areas and the ground add to a way between the pads and a shape."""
    if not (plan.whole_fence and plan.keyframes):
        return 0.0
    first = plan.shape_keyframes()[0]
    keyframes_m = np.array(plan.keyframes[: first + 1])[..., :2]
    flown_m = np.linalg.norm(np.diff(keyframes_m, axis=0), axis=2).sum(axis=0)
    round_m = float((flown_m - np.linalg.norm(keyframes_m[-1] - keyframes_m[0], axis=1)).max())
    return 2 * round_m / plan.speed_mps + climbs_s(plan)


def _farthest_m(plan: Plan) -> float:
    ways_m = plan.all_targets_m()[:, :2] - np.mean(plan.pads, axis=0)
    return float(np.linalg.norm(ways_m, axis=1).max())


def _highest_m(plan: Plan) -> float:
    return plan.top_m


def _or_zero(time_s: float | None) -> float:
    return time_s or 0.0
