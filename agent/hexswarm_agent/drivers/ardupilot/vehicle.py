"""What one autopilot has said about itself since it booted."""

import cmath
import math
from collections import Counter

from hexswarm.geometry.dynamics import GRAVITY_MPS2
from hexswarm.geometry.lattice import Point2
from hexswarm.wire.checks import Problem
from hexswarm_agent.drivers.ardupilot.alerts import Alerts
from hexswarm_agent.drivers.ardupilot.battery import Gauge
from hexswarm_agent.drivers.ardupilot.codec import GUIDED, LAND, Message, mav
from hexswarm_agent.drivers.ardupilot.failsafes import Failsafes
from hexswarm_agent.drivers.ardupilot.navigation import Navigation
from hexswarm_agent.drivers.ardupilot.receiver import Receivers
from hexswarm_agent.drivers.ardupilot.refusals import Refusals
from hexswarm_agent.drivers.ardupilot.setup import Setup
from hexswarm_agent.drivers.ardupilot.stick import Stick
from hexswarm_agent.drivers.ardupilot.touchdown import Touchdown
from hexswarm_agent.ports import LIFTED_M, Mode, Telemetry

_SILENCE_S = 2.5
_BOOT_S = 120.0
_MODES = {GUIDED: Mode.GUIDED, LAND: Mode.LAND}
_IN_FLIGHT = (mav.MAV_LANDED_STATE_IN_AIR, mav.MAV_LANDED_STATE_LANDING)
_COPTERS = (
    mav.MAV_TYPE_QUADROTOR,
    mav.MAV_TYPE_COAXIAL,
    mav.MAV_TYPE_HELICOPTER,
    mav.MAV_TYPE_HEXAROTOR,
    mav.MAV_TYPE_OCTOROTOR,
    mav.MAV_TYPE_TRICOPTER,
    mav.MAV_TYPE_DODECAROTOR,
    mav.MAV_TYPE_DECAROTOR,
)


class Vehicle:
    def __init__(self, system: int, setup: Setup, now_s: float) -> None:
        self.system, self.setup = system, setup
        self.armed = False
        self.origin: tuple[float, float] | None = None
        """The latitude and longitude from which its estimate counts."""
        self.supported = False
        self.fails_checks = False
        self.navigation = Navigation()
        self.receivers = Receivers(self.navigation, setup)
        self.failsafes = Failsafes()
        self.touchdown = Touchdown()
        self.counts: Counter[int] = Counter()
        """Messages by type, for the driver to see which streams are missing."""
        self._refusals, self._alerts = Refusals(), Alerts()
        self._landed_state: int | None = None
        self._mode = Mode.OTHER
        self._lean_mps2: Point2 | None = None
        self._gauge, self._stick = Gauge(), Stick(setup)
        self._has_status = False
        self._found_s = now_s
        self._heartbeat_s = self._heard_s = self._standing_s = -math.inf

    @property
    def fenced(self) -> bool:
        """Its fence has stopped it, and the driver lands it."""
        return self.failsafes.stopped_by_fence and self.setup.values.get("FENCE_ACTION") == 4

    @property
    def mode(self) -> Mode:
        return Mode.LAND if self.fenced else self._mode

    @property
    def on_ground(self) -> bool:
        return bool(self._landed_state == mav.MAV_LANDED_STATE_ON_GROUND)

    @property
    def airborne(self) -> bool:
        return self.armed and self._landed_state in _IN_FLIGHT

    @property
    def lifted(self) -> bool:
        """On the ground a setpoint would cancel the take-off."""
        ground_m, up_m = self.navigation.ground_m, self.navigation.position_m[2]
        climbing = ground_m is not None and up_m - ground_m > LIFTED_M and not self.on_ground
        return self.airborne or (self.armed and climbing)

    def mode_is_current(self, now_s: float) -> bool:
        """No heartbeat has been missed, which might have told of a pilot."""
        return now_s - self._heartbeat_s < 1.3

    def silent(self, now_s: float) -> bool:
        return now_s - self._heard_s > _SILENCE_S

    def hear(self, message: Message, now_s: float) -> None:
        self._heard_s = now_s
        self.counts[message.get_msgId()] += 1
        standing = self.on_ground and not self.armed
        match message.get_type():
            case "LOCAL_POSITION_NED":
                self.navigation.hear_sample(message, now_s, standing)
            case "ATTITUDE":
                self._lean_mps2 = _lean_mps2(message.roll, message.pitch, message.yaw)
            case "HEARTBEAT":
                self._hear_heartbeat(message, now_s)
            case "EXTENDED_SYS_STATE":
                self._landed_state = message.landed_state
            case "SYS_STATUS":
                self._hear_status(message, now_s)
            case "GPS_RAW_INT":
                self.receivers.hear(1, message, standing)
            case "GPS2_RAW":
                self.receivers.hear(2, message, standing)
            case "GPS_GLOBAL_ORIGIN":
                self.origin = message.latitude / 1e7, message.longitude / 1e7
            case "RC_CHANNELS":
                self._stick.hear(message)
            case "VFR_HUD":
                self.touchdown.hear(message, now_s)
                self._alerts.hear_throttle(message, self.navigation.at_s)
            case "HOME_POSITION":
                self.navigation.hear_home(message)
            case "PARAM_VALUE":
                self.setup.hear(message.param_id, message.param_value)
            case "STATUSTEXT":
                self._refusals.hear(message, now_s)
                self._alerts.hear_text(message, now_s)
                self.failsafes.hear_text(message.text, self.navigation.at_s)

    def telemetry(
        self, now_s: float, problems: list[Problem], warnings: list[str], on_our_fix: bool
    ) -> Telemetry | None:
        """None rather than a guess, for an aircraft that may be flying."""
        navigation = self.navigation
        ground_m, at_s, velocity_mps = navigation.ground_m, navigation.at_s, navigation.velocity_mps
        standing = self._standing_s - at_s > _SILENCE_S and not self.armed
        if ground_m is None or at_s == -math.inf or self._landed_state is None or standing:
            if self.armed or self._standing_s == -math.inf:
                return None
            ground_m, at_s, velocity_mps = navigation.position_m[2], self._standing_s, (0, 0, 0)
        east_m, north_m, up_m = navigation.position_m
        alerts = self._alerts.current(now_s)
        return Telemetry(
            at_s=at_s,
            velocity_mps=velocity_mps,
            height_m=up_m - ground_m,
            local_m=(east_m, north_m),
            mode=self.mode,
            armed=self.armed,
            airborne=self.airborne,
            battery=self._gauge.share,
            problems=tuple(problems),
            warnings=(*(alert.words for alert in alerts), *warnings, *self._warnings()),
            alerts=alerts,
            on_our_fix=on_our_fix,
            solution=self.receivers.solution() if self.setup.rtk and self.located(now_s) else None,
            reclaimable=self.airborne and self.failsafes.reclaimable,
            lean_mps2=self._lean_mps2,
            plain_fix=None if self.armed else self.receivers.plain_fix,
        )

    def problems(self, now_s: float, unfed: list[Problem]) -> list[Problem]:
        """Reasons not to try a take-off. What is `unfed` explains a missing estimate."""
        if self.silent(now_s):
            return [Problem("link", "wait", "the autopilot has gone silent")]
        if not self.supported:
            return [Problem("link", "person", "the autopilot is not ArduCopter")]
        problems = self.setup.problems(now_s) + ([] if self.armed else self._stick.problems())
        if unfed:
            problems += unfed
        elif not self.located(now_s):
            detail = "the autopilot has no position estimate"
            problems.append(
                Problem("estimator", "wait" if self._booting(now_s) else "person", detail)
            )
        elif not self._has_status or self._landed_state is None:
            problems.append(Problem("link", "wait", "waiting for the autopilot's status"))
        return problems

    def refusals(self, now_s: float) -> list[Problem]:
        if self.armed:
            return []
        booting = self._booting(now_s)
        problems = self._refusals.problems(now_s, "Arm:", booting)
        if self.fails_checks:
            problems += self._refusals.problems(now_s, "PreArm:", booting) or [
                Problem("arming", "wait", "the autopilot's pre-arm checks do not pass")
            ]
        return problems

    def located(self, now_s: float) -> bool:
        return now_s - self.navigation.at_s < _SILENCE_S

    def _warnings(self) -> list[str]:
        if not self.setup.read:
            return []
        return [*self.setup.warnings, *self._gauge.warnings, *self._stick.warnings()]

    def _booting(self, now_s: float) -> bool:
        return not self.located(now_s) and (
            now_s - max(self._found_s, self.navigation.at_s) < _BOOT_S
        )

    def _hear_heartbeat(self, message: Message, now_s: float) -> None:
        self._heartbeat_s = now_s
        self.supported = (
            message.autopilot == mav.MAV_AUTOPILOT_ARDUPILOTMEGA and message.type in _COPTERS
        )
        self.failsafes.hear_heartbeat(message, self.navigation.at_s)
        self._mode = _MODES.get(message.custom_mode, Mode.OTHER) if self.supported else Mode.OTHER
        armed = bool(message.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED)
        if armed and not self.armed:
            self._alerts.begin_flight()
        self.armed = armed
        if not self.armed:
            self._standing_s = now_s

    def _hear_status(self, message: Message, now_s: float) -> None:
        self._has_status |= self.setup.read  # Until then the battery's level is unchecked.
        percent, millivolts = message.battery_remaining, message.voltage_battery
        counted = percent / 100 if 0 <= percent <= 100 else None
        volts = millivolts / 1000 if millivolts < 0xFFFF else 0.0
        full_v = self.setup.values.get("MOT_BAT_VOLT_MAX", 0.0)
        self._gauge.hear(now_s, volts, counted, full_v, self.armed, self.airborne)
        healthy = message.onboard_control_sensors_health
        failing = message.onboard_control_sensors_enabled & ~healthy
        self.fails_checks = bool(failing & mav.MAV_SYS_STATUS_PREARM_CHECK)
        self.failsafes.breached = bool(failing & mav.MAV_SYS_STATUS_GEOFENCE)
        self._stick.connected = bool(healthy & mav.MAV_SYS_STATUS_SENSOR_RC_RECEIVER)


def _lean_mps2(roll: float, pitch: float, yaw: float) -> Point2 | None:
    """East and north, of a thrust that carries the aircraft's weight."""
    if not (abs(roll) < 1 and abs(pitch) < 1 and math.isfinite(yaw)):
        return None
    right_and_ahead = complex(math.tan(roll) / math.cos(pitch), -math.tan(pitch))
    lean_mps2 = GRAVITY_MPS2 * right_and_ahead * cmath.rect(1, -yaw)
    return lean_mps2.real, lean_mps2.imag
