"""Velocities that reach a goal without ever being too fast to stop at it."""

import math
from collections.abc import Callable, Iterable

from hexswarm.geometry.dynamics import (
    BRAKE_MPS2,
    CLIMB_MPS,
    SETPOINT_TIMEOUT_S,
    TICK_S,
    safe_speed_mps,
)
from hexswarm.geometry.lattice import Point2, Point3

STILL: Point3 = (0.0, 0.0, 0.0)

_CORRECTION_MPS = 1.0
_SPEED_UP_MPS2 = 2.0
_CLIMB_MPS2 = 1.0
_LEAD_MPS = 1.5


def towards(
    position_m: Point3, goal_m: Point3, line: Point3 = STILL, top_mps: float = 0, given_m: float = 0
) -> Point3:
    """The velocity to `goal_m`: fast along the unit vector `line`, and gently back onto it.

    The goal is sure to move on by `given_m`.
    """
    dx, dy, dz = goal_m[0] - position_m[0], goal_m[1] - position_m[1], goal_m[2] - position_m[2]
    ux, uy, uz = line
    ahead_m = dx * ux + dy * uy + dz * uz
    dx, dy, dz = dx - ahead_m * ux, dy - ahead_m * uy, dz - ahead_m * uz
    along_mps = _speed_mps(ahead_m + given_m, min(top_mps, CLIMB_MPS / max(abs(uz), 1e-9)))
    aside_m = math.hypot(dx, dy) + 1e-9
    back = _speed_mps(aside_m, _CORRECTION_MPS) / aside_m
    return (
        along_mps * ux + back * dx,
        along_mps * uy + back * dy,
        along_mps * uz + _speed_mps(dz, CLIMB_MPS),
    )


def level_at_most(velocity_mps: Point3, most_mps: float) -> Point3:
    vx, vy, vz = velocity_mps
    share = most_mps / max(math.hypot(vx, vy), most_mps)
    return vx * share, vy * share, vz


def sliding_mps(
    wanted_mps: Point2,
    position_m: Point3,
    peers_m: Iterable[Point3],
    closing_mps: Callable[[float], float],
) -> Point2:
    """It closes on no peer faster than `closing_mps` allows at that gap, and so slides round."""
    velocity_mps = complex(*wanted_mps)
    offsets_m = [complex(x - position_m[0], y - position_m[1]) for x, y, _ in peers_m]
    for offset_m in sorted(offsets_m, key=abs, reverse=True) * 2:
        direction = offset_m / (abs(offset_m) + 1e-9)
        excess_mps = (velocity_mps * direction.conjugate()).real - closing_mps(abs(offset_m))
        velocity_mps -= max(excess_mps, 0.0) * direction
    return velocity_mps.real, velocity_mps.imag


def _speed_mps(room_m: float, top_mps: float) -> float:
    return math.copysign(min(top_mps, safe_speed_mps(abs(room_m))), room_m)


class Shaper:
    """Turns wanted velocities into setpoints that the aircraft can follow.

    With the acceleration beside the velocity, ArduCopter lags a fifth as much as without.
    """

    def __init__(self) -> None:
        self.velocity_mps = STILL

    def step(self, wanted_mps: Point3, actual_mps: Point3) -> tuple[Point3, Point3]:
        """The velocity for now, and the acceleration until the next tick."""
        # After a pause or in a headwind, it must not go on from a speed that it does not have.
        most_mps = math.hypot(*actual_mps[:2]) + _LEAD_MPS
        self.velocity_mps = level_at_most(self.velocity_mps, most_mps)
        vx, vy, vz = now_mps = self.velocity_mps
        dx, dy, dz = wanted_mps[0] - vx, wanted_mps[1] - vy, wanted_mps[2] - vz
        # The autopilot goes on accelerating if we die, so never faster than would overshoot then.
        faster = dx * vx + dy * vy >= 0
        limit_mps2, time_s = (
            (_SPEED_UP_MPS2, SETPOINT_TIMEOUT_S) if faster else (BRAKE_MPS2, TICK_S)
        )
        rate = min(1 / time_s, limit_mps2 / (math.hypot(dx, dy) + 1e-9))
        ax, ay = dx * rate, dy * rate
        az = max(-_CLIMB_MPS2, min(_CLIMB_MPS2, dz / SETPOINT_TIMEOUT_S))
        self.velocity_mps = (vx + ax * TICK_S, vy + ay * TICK_S, vz + az * TICK_S)
        return now_mps, (ax, ay, az)
