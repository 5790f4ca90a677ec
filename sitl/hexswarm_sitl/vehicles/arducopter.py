"""Real ArduCopter SITL in the place of the built-in vehicle: how to start one, and its truth.

Each instance sends to two loopback UDP ports. Its agent listens on the first. The launcher listens
on the second, and gives what arrives to the instance's `receive`, and sends back its `poll`.
"""

import cmath
import math
from collections.abc import Collection
from pathlib import Path

import numpy as np

from hexswarm.formats.mission import SimSettings
from hexswarm.formats.plan import Frame
from hexswarm.geometry.lattice import Floats, Point2, Point3
from hexswarm_agent.drivers.ardupilot.codec import FORCE, GUIDED, Codec, Message, mav
from hexswarm_agent.drivers.ardupilot.rules import GNSS
from hexswarm_agent.drivers.ardupilot.sources import Position
from hexswarm_coordinator.geo import from_world, to_world, unflatten
from hexswarm_sitl.vehicles.copter import THRUSTLESS_SINK_MPS
from hexswarm_sitl.vehicles.errors import (
    BARO_DRIFT_S,
    DRIFT_TIME_S,
    HEIGHT_ERROR_FADE_M,
    VehicleErrors,
    draw_errors,
)
from hexswarm_sitl.vehicles.globe import on_the_map
from hexswarm_sitl.vehicles.parameters import SITL_FILE, files_for, read_parameters
from hexswarm_sitl.vehicles.receivers import Receivers
from hexswarm_sitl.vehicles.wind import Wind, wind_bearing

_TRUTH_HZ = 20
_GPS_HZ = 5
_BOOT_S = 20.0
"""Without GNSS, its IMUs need about this long to agree."""
_HOVER_A = 28.0
_LOITER = 5
_UNUSED_PORTS = (2, 5, 6, 7, 8)
_RTK = {"SIM_GPS1_ACC": 0.02}
_ALL_MOTORS = 0b1111
_HOVERING_THRUST, _THRUST_PER_MPS = 0.6, 0.03
"""The share of their output at which its motors just carry it, and what holds its rate of sink."""


class ArduCopter:
    """One instance, without IO but for the files that `prepare` writes."""

    def __init__(
        self,
        i: int,
        pad_m: Point2,
        frame: Frame,
        settings: SimSettings,
        errors: VehicleErrors,
        rng: np.random.Generator,
        endurance_s: float,
        wind: Wind,
        parameters: dict[str, float],
    ) -> None:
        self.parameters = parameters
        """What it will boot with."""
        self.wind, self._frame = wind, frame
        x_m, y_m = (pad_m + errors.pad_m[i]).tolist()
        self.position_m: Point3 = (x_m, y_m, 0.0)
        """The truth, in the lattice frame."""
        self.velocity_mps: Point3 = (0.0, 0.0, 0.0)
        self.ready = False
        """Whether it has booted as far as it can without its agent."""
        self._i, self._system = i, i % 250 + 1
        self._errors, self._rng = errors, rng
        self._elevation_m = settings.site_elevation_m
        self._capacity_mah = _HOVER_A * endurance_s / 3.6
        self._to_east = cmath.rect(1, math.radians(frame.rotation_deg))
        self._home: Point2 = tuple(to_world(np.array([[x_m, y_m]]), frame)[0].tolist())
        self._codec = Codec(255, mav.MAV_COMP_ID_MISSIONPLANNER)
        self._on_gnss = parameters.get("EK3_SRC1_POSXY", GNSS) == GNSS
        self._ground_m: float | None = None
        self._gps_error_m = complex(*errors.gps_m[i])
        self._drift_mps = self._draw_drift()
        self._fault_mps = 0j
        self._receiver, self._short_of_thrust = Receivers(1, rng), False
        self._height_error_m = self._baro_m = self._baro_goal_m = self._baro_mps = 0.0
        self._used_mah = 0.0
        self._samples = 0

    @property
    def downwind(self) -> complex:
        return cmath.rect(1, self.wind.bearing) / self._to_east

    @property
    def elapsed_s(self) -> float:
        """Simulated time since the first truth. It falls behind on a busy machine."""
        return self._samples / _TRUTH_HZ

    def prepare(
        self, binary: Path, folder: Path, agent_port: int, truth_port: int, speedup: float = 1.0
    ) -> list[str]:
        """Fills `folder`, and returns the command to run in it."""
        folder.mkdir(parents=True, exist_ok=True)
        own = {
            "MAV_GCS_SYSID": self._system,
            "BATT_CAPACITY": round(self._capacity_mah),
            "SIM_WIND_T": 1,  # or it would have its full speed only at 60 m
            **_wind_parameters(self.wind.mean_mps),
            **self._gps_glitch(),
        }
        # One file under a bare name, since ArduCopter would split a path at its commas.
        lines = [f"{name} {value:.10f}" for name, value in (own | self.parameters).items()]
        (folder / "defaults.parm").write_text("\n".join(lines) + "\n")
        lon, lat = self._home
        return [
            str(binary.absolute()),
            *("--model", "quad", "--wipe", "--defaults", "defaults.parm"),
            *("--instance", str(self._i), "--sysid", str(self._system)),
            *("--home", f"{lat:.8f},{lon:.8f},{self._elevation_m},0", "--speedup", str(speedup)),
            *("--serial0", f"udpclient:127.0.0.1:{agent_port}"),
            *("--serial1", f"udpclient:127.0.0.1:{truth_port}"),
            *(word for port in _UNUSED_PORTS for word in (f"--serial{port}", "none")),
        ]

    def receive(self, data: bytes) -> None:
        for message in self._codec.decode(data):
            if message.get_srcComponent() != mav.MAV_COMP_ID_AUTOPILOT1:
                continue
            match message.get_type():
                case "SIM_STATE":
                    self._hear_truth(message)
                case "HEARTBEAT" if not self.ready:
                    self._ask(mav.MAVLINK_MSG_ID_SIM_STATE, _TRUTH_HZ)
                    self._ask(mav.MAVLINK_MSG_ID_BATTERY_STATUS, 1)
                    self._ask(mav.MAVLINK_MSG_ID_LOCAL_POSITION_NED, 1)
                case "LOCAL_POSITION_NED":
                    self.ready = self._samples > 0
                case "BATTERY_STATUS":
                    self._used_mah = message.current_consumed

    def poll(self) -> bytes:
        return self._codec.flush()

    def set_speedup(self, speedup: float) -> None:
        """For booting fast, and then flying at the agents' pace."""
        self._set("SIM_SPEEDUP", speedup)

    def crash(self) -> None:
        self._codec.command(self._system, mav.MAV_CMD_COMPONENT_ARM_DISARM, 0, FORCE)

    def drain(self, share: float) -> None:
        """Shrinks the battery, until what has been used leaves this share of it."""
        capacity_mah = math.floor(self._used_mah / max(1 - share, 1e-3))
        self._set("BATT_CAPACITY", min(max(capacity_mah, 11), self._capacity_mah))

    @property
    def charge(self) -> float:
        return 1 - self._used_mah / self._capacity_mah

    def recharge(self) -> None:
        self._set("BATT_CAPACITY", round(self._capacity_mah))
        self._codec.command(self._system, mav.MAV_CMD_BATTERY_RESET, 1, 100)

    def take_over(self, on: bool) -> None:
        # The simulated throttle stick rests at 1000. Calling that the middle makes LOITER hover.
        self._set("RC3_MIN", 800 if on else 1100)
        self._set("RC3_MAX", 1200 if on else 1900)
        self._codec.command(self._system, mav.MAV_CMD_DO_SET_MODE, 1, _LOITER if on else GUIDED)

    def turn_compass(self, deg: float) -> None:
        """Its compasses turn in steps of 45°. EKF3 may well notice, unlike the built-in vehicle."""
        for compass in (1, 2, 3):
            self._set(f"SIM_MAG{compass}_ORIENT", round(deg / 45) % 8)

    def add_drift(self, mps: float, towards: complex | None = None) -> None:
        """Its GPS position runs away. The GPS velocity can only be made noisy, so it stays true."""
        drawn_mps = cmath.rect(mps, self._rng.uniform(0, math.tau))
        self._fault_mps = abs(mps) * towards * self._to_east if towards else drawn_mps

    def let_rtk_wander(self, on: bool) -> None:
        self._receiver.wandering[0] = on

    def shift_rtk(self, by_m: complex) -> None:
        self._receiver.shift_m[0] = by_m * self._to_east

    def cut_thrust(self, on: bool) -> None:
        self._short_of_thrust = on
        self._set("SIM_ENGINE_MUL", _HOVERING_THRUST)
        self._set("SIM_ENGINE_FAIL", _ALL_MOTORS * on)

    def drift_baro(self, m: float) -> None:
        self._baro_goal_m, self._baro_mps = m, abs(m - self._baro_m) / BARO_DRIFT_S

    def jam(self, on: bool) -> None:
        self._set("SIM_GPS1_ENABLE", not on)

    def _hear_truth(self, message: Message) -> None:
        if message.lat_int == message.lon_int == 0:
            return
        if self._ground_m is None:
            self._ground_m = message.alt
        lon_lat = np.array([[message.lon_int, message.lat_int]]) / 1e7
        x_m, y_m = from_world(lon_lat, self._frame)[0].tolist()
        level_mps = complex(message.ve, message.vn) / self._to_east
        self.position_m = (x_m, y_m, max(message.alt - self._ground_m, 0.0))
        self.velocity_mps = (level_mps.real, level_mps.imag, -message.vd)
        self._samples += 1
        if self._samples % _TRUTH_HZ == 0:
            self._mislead()
        if self._samples % (_TRUTH_HZ // _GPS_HZ) == 0:
            self._mislead_gps()
            if self._short_of_thrust:
                too_fast_mps = message.vd - THRUSTLESS_SINK_MPS
                self._set("SIM_ENGINE_MUL", _HOVERING_THRUST + _THRUST_PER_MPS * too_fast_mps)
        if not self._on_gnss and self.elapsed_s >= _BOOT_S:
            self.ready = True

    def _mislead(self) -> None:
        """Once a second, moves the errors of its sensors. It flies to make up for them."""
        z_m = self.position_m[2]
        self._baro_m += min(max(self._baro_goal_m - self._baro_m, -self._baro_mps), self._baro_mps)
        error_m = self._errors.height_m[self._i] * min(z_m / HEIGHT_ERROR_FADE_M, 1) + self._baro_m
        if abs(error_m - self._height_error_m) > 0.005:
            self._height_error_m = error_m
            self._set("SIM_BARO_GLITCH", error_m)
        wind_mps = complex(self.wind.blow(1.0)[0])
        if z_m > 0.2:
            for name, value in _wind_parameters(wind_mps).items():
                self._set(name, value)
        keep = math.exp(-1 / DRIFT_TIME_S)
        self._drift_mps = keep * self._drift_mps + math.sqrt(1 - keep**2) * self._draw_drift()

    def _mislead_gps(self) -> None:
        drift_mps = (self._drift_mps + self._fault_mps) * (self.position_m[2] > 0.2)
        is_faulty = self._receiver.step(1 / _GPS_HZ) is not None
        if self._on_gnss and (drift_mps or is_faulty):
            self._gps_error_m -= drift_mps / _GPS_HZ
            for name, value in self._gps_glitch().items():
                self._set(name, value)

    def _gps_glitch(self) -> dict[str, float]:
        error_m = self._gps_error_m + self._receiver.error_m[0]
        lon, lat = unflatten(np.array([[error_m.real, error_m.imag]]), (0.0, self._home[1]))[0]
        return {"SIM_GPS1_GLTCH_X": lat - self._home[1], "SIM_GPS1_GLTCH_Y": lon}

    def _draw_drift(self) -> complex:
        return complex(*self._rng.standard_normal(2) * self._errors.drift_mps[self._i])

    def _ask(self, stream: int, rate_hz: float) -> None:
        self._codec.command(self._system, mav.MAV_CMD_SET_MESSAGE_INTERVAL, stream, 1e6 / rate_hz)

    def _set(self, name: str, value: float) -> None:
        kind = mav.MAV_PARAM_TYPE_REAL32
        self._codec.send.param_set_send(self._system, 1, name.encode(), value, kind)


def _wind_parameters(wind_mps: complex) -> dict[str, float]:
    from_deg = math.degrees(math.atan2(-wind_mps.real, -wind_mps.imag)) % 360
    return {"SIM_WIND_SPD": abs(wind_mps), "SIM_WIND_DIR": from_deg}


def arducopters(
    pads_m: Floats,
    frame: Frame,
    settings: SimSettings,
    rng: np.random.Generator,
    endurance_s: float,
    exact: Collection[int] = (),
    *,
    position: Position = "own",
    rtk: bool = False,
) -> list[ArduCopter]:
    """One for each pad, with the fixed errors that `Fleet` would draw."""
    errors = draw_errors(len(pads_m), settings, rng, exact)
    bearing = wind_bearing(settings, rng)
    if rtk:  # Its position is not let drift, since that is what the agent reads.
        errors.drift_mps[:] = 0
    copters, frame = [], on_the_map(frame)
    for i, ((x_m, y_m, *_), own) in enumerate(zip(pads_m, rng.spawn(len(pads_m)), strict=True)):
        parameters = read_parameters(*files_for(position, fed=i not in exact), SITL_FILE)
        parameters |= _RTK if rtk else {}
        wind = Wind(settings.wind_mps, bearing, 1, own)
        copters.append(
            ArduCopter(i, (x_m, y_m), frame, settings, errors, own, endurance_s, wind, parameters)
        )
    return copters
