"""The built-in vehicles: where they truly are, and what their autopilots believe."""

import cmath
import math
from collections.abc import Collection

import numpy as np
from msgspec.structs import replace

from hexswarm.formats.mission import SimSettings
from hexswarm.formats.plan import Frame
from hexswarm.geometry.dynamics import ARDUCOPTER, GRAVITY_MPS2, QUICK_DESCENT
from hexswarm.geometry.lattice import Floats
from hexswarm.geometry.surface import FLAT, Surface
from hexswarm_agent.drivers.ardupilot.sources import Position
from hexswarm_agent.ports import Fix, Intent, Mode, Solution, Stop, Telemetry
from hexswarm_coordinator.geo import unflatten
from hexswarm_sitl.vehicles.copter import Copter, Phase
from hexswarm_sitl.vehicles.direct import DirectLink
from hexswarm_sitl.vehicles.errors import BARO_DRIFT_S, HEIGHT_ERROR_FADE_M, draw_errors
from hexswarm_sitl.vehicles.estimator import Estimator
from hexswarm_sitl.vehicles.globe import on_the_map
from hexswarm_sitl.vehicles.pack import Monitor
from hexswarm_sitl.vehicles.receivers import Receivers
from hexswarm_sitl.vehicles.response import Response, Vectors
from hexswarm_sitl.vehicles.sensors import Sensors
from hexswarm_sitl.vehicles.wind import Wind, wind_bearing

_LEANING_WIND_MPS = 6.1
"""It leans 15° into this wind, and ArduCopter then does not believe that it has landed."""


class Fleet:
    """Vehicle `i` starts on pad `i`. Those in `exact` hold their place by their own means.

    `frame` says where the lattice lies on the map.
    """

    def __init__(
        self,
        pads_m: Floats,
        frame: Frame,
        settings: SimSettings,
        rng: np.random.Generator,
        endurance_s: float,
        exact: Collection[int] = (),
        *,
        position: Position = "own",
        rtk: bool = False,
        surface: Surface = FLAT,
    ) -> None:
        count, rotation_deg = len(pads_m), frame.rotation_deg
        self.settings, self.position, self.rtk = settings, position, rtk
        self.frame = on_the_map(frame)
        self.fed = [i not in exact for i in range(count)]
        """Whether each is set up for the agent's fix."""
        self.errors = draw_errors(count, settings, rng, exact)
        on_fix = [fed and position == "swarm" for fed in self.fed]
        self.copters = [
            Copter(endurance_s, QUICK_DESCENT if on else ARDUCOPTER.descent) for on in on_fix
        ]
        self.positions_m: Floats = np.zeros((count, 3))
        """The truth, in the lattice frame. Each step makes a new array, as for velocities."""
        self.positions_m[:, :2] = pads_m[:, :2] + self.errors.pad_m
        self._surface, self.positions_m = surface, surface.lifted(self.positions_m)
        self._heights_m, self._homes_m = np.zeros(count), self.positions_m[:, 2].copy()
        """Above the ground; and the ground's `z` where each last stood unarmed."""
        self.velocities_mps: Floats = np.zeros((count, 3))
        self.beliefs: list[list[float]] = np.zeros((count, 6)).tolist()
        """Each autopilot's own position and velocity: east, north and up from where it stood."""
        self.leans_mps2 = [0j] * count
        """The level part of each one's thrust, east + 1j * north by its own compass."""
        drift_rng, wind_rng, self._fault_rng, receiver_rng = rng.spawn(4)
        self.wind = Wind(settings.wind_mps, wind_bearing(settings, rng), count, wind_rng)
        self._receivers = Receivers(count, receiver_rng)
        self._response = Response(count)
        self._to_east = cmath.rect(1, math.radians(rotation_deg))
        to_lattice = np.exp(1j * np.radians(self.errors.heading_deg - rotation_deg))
        self.estimator = Estimator(self._response, to_lattice, self.errors.drift_mps, drift_rng)
        self.sensors = [
            Sensors(copter, self.estimator, i, gnss=not on_fix[i])
            for i, copter in enumerate(self.copters)
        ]
        self._links = [
            DirectLink(copter, sensors, may_switch=fed and sensors.receiver, rtk=rtk)
            for copter, sensors, fed in zip(self.copters, self.sensors, self.fed, strict=True)
        ]
        self._falling: set[int] = set()
        self._compass_deg = [0.0] * count
        self._baro_m, self._baro_goal_m, self._baro_mps, self._ground_m = np.zeros((4, count))
        self._lon_lat: list[list[float]] | None = None

    @property
    def downwind(self) -> complex:
        return cmath.rect(1, self.wind.bearing) / self._to_east

    def step(self, dt_s: float) -> None:
        estimator, aloft = self.estimator, self._heights_m > 0
        estimator.fuse(aloft)
        if (moved_m := self._receivers.step(dt_s)) is not None:
            moved_m *= ~estimator.inertial
            estimator.position_m += moved_m
            self._response.correct(moved_m * aloft, np.zeros_like(moved_m))
        inertial = np.flatnonzero(estimator.inertial).tolist()
        for i in inertial:
            self.copters[i].unaided_s = float(estimator.unaided_s[i])
        wanted = [
            copter.run(dt_s, belief[2], belief[5])
            for copter, belief in zip(self.copters, self.beliefs, strict=True)
        ]
        demands = np.array(wanted, np.complex128).reshape(-1, 5).T
        wind_mps = self.wind.blow(dt_s)
        if inertial:  # It may be far wrong about how it moves through the air.
            felt_mps = (wind_mps / self._to_east - estimator.slip_mps) / estimator.to_lattice
            wind_mps = np.where(estimator.inertial, felt_mps, wind_mps)
        adrift = [i for i, copter in enumerate(self.copters) if copter.adrift]
        flown_m = self._response.advance(
            demands[0:2], demands[2:4], demands[4].real, wind_mps * aloft, dt_s, adrift
        )
        estimator.advance(flown_m[0], aloft, dt_s)
        flown_m[1] -= self._drift_altimeters(dt_s) * aloft
        self._move(flown_m, dt_s)
        if estimator.fault_mps.any():  # It stands still, whatever it believes.
            standing = (self._heights_m == 0) & (estimator.fault_mps != 0) & ~estimator.inertial
            self._response.velocity_mps[0, standing] = -(
                estimator.fault_mps / estimator.to_lattice
            )[standing]
        self._believe()

    def telemetry(self, i: int, now_s: float) -> Telemetry:
        """The direct link, which like `command` stands for the companion's heartbeat."""
        solution, sensors = None, self.sensors[i]
        if self.rtk and sensors.has_gnss and sensors.grade != "plain":
            (lon, lat), fixed = self.lon_lat(i), sensors.grade == "fixed"
            solution = Solution(lat, lon, fixed, self.gnss_height_m(i) if fixed else None)
        told = self._links[i].telemetry(now_s, self.beliefs[i], solution, self.leans_mps2[i])
        if told.armed or not sensors.has_gnss:
            return told
        lon, lat = self.lon_lat(i)
        return replace(told, plain_fix=(lat, lon))

    def command(self, i: int, intent: Intent, fix: Fix | None = None) -> None:
        """Does what the agent's driver and the autopilot would do together."""
        copter = self.copters[i]
        if isinstance(intent, Stop) and not copter.disarm():
            copter.armed = False
            if copter.phase is not Phase.GROUND:
                self.crash(i)
        self._links[i].command(intent, fix)

    def lon_lat(self, i: int) -> list[float]:
        """Where its GNSS receiver puts it."""
        if self._lon_lat is None:
            at_m = (self.positions_m[:, 0] + 1j * self.positions_m[:, 1]) * self._to_east
            at_m += self._receivers.error_m
            east_north_m = np.column_stack([at_m.real, at_m.imag]) + self.errors.gps_m
            self._lon_lat = unflatten(east_north_m, self.frame.origin).tolist()
        return self._lon_lat[i]

    def gnss_height_m(self, i: int) -> float:
        """Above its pad, by its receiver, which is twice as far off in height as sideways."""
        z_m, above_m = float(self.positions_m[i, 2] - self._homes_m[i]), float(self._heights_m[i])
        return z_m + 2 * float(self.errors.gps_m[i, 0]) * min(above_m / HEIGHT_ERROR_FADE_M, 1)

    def crash(self, i: int) -> None:
        self.copters[i].armed = False
        self.copters[i].phase = Phase.FALLING
        self._falling.add(i)

    def stall(self, i: int, on: bool) -> None:
        self.copters[i].stalled = on

    def drain(self, i: int, share: float) -> None:
        """Leaves at most this share of the battery."""
        pack = self.copters[i].pack
        pack.charge = min(pack.charge, share)

    def recharge(self, i: int) -> None:
        pack = self.copters[i].pack
        pack.fit(1.0, pack.monitor)
        self._links[i].reboot()

    def charges(self) -> list[float]:
        return [copter.pack.charge if copter.armed else 1.0 for copter in self.copters]

    def fit_battery(self, i: int, share: float, monitor: Monitor = "current") -> None:
        """A battery with this much in it. Its autopilot takes it for full."""
        self.copters[i].pack.fit(share, monitor)
        self._links[i].gauge_battery()

    def take_over(self, i: int, on: bool) -> None:
        copter = self.copters[i]
        if on != copter.piloted:
            copter.piloted = on
            copter.set_mode(Mode.OTHER if on else Mode.GUIDED)

    def turn_compass(self, i: int, deg: float) -> None:
        """It flies this far counter-clockwise of where it believes."""
        self.estimator.turn(i, math.radians(deg - self._compass_deg[i]))
        self._compass_deg[i] = deg

    def add_drift(self, i: int, mps: float, towards: complex | None = None) -> None:
        """While it is on its own source. Unless it is aimed, in a random direction."""
        drawn_mps = cmath.rect(mps, self._fault_rng.uniform(0, math.tau))
        self.estimator.mislead(i, abs(mps) * towards if towards else drawn_mps)

    def drift_baro(self, i: int, m: float) -> None:
        """Its altimeter comes to read this much too high, so it flies that much too low."""
        self._baro_goal_m[i], self._baro_mps[i] = m, abs(m - self._baro_m[i]) / BARO_DRIFT_S

    def jam(self, i: int, on: bool) -> None:
        self.sensors[i].jam(on)

    def float_rtk(self, i: int, on: bool, wanders: bool = False) -> None:
        """Unless it `wanders` as a float solution does, it has no RTK solution at all."""
        self.sensors[i].grade = "fixed" if not on else "float" if wanders else "plain"
        self._receivers.wandering[i] = wanders

    def shift_rtk(self, i: int, by_m: complex) -> None:
        self._receivers.shift_m[i] = by_m * self._to_east

    def cut_thrust(self, i: int, on: bool) -> None:
        self.copters[i].short_of_thrust = on

    def change_wind(self, speed_mps: float | None) -> None:
        self.wind.change_to(speed_mps)

    def switch_off(self, i: int) -> None:
        self.copters[i].powered = False
        if self.copters[i].armed:
            self.crash(i)

    def _drift_altimeters(self, dt_s: float) -> Floats | float:
        if not self._baro_mps.any():
            return 0.0
        most_m = self._baro_mps * dt_s
        change_m: Floats = np.clip(self._baro_goal_m - self._baro_m, -most_m, most_m)
        self._baro_m += change_m
        armed = [copter.armed for copter in self.copters]
        self._ground_m = np.where(armed, self._ground_m, self._baro_m)
        return change_m

    def _move(self, flown_m: Vectors, dt_s: float) -> None:
        level_mps, up_mps = self._response.velocity_mps
        to_lattice = self.estimator.to_lattice
        slip_mps = self.estimator.slip_mps * (self._heights_m > 0)
        moved_m = _rows(flown_m[0] * to_lattice + slip_mps * dt_s, flown_m[1].real)
        velocities_mps = _rows(level_mps * to_lattice + slip_mps, up_mps.real)
        standing = self._heights_m == 0
        moved_m[standing, :2] = velocities_mps[standing, :2] = 0
        for i in self._falling:
            velocities_mps[i] = self.velocities_mps[i] - (0, 0, GRAVITY_MPS2 * dt_s)
            moved_m[i] = (velocities_mps[i] + self.velocities_mps[i]) * dt_s / 2
        self.positions_m = self.positions_m + moved_m
        self.velocities_mps, self._lon_lat = velocities_mps, None
        grounds_m = self._surface.grounds_m(self.positions_m)
        down = self.positions_m[:, 2] < grounds_m
        self.positions_m[down, 2] = grounds_m[down]
        self._heights_m = self.positions_m[:, 2] - grounds_m
        if down.any():
            self.velocities_mps[down] = 0
            self._response.stop(down)
            for i in np.flatnonzero(down).tolist():
                self.copters[i].touch_down(windy=abs(self.wind.mean_mps) > _LEANING_WIND_MPS)
                self._falling.discard(i)

    def _believe(self) -> None:
        level_mps, up_mps = self._response.velocity_mps
        z_m, above_m = self.positions_m[:, 2], self._heights_m
        if not self._surface.is_flat:
            parked = (above_m == 0) & [not copter.armed for copter in self.copters]
            self._homes_m[parked] = z_m[parked]
        height_m = z_m - self._homes_m
        height_m += self.errors.height_m * np.minimum(above_m / HEIGHT_ERROR_FADE_M, 1)
        height_m += self._baro_m - self._ground_m
        self.leans_mps2 = (self._response.thrust_mps2 * (above_m > 0)).tolist()
        local_m = self.estimator.position_m - self.estimator.jumped_m
        self.beliefs = np.array(
            [local_m.real, local_m.imag, height_m, level_mps.real, level_mps.imag, up_mps.real]
        ).T.tolist()


def _rows(level: Vectors, up: Floats) -> Floats:
    rows = np.empty((len(up), 3))
    rows[:, 0], rows[:, 1], rows[:, 2] = level.real, level.imag, up
    return rows
