"""What everybody assumes about the aircraft. Pre-flight reads back the parameters behind it."""

import math

TICK_S = 0.2
"""An agent estimates, steers and beacons once a tick."""

SHIFT_S = 2.0
"""A drone takes this long to move its position by a calibration's shift..."""
LINKS_S = 3.0
"""...and then gathers ranges for this long before it reports them."""

SETPOINT_TIMEOUT_S = 0.5
"""The autopilot flies a dead agent's last setpoint this long (GUID_TIMEOUT)..."""
FAILSAFE_S = 5.0
"""...and switches to LAND this long after its last heartbeat (FS_GCS_TIMEOUT)..."""
FAILSAFE_PAUSE_S = 4.0
"""...in which it hovers this long before it sinks."""

BRAKE_MPS2 = 2.5
"""The autopilot's horizontal acceleration limit (WP_ACC)."""
LAG_S = 0.5
"""With this lag and `BRAKE_MPS2`, `braking_m` covers every stop measured on ArduCopter."""
CLIMB_MPS = 1.5
SINK_MPS = 0.5
"""The slowest that LAND sinks."""
LONGEST_LANDING_S = 90.0
"""A drone makes for safe ground no longer than this, and then comes down where it is."""

ALONE_S = 4.0
"""The swarm is alone when none of its drones has heard the coordinator for this long."""

_REACTION_S = TICK_S + SETPOINT_TIMEOUT_S + LAG_S


def braking_m(speed_mps: float) -> float:
    """How far an aircraft flies on after it is told to stop."""
    return speed_mps * LAG_S + speed_mps**2 / (2 * BRAKE_MPS2)


def safe_speed_mps(room_m: float) -> float:
    """The speed from which an aircraft stops within `room_m`, even if its agent dies now."""
    return BRAKE_MPS2 * (math.sqrt(_REACTION_S**2 + 2 * room_m / BRAKE_MPS2) - _REACTION_S)


def room_m(speed_mps: float) -> float:
    """The room that this speed needs: the inverse of `safe_speed_mps`."""
    return speed_mps * _REACTION_S + speed_mps**2 / (2 * BRAKE_MPS2)


def surely_down_s(lease_s: float, height_m: float) -> float:
    """By when a silent drone has landed, even if its agent dies at the very end of its lease."""
    return lease_s + FAILSAFE_S + FAILSAFE_PAUSE_S + height_m / SINK_MPS


def spread_s(drones: int) -> float:
    """By when word of each of so many drones has reached all the others, by radio alone."""
    return 6.0 + drones / 15


def quorum_s(lease_s: float, drones: int) -> float:
    """Alone for this long, a drone knows whether most of the swarm is with it, and else lands."""
    return max(lease_s, ALONE_S + spread_s(drones))
