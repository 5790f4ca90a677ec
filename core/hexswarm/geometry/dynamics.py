"""How an aircraft moves, and what it does without its agent. Pre-flight reads this back."""

import math
from typing import NamedTuple

from msgspec import Struct

TICK_S = 0.2
"""An agent estimates, steers and beacons once a tick."""

SHIFT_S = 2.0
"""A drone takes this long to move its position by a calibration's shift..."""
LINKS_S = 3.0
"""...and then gathers ranges for this long before it reports them."""

GRAVITY_MPS2 = 9.81
GUST_SHARE, GUST_S = 0.25, 3.0
"""The sigma of gusts as a share of the mean wind, and how long one lasts."""


def stoppable_mps(room_m: float, brake_mps2: float, delay_s: float) -> float:
    """The most from which it stops within `room_m`, if it begins to brake after `delay_s`."""
    lost_mps = brake_mps2 * delay_s
    return math.sqrt(lost_mps**2 + 2 * brake_mps2 * room_m) - lost_mps


class Descent(NamedTuple):
    """How an aircraft lands by itself."""

    failsafe_s: float
    """It switches to LAND this long after its agent's last heartbeat (FS_GCS_TIMEOUT)."""
    fast_mps: float
    """LAND_SPD_HIGH_MS."""
    slow_below_m: float
    """LAND_ALT_LOW_M."""


class Aircraft(Struct, frozen=True, array_like=True):
    brake_mps2: float
    """The autopilot's level acceleration limit (WP_ACC)."""
    lag_s: float
    """With this lag, `braking_m` covers every stop that was measured."""
    climb_mps: float
    """Up or down (WP_SPD_DN)."""
    rise_mps: float
    """Straight up (WP_SPD_UP)."""
    climb_mps2: float
    """WP_ACC_Z."""
    setpoint_timeout_s: float
    """It flies a dead agent's last setpoint this long (GUID_TIMEOUT)."""
    failsafe_pause_s: float
    """A failsafe's LAND hovers this long before it sinks."""
    sink_mps: float
    """The slowest that LAND sinks."""
    descent: Descent
    top_airspeed_mps: float
    """At its full lean."""
    drag_hz: float
    drag_per_m: float
    """The air slows it by `drag_hz` times its airspeed, and `drag_per_m` times the square."""

    @property
    def reaction_s(self) -> float:
        """From a decision until it brakes, even if its agent dies at that moment."""
        return TICK_S + self.setpoint_timeout_s + self.lag_s

    @property
    def abandoned_s(self) -> float:
        """Without its agent, it keeps its height this long."""
        return self.descent.failsafe_s + self.failsafe_pause_s

    def braking_m(self, speed_mps: float) -> float:
        """How far it flies on after it is told to stop."""
        return speed_mps * self.lag_s + speed_mps**2 / (2 * self.brake_mps2)

    def room_m(self, speed_mps: float) -> float:
        """The room that this speed needs: the inverse of `safe_speed_mps`."""
        return speed_mps * self.reaction_s + speed_mps**2 / (2 * self.brake_mps2)

    def safe_speed_mps(self, room_m: float) -> float:
        """The speed from which it stops within `room_m`, even if its agent dies now."""
        return stoppable_mps(room_m, self.brake_mps2, self.reaction_s)

    def abandoned_height_m(self, height_m: float, age_s: float, ground_m: float = 0.0) -> float:
        """Where its failsafe has it, this long after its agent has died at that height."""
        sinking_s, (_, fast_mps, slow_below_m) = max(age_s - self.abandoned_s, 0.0), self.descent
        fast_s = min(sinking_s, max(height_m - slow_below_m, 0.0) / fast_mps)
        return max(height_m - fast_s * fast_mps - (sinking_s - fast_s) * self.sink_mps, ground_m)

    def airspeed_mps(self, drag_mps2: float) -> float:
        root_hz = math.sqrt(self.drag_hz**2 + 4 * self.drag_per_m * drag_mps2)
        return (root_hz - self.drag_hz) / (2 * self.drag_per_m)


ARDUCOPTER = Aircraft(
    brake_mps2=2.5,
    lag_s=0.5,
    climb_mps=1.5,
    rise_mps=2.5,
    climb_mps2=1.0,
    setpoint_timeout_s=0.5,
    failsafe_pause_s=4.0,
    sink_mps=0.5,
    descent=Descent(5.0, 1.5, 10.0),
    top_airspeed_mps=10.3,
    drag_hz=0.209,
    drag_per_m=0.0356,
)
"""With the shipped parameters, as measured on its simulated quad."""
QUICK_DESCENT = Descent(1.0, 2.5, 3.0)
"""With `autopilot.position = "swarm"`, so that it is below the others before the wind takes it."""
