"""Velocities that reach a goal without ever being too fast to stop at it."""

import math

from hexswarm.geometry.dynamics import TICK_S, Aircraft
from hexswarm.geometry.lattice import Point3

STILL: Point3 = (0.0, 0.0, 0.0)
IN_PLACE_M, AT_REST_MPS = 0.4, 0.3

_CORRECTION_MPS = 1.0
_SPEED_UP_MPS2 = 2.0


def towards(
    aircraft: Aircraft,
    position_m: Point3,
    goal_m: Point3,
    line: Point3 = STILL,
    top_mps: float = 0,
    given_m: float = 0,
) -> Point3:
    """The velocity to `goal_m`: fast along the unit vector `line`, and gently back onto it.

    The goal is sure to move on by `given_m`.
    """

    def speed_mps(room_m: float, most_mps: float) -> float:
        return math.copysign(min(most_mps, aircraft.safe_speed_mps(abs(room_m))), room_m)

    dx, dy, dz = goal_m[0] - position_m[0], goal_m[1] - position_m[1], goal_m[2] - position_m[2]
    ux, uy, uz = line
    ahead_m = along_m((dx, dy, dz), line)
    dx, dy, dz = dx - ahead_m * ux, dy - ahead_m * uy, dz - ahead_m * uz
    along_mps = speed_mps(
        ahead_m + given_m, min(top_mps, aircraft.climb_mps / abs(uz)) if uz else top_mps
    )
    aside_m = math.hypot(dx, dy)
    back = speed_mps(aside_m, _CORRECTION_MPS) / aside_m if aside_m else 0.0
    up_mps = along_mps * uz + speed_mps(dz, aircraft.rise_mps if dz > 0 else aircraft.climb_mps)
    return along_mps * ux + back * dx, along_mps * uy + back * dy, up_mps


def along_m(offset_m: Point3, line: Point3) -> float:
    """Seen from above unless the line is steep, so that a change of height moves nobody along."""
    (dx, dy, dz), (ux, uy, uz) = offset_m, line
    level = ux * ux + uy * uy
    return (dx * ux + dy * uy) / level if level > abs(uz) / 2 else dx * ux + dy * uy + dz * uz


def line_from(start_m: Point3, end_m: Point3) -> Point3:
    if not (length_m := math.dist(start_m, end_m)):
        return STILL
    x, y, z = ((b - a) / length_m for a, b in zip(start_m, end_m, strict=True))
    return x, y, z


class Shaper:
    """Turns allowed velocities into setpoints that the aircraft can follow.

    With the acceleration beside the velocity, ArduCopter lags a fifth as much as without.
    """

    def __init__(self, aircraft: Aircraft) -> None:
        self.velocity_mps, self._aircraft = STILL, aircraft

    def step(self, wanted_mps: Point3, actual_mps: Point3) -> tuple[Point3, Point3]:
        """The velocity for now, and the acceleration until the next tick."""
        aircraft, (vx, vy, vz) = self._aircraft, self.velocity_mps
        timeout_s, most_mps2 = aircraft.setpoint_timeout_s, aircraft.climb_mps2
        # After a pause or in a headwind, it must not go on from a speed that it does not have.
        most_mps = math.hypot(*actual_mps[:2]) + aircraft.brake_mps2 * aircraft.lag_s + AT_REST_MPS
        share = most_mps / max(math.hypot(vx, vy), most_mps)
        vx, vy = vx * share, vy * share
        dx, dy, dz = wanted_mps[0] - vx, wanted_mps[1] - vy, wanted_mps[2] - vz
        # The autopilot goes on accelerating if we die, so never faster than would overshoot then.
        faster = dx * vx + dy * vy >= 0
        limit_mps2, time_s = (
            (_SPEED_UP_MPS2, timeout_s) if faster else (aircraft.brake_mps2, TICK_S)
        )
        rate = 1 / max(time_s, math.hypot(dx, dy) / limit_mps2)
        ax, ay, az = dx * rate, dy * rate, min(max(dz / timeout_s, -most_mps2), most_mps2)
        self.velocity_mps = (vx + ax * TICK_S, vy + ay * TICK_S, vz + az * TICK_S)
        return (vx, vy, vz), (ax, ay, az)
