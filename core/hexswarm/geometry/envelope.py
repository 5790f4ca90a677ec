"""What a yes from `plan` promises, and every gap, layer and timeout that follows from it.

In this wind, and with drones `spacing_m` apart, faults up to the size given here leave the
separation whole. The planner lays drones out by it, the coordinator re-plans by it, and the agent's
safety filter keeps to it.
"""

import math

from msgspec import Struct
from msgspec.structs import replace

from hexswarm.geometry.dynamics import (
    ARDUCOPTER,
    GUST_SHARE,
    QUICK_DESCENT,
    Aircraft,
    stoppable_mps,
)

TOLERANCE_M = 0.02
"""Two positions this near are the same, so that a plan may round its figures."""
STRAY_M = 0.6
"""By this much two sound drones may be nearer than they believe, or than their lines are."""
HEIGHT_STRAY_M = 1.5
"""The same in height."""
PLACING_M = 0.5
"""How far an aircraft may be from where it was put, or told to be."""
CREEP_MPS = 0.5
"""How fast an aircraft may wander that nobody corrects, without anybody noticing."""
OBSTACLE_DRIFT_M = 2.0
"""An aircraft that stays in the air is planned round afresh once it has moved this far."""
_COASTING_M = 1.5

ALONE_S = 4.0
"""The swarm is alone when none of its drones has heard the coordinator for this long."""
UNFED_S = 2.5
"""Without GNSS, a drone that nothing ties to the seeds waits only this long, and then comes
straight down. Its error grows with the square of the time."""
LONGEST_LANDING_S = 90.0
"""A drone makes for safe ground no longer than this, and then comes down where it is."""


class Envelope(Struct, frozen=True, array_like=True):
    separation_m: float = 2.0
    wind_mps: float = 6.0
    """The most, as a mean."""
    without_gnss: bool = False
    drift_mps: float = 3.0
    """The largest sudden error of an autopilot's velocity that is borne."""
    aircraft: Aircraft = ARDUCOPTER

    def __post_init__(self) -> None:
        gaps_m = self.lockstep_m, self.near_m, self.least_clearance_m, self.clearance_m
        if not (self.separation_m > 0 and sorted(gaps_m) == list(gaps_m)):
            raise ValueError("a plan within this envelope would set the safety filter off")

    # Seen from above, and each wider than the one before.

    @property
    def lockstep_m(self) -> float:
        """No two lines of a plan are nearer than this at the same fraction."""
        return self.separation_m + STRAY_M

    @property
    def near_m(self) -> float:
        """The safety filter acts on two sound drones that will come nearer than this."""
        return self.lockstep_m + STRAY_M / 2

    @property
    def least_clearance_m(self) -> float:
        """What waits keep where the shape is tight, and landings keep from an aircraft."""
        return self.lockstep_m + 2 * PLACING_M

    @property
    def surge_m(self) -> float:
        """How far a wrong velocity throws an aircraft, before any setpoint can stop it."""
        return self.aircraft.braking_m(self.drift_mps)

    @property
    def clearance_m(self) -> float:
        """What waits keep where there is room."""
        return self.separation_m + self.surge_m

    @property
    def queue_m(self) -> float:
        """What a drone needs beyond its clearance, to set off before its leader has."""
        return 2 * STRAY_M + PLACING_M

    @property
    def spacing_m(self) -> float:
        """The least at which the promise holds, and the pads' own."""
        return round(self.clearance_m + self.queue_m + self.coasting_m, 2)

    def drift_borne_mps(self, spacing_m: float) -> float:
        """At a tighter spacing."""
        aircraft, surge_m = self.aircraft, max(self.surge_m + spacing_m - self.spacing_m, 0.0)
        return stoppable_mps(surge_m, aircraft.brake_mps2, aircraft.lag_s)

    @property
    def coasting_m(self) -> float:
        """Without GNSS, an aircraft whose agent has died wanders this much more before it sinks."""
        return _COASTING_M * self.without_gnss

    @property
    def tightest_spacing_m(self) -> float:
        """Lines between two lattices of this spacing keep their distance. No tighter one flies."""
        return max(2 * self.separation_m, math.sqrt(2) * (self.lockstep_m + TOLERANCE_M))

    @property
    def cordon_m(self) -> float:
        """Kept from the path of a lost drone, which wanders until it is down."""
        return self.clearance_m + STRAY_M / 2

    @property
    def keep_away_m(self) -> float:
        """Kept from an aircraft that stays in the air."""
        return self.cordon_m + OBSTACLE_DRIFT_M

    # In height, and each deeper than the one before.

    @property
    def low_m(self) -> float:
        """The lowest that a drone hovers over an aircraft on the ground, whose height is sure."""
        return self.separation_m + 2 * PLACING_M

    @property
    def layer_m(self) -> float:
        """Two drones that are too near part by this, and one that is unsure ducks by it."""
        return self.separation_m + HEIGHT_STRAY_M

    @property
    def clear_of_layer_m(self) -> float:
        """Plans pass this far over an obstacle, and over a lost drone that has sunk."""
        return self.layer_m + PLACING_M

    @property
    def under_m(self) -> float:
        """A drone crosses to safe ground this far below the swarm."""
        return self.layer_m + HEIGHT_STRAY_M

    def below_m(self, altitude_m: float) -> float:
        """Lower than this, a drone is out of the way of a swarm at that altitude."""
        return max(altitude_m - self.clear_of_layer_m, 2 * PLACING_M)

    # Times, and the wind.

    def parting_s(self, drones: int) -> float:
        """For so many of two to part by the separation in height."""
        aircraft = self.aircraft
        return aircraft.lag_s + math.sqrt(2 * self.separation_m / drones / aircraft.climb_mps2)

    def sinking_s(self, drop_m: float) -> float:
        """By when an aircraft without its agent has sunk this far."""
        return self.aircraft.abandoned_s + drop_m / self.aircraft.sink_mps

    @property
    def gusting_mps(self) -> float:
        """What an ordinary gust of the most wind comes to."""
        return self.wind_mps * (1 + GUST_SHARE)

    def on_our_fix(self) -> "Envelope":
        aircraft = replace(self.aircraft, descent=QUICK_DESCENT)
        return replace(self, without_gnss=True, aircraft=aircraft)


def spread_s(drones: int) -> float:
    """By when word of each of so many drones has reached all the others, by radio alone."""
    return 6.0 + drones / 15


def quorum_s(lease_s: float, drones: int) -> float:
    """Alone for this long, a drone knows whether most of the swarm is with it, and else lands."""
    return max(lease_s, ALONE_S + spread_s(drones))
