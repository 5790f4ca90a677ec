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
from hexswarm_agent.drivers.ardupilot.codec import GUIDED, Codec, Message, mav
from hexswarm_sitl.vehicles.errors import (
    DRIFT_TIME_S,
    HEIGHT_ERROR_FADE_M,
    VehicleErrors,
    draw_errors,
)
from hexswarm_sitl.vehicles.globe import NOWHERE, to_degrees, to_metres
from hexswarm_sitl.vehicles.parameters import AIRCRAFT_FILE, SITL_FILE
from hexswarm_sitl.vehicles.wind import Wind, mean_wind_mps

_TRUTH_HZ = 20
_HOVER_A = 28.0
_FORCE = 21196
_LOITER = 5
_UNUSED_PORTS = (2, 5, 6, 7, 8)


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
    ) -> None:
        self._wind = wind
        x_m, y_m = (pad_m + errors.pad_m[i]).tolist()
        self.position_m: Point3 = (x_m, y_m, 0.0)
        """The truth, in the lattice frame."""
        self.velocity_mps: Point3 = (0.0, 0.0, 0.0)
        self.ready = False
        """Whether it has booted as far as a position estimate."""
        self._i, self._system = i, i % 250 + 1
        self._errors, self._rng = errors, rng
        self._elevation_m = settings.site_elevation_m
        self._capacity_mah = _HOVER_A * endurance_s / 3.6
        self._origin = frame.origin if frame.geographic else NOWHERE
        self._to_east = cmath.rect(1, math.radians(frame.rotation_deg))
        home_m = complex(x_m, y_m) * self._to_east
        self._home = to_degrees(home_m.real, home_m.imag, self._origin)
        self._codec = Codec(255, mav.MAV_COMP_ID_MISSIONPLANNER)
        self._ground_m: float | None = None
        self._gps_error_m = complex(*errors.gps_m[i])
        self._drift_mps = self._draw_drift()
        self._height_error_m = 0.0
        self._used_mah = 0.0
        self._samples = 0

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
            **_wind_parameters(self._wind.mean_mps),
            **self._gps_glitch(),
        }
        # One file under a bare name, since ArduCopter would split a path at its commas.
        lines = [AIRCRAFT_FILE.read_text(), SITL_FILE.read_text()]
        lines += [f"{name} {value:.10f}" for name, value in own.items()]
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
        self._codec.command(self._system, mav.MAV_CMD_COMPONENT_ARM_DISARM, 0, _FORCE)

    def drain(self, share: float) -> None:
        """Shrinks the battery, until what has been used leaves this share of it."""
        capacity_mah = math.floor(self._used_mah / max(1 - share, 1e-3))
        self._set("BATT_CAPACITY", min(max(capacity_mah, 11), self._capacity_mah))

    def take_over(self, on: bool) -> None:
        # The simulated throttle stick rests at 1000. Calling that the middle makes LOITER hover.
        self._set("RC3_MIN", 800 if on else 1100)
        self._set("RC3_MAX", 1200 if on else 1900)
        self._codec.command(self._system, mav.MAV_CMD_DO_SET_MODE, 1, _LOITER if on else GUIDED)

    def _hear_truth(self, message: Message) -> None:
        if message.lat_int == message.lon_int == 0:
            return
        if self._ground_m is None:
            self._ground_m = message.alt
        at_m = complex(*to_metres(message.lon_int / 1e7, message.lat_int / 1e7, self._origin))
        at_m, level_mps = at_m / self._to_east, complex(message.ve, message.vn) / self._to_east
        self.position_m = (at_m.real, at_m.imag, max(message.alt - self._ground_m, 0.0))
        self.velocity_mps = (level_mps.real, level_mps.imag, -message.vd)
        self._samples += 1
        if self._samples % _TRUTH_HZ == 0:
            self._mislead()

    def _mislead(self) -> None:
        """Once a second, moves the errors of its sensors. It flies to make up for them."""
        z_m = self.position_m[2]
        error_m = self._errors.height_m[self._i] * min(z_m / HEIGHT_ERROR_FADE_M, 1)
        if abs(error_m - self._height_error_m) > 0.005:
            self._height_error_m = error_m
            self._set("SIM_BARO_GLITCH", error_m)
        if z_m > 0.2 and self._wind.mean_mps:
            for name, value in _wind_parameters(complex(self._wind.blow(1.0)[0])).items():
                self._set(name, value)
        keep = math.exp(-1 / DRIFT_TIME_S)
        self._drift_mps = keep * self._drift_mps + math.sqrt(1 - keep**2) * self._draw_drift()
        if z_m > 0.2 and self._drift_mps:
            self._gps_error_m -= self._drift_mps
            for name, value in self._gps_glitch().items():
                self._set(name, value)

    def _gps_glitch(self) -> dict[str, float]:
        error_m = self._gps_error_m
        lon, lat = to_degrees(error_m.real, error_m.imag, (0.0, self._home[1]))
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
) -> list[ArduCopter]:
    """One for each pad, with the fixed errors that `Fleet` would draw."""
    errors = draw_errors(len(pads_m), settings, rng, exact)
    mean_mps = mean_wind_mps(settings.wind_mps, rng)
    return [
        ArduCopter(i, (x_m, y_m), frame, settings, errors, own, endurance_s, Wind(mean_mps, 1, own))
        for i, ((x_m, y_m, *_), own) in enumerate(zip(pads_m, rng.spawn(len(pads_m)), strict=True))
    ]
