"""One autopilot's modes, arming and failsafes, as ArduCopter behaves with the shipped parameters.

It decides what velocity it wants. `Fleet` flies that, and tells it where it believes it is.
"""

import math
from enum import Enum, auto
from typing import TypeAlias

from hexswarm.geometry.blind import ADRIFT_S, LOST_S
from hexswarm.geometry.dynamics import ARDUCOPTER, Descent
from hexswarm.geometry.lattice import Point3
from hexswarm_agent.ports import Mode
from hexswarm_sitl.vehicles.pack import Pack

BOOT_S = 3.0
"""Until the estimator has a position. The real one takes 42 s."""
NOT_READY = "Need Position Estimate"
FIX_STALE = "VisOdom: not healthy"
THRUST_LOSS = "Potential Thrust Loss (1)"
THRUSTLESS_SINK_MPS = 1.0

_SPOOL_S = 3.0
_TAKE_OFF_MPS = 2.5
_IDLE_DISARM_S = 10.0
_TOUCHDOWN_NOTICED_S = 1.8
_LANDED_DISARM_S = 2.2
_ESTIMATE_LIFE_S = 15.0
_STICK_DOWN_MPS = 2.5
_FIX_LIFE_S = 0.3
_CLEARING_S = 1.1

Demand: TypeAlias = tuple[complex, float, complex, float, float]
"""Level and upward velocity, level and upward acceleration, and how long they stay valid."""
_HOVER: Demand = (0j, 0.0, 0j, 0.0, 0.0)


class Phase(Enum):
    GROUND = auto()
    SPOOLING = auto()
    CLIMBING = auto()
    FLYING = auto()
    FALLING = auto()
    WRECKED = auto()


class Copter:
    def __init__(self, endurance_s: float, descent: Descent = ARDUCOPTER.descent) -> None:
        self.now_s = 0.0
        self.powered = True
        self.mode = Mode.OTHER
        self.phase = Phase.GROUND
        self.armed = False
        self.pack = Pack(endurance_s)
        self.stalled = False
        self.short_of_thrust = False
        self.sinking_s = 0.0
        """For how long it has been sinking at full throttle."""
        self.piloted = False
        self.stick_centred = True
        self.failsafe = False
        """It misses its companion."""
        self.abandoned = False
        """That alone is why it is in LAND."""
        self.has_origin = True
        self.fed_s = math.inf
        """When it last had a fix. One that has never had any is taken not to be set up for it."""
        self.unaided_s = 0.0
        """Since its estimator last had GNSS or a fix."""
        self.adrift = False
        """In a LAND that holds no position. Only a change of mode ends that."""
        self.blind = False
        """Its EKF failsafe is on."""
        self.sighted = False
        """That has cleared, during this LAND."""
        self.leaning = False
        """It stands on the ground, but leans into the wind too far to notice."""
        self._descent = descent
        self._heard_s = math.inf  # A companion that was never heard is never missed.
        self._armed_s = 0.0
        self._disarm_s = math.inf
        self._landed_s = self._pause_s = self._unsure_s = -math.inf
        self._take_off_m = 0.0
        self._setpoint: tuple[float, Point3, Point3] | None = None

    @property
    def ready(self) -> bool:
        return self.powered and self.now_s >= BOOT_S and self.unaided_s < LOST_S

    @property
    def estimating(self) -> bool:
        """It goes on reporting a position for a while after it has ceased to trust it."""
        return self.powered and self.now_s >= BOOT_S and self.unaided_s < _ESTIMATE_LIFE_S

    @property
    def pausing(self) -> bool:
        """A failsafe's LAND hovers before it sinks."""
        return self.now_s < self._pause_s

    @property
    def reclaimable(self) -> bool:
        return self.abandoned and self.phase is Phase.FLYING

    @property
    def alarmed(self) -> bool:
        """Some failsafe is on."""
        return self.failsafe or (self.armed and (self.blind or self.pack.flat))

    @property
    def airborne(self) -> bool:
        """By its own judgement, which is slow to notice a touchdown."""
        unaware = self.leaning or self.now_s < self._landed_s
        return self.phase is Phase.FLYING or (self.armed and unaware)

    def hear_heartbeat(self) -> None:
        self._heard_s = self.now_s
        self.failsafe = False

    def set_mode(self, mode: Mode) -> None:
        lost = self.blind or not self.ready
        if mode is self.mode or (mode is Mode.GUIDED and self.armed and lost):
            return
        self.mode, self.sighted = mode, False
        self.adrift, self.abandoned = mode is Mode.LAND and lost, False
        self._setpoint, self._pause_s = None, -math.inf
        self._cancel_take_off()
        if mode is Mode.LAND and self.phase is Phase.GROUND:
            self.armed = False

    def arm(self) -> str | None:
        """Returns the reason for a refusal."""
        if self.armed:
            return None
        if not self.ready:
            return NOT_READY
        if self.now_s - self.fed_s > _FIX_LIFE_S:
            return FIX_STALE
        if self.phase is not Phase.GROUND:
            return "Leaning"
        if self.piloted:
            return "Throttle (RC3) is not neutral"
        if self.mode is Mode.LAND:
            return "LAND mode not armable"
        if self.pack.flat:
            return "Battery failsafe"
        self.armed, self.leaning, self.blind = True, False, False
        self._armed_s = self.now_s
        self._disarm_s = self.now_s + _IDLE_DISARM_S
        return None

    def disarm(self) -> bool:
        if self.phase is Phase.CLIMBING or self.airborne:
            return False
        self._cancel_take_off()
        self.armed = False
        return True

    def take_off(self, height_m: float) -> bool:
        standing = self.phase in (Phase.GROUND, Phase.SPOOLING) and self.has_origin
        if not (standing and self.armed and self.mode is Mode.GUIDED and height_m > 0):
            return False
        self.phase = Phase.SPOOLING
        self._take_off_m = height_m
        return True

    def steer(self, velocity_mps: Point3, acceleration_mps2: Point3) -> None:
        if self.mode is not Mode.GUIDED or self.stalled:
            return
        if self.phase is not Phase.FLYING:
            self._cancel_take_off()
        usable = math.isfinite(sum(velocity_mps) + sum(acceleration_mps2))
        self._setpoint = (self.now_s, velocity_mps, acceleration_mps2) if usable else None

    def touch_down(self, windy: bool) -> None:
        if self.phase is Phase.FALLING:
            self.phase = Phase.WRECKED
            return
        self.phase = Phase.GROUND
        self._landed_s = self.now_s + _TOUCHDOWN_NOTICED_S
        self.leaning = windy and not self.adrift
        landing = self.mode is Mode.LAND
        self._disarm_s = self.now_s + (_LANDED_DISARM_S if landing else _IDLE_DISARM_S)

    def run(self, dt_s: float, height_m: float, climb_mps: float) -> Demand:
        """What it wants for the next `dt_s`."""
        demand = _HOVER
        sinks = self.short_of_thrust and self.phase is Phase.FLYING and climb_mps < 0
        self.sinking_s = self.sinking_s + dt_s if sinks else 0.0
        if self.armed:
            self.pack.spend(dt_s)
            self._check_failsafes()
            if self.phase is Phase.FLYING:
                demand = self._fly(height_m)
            else:
                demand = self._leave_ground(height_m, climb_mps)
            if self.short_of_thrust and self.phase in (Phase.CLIMBING, Phase.FLYING):
                self.phase, demand = Phase.FLYING, _sinking(demand, dt_s)
        self.now_s += dt_s
        return demand

    def _check_failsafes(self) -> None:
        if not self.failsafe and self.now_s - self._heard_s >= self._descent.failsafe_s - 1e-9:
            # It fires once. One that a pilot hands back to a dead agent hovers on.
            self.failsafe = True
            if self.mode is Mode.GUIDED:
                self._land_by_failsafe()
                self.abandoned = True
        if self.unaided_s >= ADRIFT_S:
            self.blind, self.sighted, self._unsure_s = True, False, self.now_s
        elif self.blind and self.now_s - self._unsure_s >= _CLEARING_S:
            self.blind, self.sighted = False, True
        if self.blind or self.pack.flat:
            if self.mode is not Mode.LAND:
                self._land_by_failsafe()
            self.adrift, self.abandoned = self.adrift or self.blind, False

    def _land_by_failsafe(self) -> None:
        self.set_mode(Mode.LAND)
        self._pause_s = self.now_s + ARDUCOPTER.failsafe_pause_s

    def _fly(self, height_m: float) -> Demand:
        if self.mode is Mode.LAND:
            # It slows in time for the last, slow part.
            above_m = height_m - self._descent.slow_below_m
            sink_mps = above_m if above_m < 1 else math.sqrt(2 * above_m - 1)
            sink_mps = min(max(sink_mps, ARDUCOPTER.sink_mps), self._descent.fast_mps)
            return _HOVER if self.pausing else (0j, -sink_mps, 0j, 0.0, math.inf)
        if self.piloted and not self.stick_centred:
            return 0j, -_STICK_DOWN_MPS, 0j, 0.0, math.inf
        if self._setpoint is None or self.stalled:
            return _HOVER
        at_s, (east, north, up), (east2, north2, up2) = self._setpoint
        age_s = self.now_s - at_s
        level2 = complex(east2, north2)
        level = complex(east, north) + level2 * age_s
        return level, up + up2 * age_s, level2, up2, ARDUCOPTER.setpoint_timeout_s - age_s

    def _leave_ground(self, height_m: float, climb_mps: float) -> Demand:
        idles_on = self.leaning or (self.stick_centred and self.mode is not Mode.LAND)
        if self.phase is Phase.GROUND and self.now_s >= self._disarm_s and not idles_on:
            self.armed = False
        if self.phase is Phase.SPOOLING and self.now_s - self._armed_s >= _SPOOL_S:
            self.phase = Phase.CLIMBING
        if self.phase is not Phase.CLIMBING:
            return _HOVER
        left_m = self._take_off_m - height_m - 0.3 * climb_mps
        if left_m < 0.05:
            self.phase = Phase.FLYING
            return _HOVER
        return 0j, min(math.sqrt(1.6 * left_m), _TAKE_OFF_MPS), 0j, 0.0, math.inf

    def _cancel_take_off(self) -> None:
        if self.phase is Phase.SPOOLING:
            self.phase = Phase.GROUND
        elif self.phase is Phase.CLIMBING:
            self.phase = Phase.FLYING


def _sinking(demand: Demand, dt_s: float) -> Demand:
    """It goes on sinking when its setpoint has run out, and then brakes as ever."""
    level_mps, up_mps, level_mps2, _, valid_s = demand
    if valid_s < dt_s / 2:
        level_mps, up_mps, level_mps2 = 0j, 0.0, 0j
    return level_mps, min(up_mps, -THRUSTLESS_SINK_MPS), level_mps2, 0.0, math.inf
