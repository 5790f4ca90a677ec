"""The built-in vehicles: where they truly are, and what their autopilots believe."""

import math
from collections.abc import Collection

import numpy as np

from hexswarm.formats.mission import SimSettings
from hexswarm.geometry.lattice import Floats
from hexswarm.wire.checks import Problem
from hexswarm_agent.ports import Fly, Intent, Land, Mode, TakeOff, Telemetry
from hexswarm_sitl.vehicles.copter import Copter, Phase
from hexswarm_sitl.vehicles.errors import DRIFT_TIME_S, HEIGHT_ERROR_FADE_M, draw_errors
from hexswarm_sitl.vehicles.response import Response, Vectors
from hexswarm_sitl.vehicles.wind import Wind, mean_wind_mps

_GRAVITY_MPS2 = 9.81
_BOOTING = (Problem("estimator", "wait", "the autopilot has no position estimate yet"),)


class Fleet:
    """Vehicle `i` starts on pad `i`. Those in `exact` hold their place by their own means."""

    def __init__(
        self,
        pads_m: Floats,
        rotation_deg: float,
        settings: SimSettings,
        rng: np.random.Generator,
        endurance_s: float,
        exact: Collection[int] = (),
    ) -> None:
        count = len(pads_m)
        self.rotation_deg = rotation_deg
        self.settings = settings
        self.errors = draw_errors(count, settings, rng, exact)
        self.copters = [Copter(endurance_s) for _ in range(count)]
        self.positions_m: Floats = np.zeros((count, 3))
        """The truth, in the lattice frame. Each step makes a new array, as for velocities."""
        self.positions_m[:, :2] = pads_m[:, :2] + self.errors.pad_m
        self.velocities_mps: Floats = np.zeros((count, 3))
        self.beliefs: list[list[float]] = np.zeros((count, 6)).tolist()
        """Each autopilot's own position and velocity: east, north and up from where it stood."""
        self._rng, wind_rng = rng.spawn(2)
        self.wind = Wind(mean_wind_mps(settings.wind_mps, rng), count, wind_rng)
        self._response = Response(count)
        self._to_lattice = np.exp(1j * np.radians(self.errors.heading_deg - rotation_deg))
        self._drift_mps = self._draw_drift()
        self._local_m: Vectors = np.zeros(count, np.complex128)
        self._falling: set[int] = set()
        self._refusals: dict[int, tuple[Problem, ...]] = {}
        self._launched: set[int] = set()

    def step(self, dt_s: float) -> None:
        wanted = [
            copter.run(dt_s, belief[2], belief[5])
            for copter, belief in zip(self.copters, self.beliefs, strict=True)
        ]
        demands = np.array(wanted, np.complex128).reshape(-1, 5).T
        wind_mps = self.wind.blow(dt_s) * (self.positions_m[:, 2] > 0)
        wanted_mps, wanted_mps2, valid_s = demands[0:2], demands[2:4], demands[4].real
        flown_m = self._response.advance(wanted_mps, wanted_mps2, valid_s, wind_mps, dt_s)
        keep = math.exp(-dt_s / DRIFT_TIME_S)
        self._drift_mps = keep * self._drift_mps + math.sqrt(1 - keep**2) * self._draw_drift()
        self._move(flown_m, dt_s)
        self._believe()

    def telemetry(self, i: int, now_s: float) -> Telemetry:
        """The direct link, which like `command` stands for the companion's heartbeat."""
        copter = self.copters[i]
        copter.hear_heartbeat()
        east_m, north_m, height_m, east_mps, north_mps, up_mps = self.beliefs[i]
        return Telemetry(
            at_s=now_s,
            velocity_mps=(east_mps, north_mps, up_mps),
            height_m=height_m,
            local_m=(east_m, north_m),
            mode=copter.mode,
            armed=copter.armed,
            airborne=copter.airborne,
            battery=copter.battery,
            problems=self._refusals.get(i, ()) if copter.ready else _BOOTING,
        )

    def command(self, i: int, intent: Intent) -> None:
        """Does what the agent's driver and the autopilot would do together."""
        copter = self.copters[i]
        copter.hear_heartbeat()
        if isinstance(intent, TakeOff):
            self._take_off(i, intent.height_m)
            return
        self._launched.discard(i)
        if isinstance(intent, Fly) and copter.phase is Phase.FLYING:
            copter.steer(intent.velocity_mps, intent.acceleration_mps2)
        elif isinstance(intent, Land) and copter.armed and copter.mode is Mode.GUIDED:
            copter.set_mode(Mode.LAND)

    def crash(self, i: int) -> None:
        self.copters[i].armed = False
        self.copters[i].phase = Phase.FALLING
        self._falling.add(i)

    def stall(self, i: int, on: bool) -> None:
        self.copters[i].stalled = on

    def drain(self, i: int, share: float) -> None:
        """Leaves at most this share of the battery."""
        self.copters[i].battery = min(self.copters[i].battery, share)

    def take_over(self, i: int, on: bool) -> None:
        copter = self.copters[i]
        if on != copter.piloted:
            copter.piloted = on
            copter.set_mode(Mode.OTHER if on else Mode.GUIDED)

    def _take_off(self, i: int, height_m: float) -> None:
        copter = self.copters[i]
        if copter.phase is not Phase.GROUND or copter.airborne:
            self._launched.add(i)
        if i in self._launched or copter.piloted or not copter.ready:
            return
        if not copter.armed:
            copter.set_mode(Mode.GUIDED)
        refusal = copter.arm()
        self._refusals[i] = (Problem("arming", "person", f"Arm: {refusal}"),) if refusal else ()
        copter.take_off(height_m)

    def _draw_drift(self) -> Vectors:
        draws = self._rng.standard_normal(2 * len(self.copters)).view(np.complex128)
        return np.asarray(draws * self.errors.drift_mps)

    def _move(self, flown_m: Vectors, dt_s: float) -> None:
        level_mps, up_mps = self._response.velocity_mps
        drift_mps = self._drift_mps * (self.positions_m[:, 2] > 0)
        moved_m = _rows(flown_m[0] * self._to_lattice + drift_mps * dt_s, flown_m[1].real)
        velocities_mps = _rows(level_mps * self._to_lattice + drift_mps, up_mps.real)
        for i in self._falling:
            velocities_mps[i] = self.velocities_mps[i] - (0, 0, _GRAVITY_MPS2 * dt_s)
            moved_m[i] = (velocities_mps[i] + self.velocities_mps[i]) * dt_s / 2
        self._local_m += flown_m[0]
        self.positions_m = self.positions_m + moved_m
        self.velocities_mps = velocities_mps
        down = self.positions_m[:, 2] < 0
        if down.any():
            self.positions_m[down, 2] = self.velocities_mps[down] = 0
            self._response.stop(down)
            for i in np.flatnonzero(down).tolist():
                self.copters[i].touch_down()
                self._falling.discard(i)

    def _believe(self) -> None:
        level_mps, up_mps = self._response.velocity_mps
        z_m = self.positions_m[:, 2]
        height_m = z_m + self.errors.height_m * np.minimum(z_m / HEIGHT_ERROR_FADE_M, 1)
        position_m = (self._local_m.real, self._local_m.imag, height_m)
        self.beliefs = np.array(
            [*position_m, level_mps.real, level_mps.imag, up_mps.real]
        ).T.tolist()


def _rows(level: Vectors, up: Floats) -> Floats:
    rows = np.empty((len(up), 3))
    rows[:, 0], rows[:, 1], rows[:, 2] = level.real, level.imag, up
    return rows
