"""What an agent says of itself: its status on the bus, and its beacon there and by radio."""

import math
from typing import NamedTuple

from msgspec.structs import replace

from hexswarm.geometry.lattice import Point3
from hexswarm.wire.checks import Problem
from hexswarm.wire.codec import Message
from hexswarm.wire.orders import Order
from hexswarm.wire.reports import Beacon, DroneState, Reception, Rule, Status
from hexswarm_agent.flight.authority import Authority
from hexswarm_agent.flight.health import own_problems
from hexswarm_agent.flight.homing import Stage
from hexswarm_agent.gossip.by_radio import RadioGossip
from hexswarm_agent.gossip.packet import NO_HOPS, UNPLACED_M
from hexswarm_agent.localization.localizer import Localizer
from hexswarm_agent.localization.radio_meter import RadioMeter
from hexswarm_agent.localization.rtk import plain_place_m
from hexswarm_agent.localization.warmup import WarmUp
from hexswarm_agent.logic.control_loop import ControlLoop
from hexswarm_agent.logic.pacing import Pacing
from hexswarm_agent.ports import TELEMETRY_LIFE_S, Mode, Telemetry

_NO_LINK = Problem("link", "wait", "nothing from the autopilot")
_NO_BRIEF = Problem("bus", "wait", "no brief from the coordinator yet")
_RANGE_LIFE_S, _RANGE_LIFE_M = 1.1, 0.3
"""A range is reported if it is this fresh, and the drone has since moved no further than this."""
_ALTIMETER, _ALTIMETER_M = "its altimeter has drifted, which it makes up for", 1.8
_NOWHERE: Point3 = (0.0, 0.0, 0.0)


class Condition(NamedTuple):
    """The agent, at the end of a tick."""

    state: DroneState
    telemetry: Telemetry | None
    warm_up: WarmUp | None
    loop: ControlLoop | None
    gossip: RadioGossip | None
    dropped: int
    alone_s: int
    identifying: bool


class Reporter:
    def __init__(
        self,
        drone: int,
        boot: int,
        host: str,
        authority: Authority,
        meter: RadioMeter,
        now_s: float,
    ) -> None:
        self._drone, self._boot, self._host, self._born_s = drone, boot, host, now_s
        self._authority, self._meter, self._pacing = authority, meter, Pacing(drone)
        self._rule = Rule.NONE

    def hear_echo(self, status: Status, now_s: float) -> None:
        sent_s = self._born_s + status.stamp_ms / 1000
        if sent_s > self._authority.echo_s:
            self._authority.echo_s, self._pacing.delay_s = sent_s, max(now_s - sent_s, 0.0)

    def report(self, now_s: float, now: Condition) -> tuple[list[Message], bytes | None]:
        """What is due on the bus, and by radio."""
        beat, pacing = self._authority.beat, self._pacing
        pacing.tick()
        messages: list[Message] = []
        packet, errand = None, now.loop.errand if now.loop else None
        is_seed = now.warm_up is not None and self._drone in now.warm_up.brief.seeds_m
        if now.warm_up and (now.state is not DroneState.LANDED or is_seed):  # a seed anchors on
            beacon = self._beacon(now_s, now, now.warm_up.localizer)
            if now.gossip:
                packet = now.gossip.packet(beacon, now_s)
            # Another lost drone may have no radio left, and must still keep clear of this one.
            wanted = len(beat.watch) > 1 and self._drone in beat.watch
            if errand and pacing.beacon_is_due(
                beacon.velocity_mps, errand.part.gossip_by_radio and not wanted
            ):
                tally = errand.homing.tally if errand.homing else None
                digest = tally.digest(now_s, beacon.stamp_ms, on_the_bus=True) if tally else b""
                messages.append(replace(beacon, digest=digest))
        # The whole fleet waits for the scout's first word on the wind.
        has_scouted = beat.scout == self._drone and now.loop and now.loop.wind.wind_mps is not None
        news = (
            now.state,
            beat.order,
            self._authority.version,
            self._authority.own_order,
            has_scouted,
            now.identifying,
        )
        self._rule = max(self._rule, now.loop.rule if now.loop else Rule.NONE)
        if pacing.status_is_due(news, self._drone in beat.missing):
            messages.append(self.status(now_s, now))
            self._rule = Rule.NONE
        return messages, packet

    def _beacon(self, now_s: float, now: Condition, localizer: Localizer | None) -> Beacon:
        """One without a position still shows that the data channel works."""
        authority, errand = self._authority, now.loop.errand if now.loop else None
        heading = self._drone, authority.beat.run, errand.released if errand else 0, self._ms(now_s)
        parked = now.state.hovering or now.state.on_pad
        if localizer is None:
            unplaced = Beacon(*heading, 0, _NOWHERE, _NOWHERE, False, 0, parked)
            return replace(unplaced, error_m=UNPLACED_M, hops=NO_HOPS, alone_s=now.alone_s)
        estimator, telemetry = localizer.estimator, now.telemetry
        return Beacon(
            *heading,
            epoch=errand.epoch if errand else 0,
            position_m=estimator.position_m(now_s),
            velocity_mps=estimator.velocity_mps,
            fixed=localizer.fixed,
            gradient=errand.guidance.gradient if errand else 0,
            parked=parked,
            acceleration_mps2=estimator.acceleration_mps2,
            error_m=min(localizer.error_m, UNPLACED_M),
            hops=localizer.hops,
            offset_m=localizer.offset_m,
            has_bus=authority.has_bus(now_s),
            alone_s=now.alone_s,
            homing=bool(errand and errand.homing and errand.homing.stage > Stage.WAITING),
            unsteered=bool(telemetry and telemetry.lifted and telemetry.mode is not Mode.GUIDED),
        )

    def status(self, now_s: float, now: Condition) -> Status:
        beat, telemetry, meter = self._authority.beat, now.telemetry, self._meter
        problems = telemetry.problems if telemetry else ()
        if telemetry and now.state.on_pad:
            problems = own_problems(telemetry)
        if not problems and (telemetry is None or now_s - telemetry.at_s > TELEMETRY_LIFE_S):
            problems = (_NO_LINK,)
        problem = now.warm_up.problem if now.warm_up else _NO_BRIEF
        hears_gossip = now.gossip is not None and now.gossip.works(now_s)
        status = Status(
            drone=self._drone,
            boot=self._boot,
            run=beat.run,
            version=self._authority.version,
            stamp_ms=self._ms(now_s),
            beat=beat.number,
            state=now.state,
            battery=telemetry.battery if telemetry else None,
            problems=(*problems, problem) if problem else problems,
            host=self._host if beat.order is Order.WAIT else "",
            dropped=now.dropped,
            rule=self._rule,
            warnings=telemetry.warnings if telemetry else (),
            on_our_fix=telemetry is not None and telemetry.on_our_fix,
            reception=Reception(meter.peers(), meter.ranges_hz, hears_gossip, self._pacing.delay_s),
            identifying=now.identifying,
        )
        if now.warm_up:
            brief, status = now.warm_up.brief, self._placed(status, now_s, now.warm_up)
            plain = telemetry.plain_fix if telemetry and beat.order is Order.WAIT else None
            gnss_m = plain_place_m(brief, plain) if brief.origin and plain else None
            status = replace(status, follows_ground=brief.ground is not None, gnss_m=gnss_m)
        status = now.loop.describe(status) if now.loop else status
        cause = self._authority.called_off
        return replace(status, cause=cause, trouble=str(cause)) if cause else status

    def _placed(self, status: Status, now_s: float, warm_up: WarmUp) -> Status:
        localizer, pad_m = warm_up.localizer, warm_up.pad_m
        status = replace(status, anchors=warm_up.anchors, ranges_m=self._ranges_m(now_s, warm_up))
        if localizer is None:
            return status
        check = localizer.cross_check
        altimeter = [_ALTIMETER] if abs(localizer.estimator.height_error_m) > _ALTIMETER_M else []
        quiet = status.state.out or self._pacing.is_crowded or check.relearning
        telling = localizer.fixed and not quiet
        return replace(
            status,
            position_m=localizer.estimator.position_m(now_s),
            station_m=(*pad_m, 0.0) if pad_m else None,
            fixed=localizer.fixed,
            gradient=localizer.hops,
            height_error_m=localizer.estimator.height_error_m,
            links=localizer.links.take(now_s) if telling else (),
            jump_m=check.jump_m,
            floats=localizer.floats,
            step_m=(localizer.step_m.real, localizer.step_m.imag),
            warnings=(*status.warnings, *check.findings, *altimeter),
        )

    def _ranges_m(self, now_s: float, warm_up: WarmUp) -> dict[int, float]:
        """To the seeds and the watched drones, and on its pad to all the lost, as from here."""
        localizer, seeds_m = warm_up.localizer, warm_up.brief.seeds_m
        ranges_m: dict[int, float] = {}
        beat = self._authority.beat
        wanted = (
            seeds_m.keys() | beat.watch | (frozenset() if self._authority.launched else beat.lost)
        )
        for scan in self._meter.since(now_s - _RANGE_LIFE_S):
            for other in (wanted & scan.ranges_m.keys()) - ranges_m.keys():
                range_m = scan.ranges_m[other]
                if localizer:
                    then_m, now_m = map(localizer.estimator.position_m, (scan.at_s, now_s))
                    range_m = localizer.corrected_m(range_m)
                    if at_m := seeds_m.get(other):
                        range_m += math.dist(now_m, at_m) - math.dist(then_m, at_m)
                    elif math.dist(then_m, now_m) > _RANGE_LIFE_M:
                        continue
                ranges_m[other] = range_m
        return ranges_m

    def _ms(self, now_s: float) -> int:
        return round((now_s - self._born_s) * 1000)
