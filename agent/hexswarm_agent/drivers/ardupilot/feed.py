"""Gives the autopilot our fix and an origin, and tells it when to fly on that fix."""

import math

from hexswarm.wire.checks import Problem
from hexswarm_agent.drivers.ardupilot import sources
from hexswarm_agent.drivers.ardupilot.codec import SET_SOURCES, Codec, Message, mav
from hexswarm_agent.drivers.ardupilot.rules import FALLBACK_SET
from hexswarm_agent.drivers.ardupilot.vehicle import Vehicle
from hexswarm_agent.ports import Fix, Mode

_RETRY_S = 0.35
_ORIGIN_RETRY_S = 0.9
_ORIGIN_COMING = Problem("estimator", "wait", "the autopilot has no origin yet")
_DEGREE_M = 111_318.845
"""ArduCopter's Earth is a sphere."""
_FURTHEST_ORIGIN_M = 1e5


class Feed:
    def __init__(self, codec: Codec, vehicle: Vehicle) -> None:
        self._codec, self._vehicle, self._setup = codec, vehicle, vehicle.setup
        self._fix: Fix | None = None
        self._fed_s = self._origin_s = self._switch_s = -math.inf
        self._shift_m: complex | None = None
        """From our frame to that of its GNSS, so that a switch does not put it outside a fence."""
        self._switched = self._confirmed = False
        self._site_m, self._moves = 0j, 0
        """Where our origin lies from the autopilot's, and how often that has changed."""

    @property
    def on_our_fix(self) -> bool:
        return self._setup.position == "swarm" or self._switched

    def offer(self, fix: Fix | None, now_s: float) -> None:
        if fix and sources.usable(fix, self._fix.at_s if self._fix else -math.inf, now_s):
            self._fix = fix
            if self._wants_fixes:
                self._send(fix, now_s)
        if self._lacks_origin and now_s - self._origin_s >= _ORIGIN_RETRY_S:
            self._origin_s = now_s
            self._give_origin()
        if self._setup.may_switch:
            self._switch(now_s)

    def hear_ack(self, message: Message) -> None:
        if message.command == SET_SOURCES and message.result == mav.MAV_RESULT_ACCEPTED:
            self._confirmed = True

    def problems(self, now_s: float) -> list[Problem]:
        if self._vehicle.armed:
            return []
        # With a source of its own, the autopilot says itself whether it misses the first fix.
        waiting = self.on_our_fix or (self._setup.may_switch and self._fix)
        if waiting and now_s - self._fed_s > sources.FED_S:
            return [sources.UNFED]
        if self._lacks_origin:
            return [sources.NO_ORIGIN if self._fix and not self._fix.origin else _ORIGIN_COMING]
        if (off_m := abs(self._site_m)) > _FURTHEST_ORIGIN_M:
            detail = (
                f"the autopilot's origin is {off_m / 1000:.0f} km from the site: "
                "check autopilot.site, and reboot it"
            )
            return [Problem("estimator", "person", detail)]
        if self._setup.may_switch and self._vehicle.receivers.lost:
            return [sources.NO_GNSS]
        if self._setup.rtk:
            solution = self._vehicle.receivers.solution()
            return [] if solution and solution.fixed else [sources.NO_RTK]
        return []

    def warnings(self) -> list[str]:
        if self._switched:
            return [sources.SWITCHED]
        return [sources.UNSWITCHED] if self._setup.on_gnss and self._vehicle.receivers.lost else []

    @property
    def _wants_fixes(self) -> bool:
        return self._setup.position == "swarm" or self._setup.may_switch

    @property
    def _lacks_origin(self) -> bool:
        """It would arm, and then refuse to take off. GNSS brings an origin with it."""
        return not (self._setup.on_gnss or self._vehicle.origin)

    def _send(self, fix: Fix, now_s: float) -> None:
        vehicle, navigation = self._vehicle, self._vehicle.navigation
        located = vehicle.located(now_s)
        velocity_mps = navigation.velocity_mps if located and vehicle.armed else (0.0, 0.0, 0.0)
        at_m = sources.carried(fix, velocity_mps, now_s)
        if located and not self.on_our_fix and (self._shift_m is None or not vehicle.armed):
            self._shift_m = complex(*navigation.raw_m[:2]) - at_m
        # With `swarm` too, a receiver that has a fix before we do sets an origin of its own.
        if self._setup.position == "swarm" and fix.origin and vehicle.origin:
            site_m = _offset_m(fix.origin, vehicle.origin)
            self._moves += site_m != self._site_m
            self._site_m = site_m
        at_m += self._site_m + (self._shift_m or 0)
        resets = (fix.resets + self._moves) % 256
        # The autopilot takes the root of the sum of the variances as the error along each axis.
        covariance = [max(fix.error_m, sources.LEAST_ERROR_M) ** 2] + [0.0] * 20
        self._codec.send.vision_position_estimate_send(
            round(now_s * 1e6), at_m.imag, at_m.real, 0, 0, 0, 0, covariance, resets
        )
        self._fed_s = now_s

    def _give_origin(self) -> None:
        """One that has an origin ignores another, and tells of its own only when asked."""
        system = self._vehicle.system
        if self._fix and self._fix.origin:
            latitude, longitude = (round(deg * 1e7) for deg in self._fix.origin)
            altitude_mm = round(1000 * (self._vehicle.receivers.altitude_m or 0))
            self._codec.send.set_gps_global_origin_send(system, latitude, longitude, altitude_mm)
        origin = mav.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN
        self._codec.command(system, mav.MAV_CMD_REQUEST_MESSAGE, origin)

    def _switch(self, now_s: float) -> None:
        vehicle = self._vehicle
        if vehicle.armed and vehicle.mode is Mode.OTHER:
            return
        fed, lost = now_s - self._fed_s <= sources.FED_S, vehicle.receivers.lost
        wanted = sources.wants_our_fix(self._switched, armed=vehicle.armed, lost=lost, fed=fed)
        if wanted != self._switched:
            self._switched, self._confirmed, self._switch_s = wanted, False, -math.inf
        elif vehicle.armed and self._switch_s == -math.inf:
            return  # An agent that started in flight leaves it on whatever it has.
        if not self._confirmed and now_s - self._switch_s >= _RETRY_S:
            self._switch_s = now_s
            self._codec.command(vehicle.system, SET_SOURCES, FALLBACK_SET if wanted else 1)


def _offset_m(place: tuple[float, float], origin: tuple[float, float]) -> complex:
    """East + 1j * north, as the autopilot reckons between two latitudes and longitudes."""
    east_deg = (place[1] - origin[1] + 180) % 360 - 180
    east_deg *= math.cos(math.radians((place[0] + origin[0]) / 2))
    return complex(east_deg, place[0] - origin[0]) * _DEGREE_M
