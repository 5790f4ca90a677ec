"""A built-in vehicle as its MAVLink port shows it: bytes in, bytes out."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from hexswarm.geometry.dynamics import GRAVITY_MPS2
from hexswarm_agent.drivers.ardupilot.alerts import SINKING_S
from hexswarm_agent.drivers.ardupilot.codec import (
    FORCE,
    GUIDED,
    LAND,
    SET_SOURCES,
    Codec,
    Message,
    mav,
)
from hexswarm_agent.drivers.ardupilot.sources import RECEIVER_LAG_S
from hexswarm_agent.ports import Mode
from hexswarm_coordinator.geo import unflatten
from hexswarm_sitl.vehicles.copter import BOOT_S, NOT_READY, THRUST_LOSS, Phase
from hexswarm_sitl.vehicles.fence import PARAMETERS, Fence
from hexswarm_sitl.vehicles.fleet import Fleet
from hexswarm_sitl.vehicles.pack import FULL_V, LOW_V
from hexswarm_sitl.vehicles.parameters import files_for, read_parameters

_LOITER = 5
_MODES = {GUIDED: Mode.GUIDED, LAND: Mode.LAND}
_MODE_NUMBERS = {Mode.GUIDED: GUIDED, Mode.LAND: LAND, Mode.OTHER: _LOITER}
_BEFORE_LOADING = {
    "GUID_OPTIONS": 0,
    "RC_OPTIONS": 0,
    "RCMAP_THROTTLE": 3,
    "RC3_MIN": 1100,
    "RC3_MAX": 1900,
    "RC3_REVERSED": 0,
    "VISO_TYPE": 0,
    "VISO_SCALE": 1,
    "AHRS_EKF_TYPE": 3,
    "EK3_SRC_OPTIONS": 0,
    "EK3_SRC1_POSXY": 3,
    "EK3_SRC1_VELXY": 3,
    "EK3_SRC2_POSXY": 0,
    "EK3_SRC3_POSXY": 0,
    "GPS1_TYPE": 1,
    "GPS2_TYPE": 0,
    "GPS1_DELAY_MS": 0,
    "GPS2_DELAY_MS": 0,
    "GPS_AUTO_SWITCH": 1,
    "GPS_PRIMARY": 0,
    "NTF_LED_OVERRIDE": 0,
    "NTF_LED_TYPES": 7,
    "TERRAIN_ENABLE": 1,
    "TERRAIN_OFS_MAX": 30,
    "MOT_BAT_VOLT_MAX": FULL_V,
    "BATT_MONITOR": 4,
    "BATT_LOW_VOLT": LOW_V,
    "BATT_LOW_MAH": 0,
    "BATT_CRT_VOLT": 0,
    "BATT_CRT_MAH": 0,
    **{f"BATT{n}_MONITOR": 0 for n in range(2, 10)},
}
_PIECE = 50
_IGNORE_VELOCITY = 0x038
_IGNORE_ACCELERATION = 0x1C0
_FORCE_BIT = 0x200
_SOLVE_S = 0.2
_FIX_TYPES = {
    "fixed": mav.GPS_FIX_TYPE_RTK_FIXED,
    "float": mav.GPS_FIX_TYPE_RTK_FLOAT,
    "plain": mav.GPS_FIX_TYPE_3D_FIX,
}
_LEVEL_MPS2 = GRAVITY_MPS2 * math.tan(math.radians(15))
"""At a greater lean it does not check its thrust."""


class MavlinkVehicle:
    """Its clock is the fleet's. Call `poll` after each step, and after `receive` for answers."""

    def __init__(self, fleet: Fleet, i: int, system_id: int) -> None:
        shipped = read_parameters(*files_for(fleet.position, fed=fleet.fed[i]))
        self.parameters: dict[str, float] = {**_BEFORE_LOADING, **PARAMETERS, **shipped}
        """As it reports them. The model always behaves as the shipped files say."""
        self.parameters |= {"MAV_SYSID": system_id, "MAV_GCS_SYSID": system_id}
        del self.parameters["PSC_NE_JERK"], self.parameters["PSC_D_JERK"]  # It is a 4.7.0.
        self.rtk_receiver = 1
        """Any other that GPS1_TYPE or GPS2_TYPE names is a plain one."""
        self.receivers_silent = False
        self.origin: tuple[int, int, int] | None = None
        """As MAVLink has it: latitude, longitude and altitude."""
        self._solved_s, self._solution = -math.inf, (0, 0, 0)
        self._fleet, self._i, self._system = fleet, i, system_id
        self._sensors = fleet.sensors[i]
        self._copter = fleet.copters[i]
        self._codec = Codec(system_id, mav.MAV_COMP_ID_AUTOPILOT1)
        self._send = self._codec.send
        self.fence, self._is_outside = Fence(self._codec, self.parameters), False
        self._told_mode, self._told_failsafe = self._copter.mode, False
        self._told_thrust = self._told_blind = False
        self._texts = 0
        self._senders: dict[int, Callable[[], None]] = {
            mav.MAVLINK_MSG_ID_HEARTBEAT: self._heartbeat,
            mav.MAVLINK_MSG_ID_SYS_STATUS: self._status,
            mav.MAVLINK_MSG_ID_LOCAL_POSITION_NED: self._local_position,
            mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: self._global_position,
            mav.MAVLINK_MSG_ID_ATTITUDE: self._attitude,
            mav.MAVLINK_MSG_ID_HOME_POSITION: self._home,
            mav.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: self._landed_state,
            mav.MAVLINK_MSG_ID_GPS_RAW_INT: partial(self._receiver, 1),
            mav.MAVLINK_MSG_ID_GPS2_RAW: partial(self._receiver, 2),
            mav.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN: self._origin,
            mav.MAVLINK_MSG_ID_VFR_HUD: self._throttle,
            mav.MAVLINK_MSG_ID_RC_CHANNELS: self._sticks,
        }
        self._intervals_s = {mav.MAVLINK_MSG_ID_HEARTBEAT: 1.0}
        self._due_s = {mav.MAVLINK_MSG_ID_HEARTBEAT: 0.0}

    def receive(self, data: bytes) -> None:
        for message in self._codec.decode(data):
            if self._copter.powered and getattr(message, "target_system", 0) in (0, self._system):
                self._hear(message)

    def poll(self) -> bytes:
        now_s = self._copter.now_s
        if not self._copter.powered:
            return b""
        if self._copter.failsafe is not self._told_failsafe:
            self._told_failsafe = missed = self._copter.failsafe
            landing = "" if self._copter.abandoned else " - Continuing Landing"
            self.say("GCS Failsafe" + (landing if missed else " Cleared"))
        if self._copter.blind is not self._told_blind:
            self._told_blind = blind = self._copter.blind
            self.say("EKF Failsafe" + (": changed to Land Mode" if blind else " Cleared"))
        self._check_thrust()
        self._check_fence()
        self._solve()
        if self._copter.mode is not self._told_mode:
            self._heartbeat()
        for stream, interval_s in self._intervals_s.items():
            if now_s >= (due_s := self._due_s[stream]) - 1e-6:
                self._due_s[stream] = max(due_s + interval_s, now_s + interval_s / 2)
                self._senders[stream]()
        return self._codec.flush()

    def say(self, text: str, severity: int = mav.MAV_SEVERITY_CRITICAL) -> None:
        data = text.encode()
        if len(data) <= _PIECE:
            self._send.statustext_send(severity, data)
            return
        self._texts = self._texts % 65535 + 1
        for piece, start in enumerate(range(0, len(data) + 1, _PIECE)):
            self._send.statustext_send(severity, data[start : start + _PIECE], self._texts, piece)

    def _check_fence(self) -> None:
        """It lands once it is outside. ArduCopter would also have braked before."""
        self.fence.step(self._copter.now_s)
        if self.fence.is_on and self._copter.airborne:
            lon, lat = self._fleet.lon_lat(self._i)
            was_outside, height_m = self._is_outside, self._fleet.beliefs[self._i][2]
            self._is_outside = self.fence.is_breached(lon, lat, height_m)
            if self._is_outside and not was_outside:
                self.say("Fence breached")
                self._copter.set_mode(Mode.LAND)

    def _check_thrust(self) -> None:
        is_level = abs(self._fleet.leans_mps2[self._i]) < _LEVEL_MPS2
        if self._copter.sinking_s < SINKING_S:
            self._told_thrust = False
        elif is_level and not self._told_thrust:
            self._told_thrust = True
            self.say(THRUST_LOSS, mav.MAV_SEVERITY_EMERGENCY)

    @property
    def _sees_satellites(self) -> bool:
        """Whether or not it flies on them."""
        return self._sensors.jammed_s == math.inf and self._copter.now_s >= BOOT_S / 2

    def _solve(self) -> None:
        """A receiver tells where it was a moment ago. Its first fix becomes the origin."""
        fleet, i, now_s = self._fleet, self._i, self._copter.now_s
        fitted = self.parameters.get("GPS1_TYPE") or self.parameters.get("GPS2_TYPE")
        works = fitted and self._sees_satellites and not self.receivers_silent
        if not works or now_s < self._solved_s + _SOLVE_S - 1e-6:
            return
        lon_lat, height_m = fleet.lon_lat(i), fleet.gnss_height_m(i)
        if fleet.rtk:
            east_m, north_m, up_m = (mps * RECEIVER_LAG_S for mps in fleet.beliefs[i][3:])
            lon_lat, height_m = _moved(lon_lat, complex(-east_m, -north_m)), height_m - up_m
        self._solved_s, self._solution = now_s, self._on_globe(lon_lat, height_m)
        if self.origin is None and (self._sensors.receiver or not self._copter.has_origin):
            self.origin, self._copter.has_origin = self._solution, True

    def _hear(self, message: Message) -> None:
        self.fence.hear(message)
        match message.get_type():
            case "SET_POSITION_TARGET_LOCAL_NED":
                self._steer(message)
            case "VISION_POSITION_ESTIMATE":
                self._feed(message)
            case "SET_GPS_GLOBAL_ORIGIN" if not self._copter.has_origin:
                self._copter.has_origin = bool(message.latitude or message.longitude)
                self.origin = message.latitude, message.longitude, message.altitude
                self._origin()
            case "HEARTBEAT" if message.get_srcSystem() == self.parameters.get(
                "MAV_GCS_SYSID", self._system
            ):
                self._copter.hear_heartbeat()
            case "TIMESYNC" if message.tc1 == 0:
                self._send.timesync_send(round(self._copter.now_s * 1e9), message.ts1)
            case "PARAM_REQUEST_READ" if message.param_id in self.parameters:
                name, count = message.param_id, len(self.parameters)
                kind = mav.MAV_PARAM_TYPE_REAL32
                self._send.param_value_send(
                    name.encode(), self.parameters[name], kind, count, 65535
                )
            case "COMMAND_LONG":
                source = message.get_srcSystem(), message.get_srcComponent()
                self._send.command_ack_send(message.command, self._obey(message), 0, 0, *source)

    def _feed(self, message: Message) -> None:
        variance_m2 = sum(message.covariance[axis] for axis in (0, 6, 11))
        if self.parameters.get("VISO_TYPE") and math.isfinite(message.x + message.y + message.z):
            error_m = math.sqrt(variance_m2) if variance_m2 > 0 else 0.0
            self._sensors.feed(complex(message.y, message.x), error_m, message.reset_counter)

    def _steer(self, message: Message) -> None:
        velocity_mps = (message.vy, message.vx, -message.vz)
        acceleration_mps2 = (message.afy, message.afx, -message.afz)
        if message.type_mask & _IGNORE_ACCELERATION:
            acceleration_mps2 = (0, 0, 0)
        unusable = message.type_mask & (_IGNORE_VELOCITY | _FORCE_BIT)
        if unusable or message.coordinate_frame != mav.MAV_FRAME_LOCAL_NED:
            velocity_mps = acceleration_mps2 = (0, 0, 0)
        self._copter.steer(velocity_mps, acceleration_mps2)

    def _obey(self, message: Message) -> int:
        copter, done = self._copter, True
        match message.command:
            case mav.MAV_CMD_DO_SET_MODE:
                copter.set_mode(_MODES.get(message.param2, Mode.OTHER))
                self._heartbeat()
            case mav.MAV_CMD_NAV_LAND:
                copter.set_mode(Mode.LAND)
            case mav.MAV_CMD_COMPONENT_ARM_DISARM if message.param1:
                if refusal := copter.arm():
                    self.say(f"Arm: {refusal}")
                done = refusal is None
            case mav.MAV_CMD_COMPONENT_ARM_DISARM:
                done = copter.disarm()
                if not done and message.param2 == FORCE:
                    copter.armed, done = False, True
                    if copter.phase is not Phase.GROUND:
                        self._fleet.crash(self._i)
            case mav.MAV_CMD_DO_FENCE_ENABLE:
                self.fence.is_on = message.param1 == 1
            case mav.MAV_CMD_NAV_TAKEOFF:
                done = copter.take_off(message.param7)
            case command if command == SET_SOURCES:
                self._sensors.select(self.parameters.get(f"EK3_SRC{message.param1:g}_POSXY") == 6)
            case mav.MAV_CMD_RUN_PREARM_CHECKS:
                if not copter.ready:
                    self.say(f"PreArm: {NOT_READY}")
            case mav.MAV_CMD_REQUEST_MESSAGE if message.param1 in self._senders:
                self._senders[message.param1]()
            case mav.MAV_CMD_SET_MESSAGE_INTERVAL if message.param1 in self._senders:
                self._stream(int(message.param1), message.param2 / 1e6)
            case _:
                return int(mav.MAV_RESULT_UNSUPPORTED)
        return int(mav.MAV_RESULT_ACCEPTED if done else mav.MAV_RESULT_FAILED)

    def _stream(self, stream: int, interval_s: float) -> None:
        if interval_s > 0:
            self._intervals_s[stream], self._due_s[stream] = interval_s, self._copter.now_s
        elif stream != mav.MAVLINK_MSG_ID_HEARTBEAT:
            self._intervals_s.pop(stream, None)

    def _heartbeat(self) -> None:
        copter = self._copter
        self._told_mode = copter.mode
        state = mav.MAV_STATE_STANDBY if copter.phase is Phase.GROUND else mav.MAV_STATE_ACTIVE
        self._send.heartbeat_send(
            mav.MAV_TYPE_QUADROTOR,
            mav.MAV_AUTOPILOT_ARDUPILOTMEGA,
            mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED | copter.armed * mav.MAV_MODE_FLAG_SAFETY_ARMED,
            _MODE_NUMBERS[copter.mode],
            mav.MAV_STATE_CRITICAL if copter.alarmed else state,
        )

    def _status(self) -> None:
        copter, checks = self._copter, mav.MAV_SYS_STATUS_PREARM_CHECK
        present = checks | mav.MAV_SYS_STATUS_SENSOR_RC_RECEIVER
        present |= mav.MAV_SYS_STATUS_GEOFENCE * self.fence.is_on
        healthy = present if copter.ready else present & ~checks
        flying = copter.phase in (Phase.CLIMBING, Phase.FLYING)
        millivolts = round(1000 * copter.pack.volts(flying, self._fleet.beliefs[self._i][5]))
        percent = -1 if copter.pack.counted is None else int(copter.pack.counted * 100)
        self._send.sys_status_send(present, present, healthy, 0, millivolts, -1, percent, *[0] * 6)

    def _sticks(self) -> None:
        throttle_us = 1500 if self._copter.stick_centred else 1100
        self._send.rc_channels_send(
            self._uptime_ms(), 8, 1500, 1500, throttle_us, *[1500] * 15, 255
        )

    def _throttle(self) -> None:
        standing = self._copter.phase in (Phase.GROUND, Phase.WRECKED)
        *_, height_m, _, _, up_mps = self._fleet.beliefs[self._i]
        percent = 0 if standing else 100 if self._copter.short_of_thrust else 35
        self._send.vfr_hud_send(0, 0, 0, percent, height_m, up_mps)

    def _receiver(self, number: int) -> None:
        if not self.parameters.get(f"GPS{number}_TYPE"):
            return
        corrected = self._fleet.rtk and number == self.rtk_receiver
        kind, satellites = _FIX_TYPES[self._sensors.grade if corrected else "plain"], 14
        if not self._sees_satellites:
            kind, satellites = mav.GPS_FIX_TYPE_NO_FIX, 0
        solved_us = round(max(self._solved_s, 0) * 1000) % 2**32 * 1000
        report = solved_us, kind, *self._solution, 0, 0, 0, 0, satellites
        if number == 1:
            self._send.gps_raw_int_send(*report)
        else:
            self._send.gps2_raw_send(*report, 0, 0)

    def _origin(self) -> None:
        if self._copter.has_origin and self.origin:
            self._send.gps_global_origin_send(*self.origin)

    def _landed_state(self) -> None:
        state = mav.MAV_LANDED_STATE_ON_GROUND
        if self._copter.phase is Phase.CLIMBING:
            state = mav.MAV_LANDED_STATE_TAKEOFF
        elif self._copter.airborne:
            landing = self._copter.mode is Mode.LAND
            state = mav.MAV_LANDED_STATE_LANDING if landing else mav.MAV_LANDED_STATE_IN_AIR
        self._send.extended_sys_state_send(0, state)

    def _local_position(self) -> None:
        if self._copter.estimating:
            _, _, up, east_mps, north_mps, up_mps = self._fleet.beliefs[self._i]
            at_m = self._fleet.estimator.position_m[self._i]
            ned = (at_m.imag, at_m.real, -up, north_mps, east_mps, -up_mps)
            self._send.local_position_ned_send(self._uptime_ms(), *ned)

    def _attitude(self) -> None:
        """Its nose points north."""
        lean = self._fleet.leans_mps2[self._i] / GRAVITY_MPS2
        pitch = -math.atan(lean.imag)
        roll = math.atan(lean.real * math.cos(pitch))
        self._send.attitude_send(self._uptime_ms(), roll, pitch, 0, 0, 0, 0)

    def _global_position(self) -> None:
        _, _, up, east_mps, north_mps, up_mps = self._fleet.beliefs[self._i]
        speeds = (round(100 * mps) for mps in (north_mps, east_mps, -up_mps))
        lon_lat = self._fleet.lon_lat(self._i)
        if self._sensors.on_fix and self.origin:
            at_m = self._fleet.estimator.position_m[self._i]
            lon_lat = _moved((self.origin[1] / 1e7, self.origin[0] / 1e7), at_m)
        where = self._on_globe(lon_lat, up)
        self._send.global_position_int_send(self._uptime_ms(), *where, round(up * 1000), *speeds, 0)

    def _home(self) -> None:
        if self._copter.ready:
            where = self._on_globe(self._fleet.frame.origin, 0)
            self._send.home_position_send(*where, 0, 0, 0, [1, 0, 0, 0], 0, 0, 0)

    def _on_globe(self, lon_lat: Sequence[float], up_m: float) -> tuple[int, int, int]:
        altitude_m = self._fleet.settings.site_elevation_m + up_m
        return round(lon_lat[1] * 1e7), round(lon_lat[0] * 1e7), round(altitude_m * 1000)

    def _uptime_ms(self) -> int:
        return round(self._copter.now_s * 1000) % 2**32


def _moved(lon_lat: Sequence[float], by_m: complex) -> list[float]:
    lon, lat = unflatten(np.array([[by_m.real, by_m.imag]]), (lon_lat[0], lon_lat[1]))[0]
    return [lon, lat]
