"""An agent's decisions. Messages, telemetry, ranges and the time go in; an intent and messages
come out. It has no socket, clock or random state, so the simulator runs the very code that flies.
"""

from collections.abc import Collection

from hexswarm.wire import topics
from hexswarm.wire.checks import Problem
from hexswarm.wire.codec import Message
from hexswarm.wire.operator import Command
from hexswarm.wire.orders import Beat, Brief, Order, Part
from hexswarm.wire.reports import Beacon, DroneState, Status
from hexswarm_agent.flight.authority import Authority
from hexswarm_agent.flight.health import TELEMETRY_LIFE_S
from hexswarm_agent.gossip.peers import Peers
from hexswarm_agent.localization.warmup import WarmUp
from hexswarm_agent.logic.control_loop import ControlLoop
from hexswarm_agent.ports import Intent, Land, Mode, Scan, Telemetry

_STATUS_TICKS = 5
_SCAN_LIFE_S = 0.5
_NO_LINK = Problem("link", "wait", "nothing from the autopilot")
_NO_BRIEF = Problem("bus", "wait", "no brief from the coordinator yet")


class Agent:
    def __init__(self, drone: int, boot: int, now_s: float, host: str = "") -> None:
        self.drone, self.boot = drone, boot
        self.state = DroneState.WARMING
        self.dropped = 0
        """Messages that it could not use. The shell adds those that it could not decode."""
        self.topics: frozenset[str] = frozenset()
        """What it needs to be subscribed to."""
        self._born_s, self._host = now_s, host
        self._authority = Authority(drone, boot, now_s)
        self._peers = Peers()
        self._warm_up: WarmUp | None = None
        self._loop: ControlLoop | None = None
        self._telemetry: Telemetry | None = None
        self._turn = drone  # so that the fleet does not all speak at once
        self._reported: object = None
        self._listening: object = None
        self._listen()

    def receive(self, message: Message, now_s: float) -> None:
        self._authority.hear_anything(now_s)
        if not self._take(message, now_s):
            self.dropped += 1

    def step(
        self, now_s: float, telemetry: Telemetry | None, scan: Scan | None
    ) -> tuple[Intent, list[Message]]:
        """Call it once a tick, with the newest of each. A scan is given once."""
        self._turn += 1
        self._telemetry = telemetry = telemetry or self._telemetry
        if scan is not None and now_s - scan.at_s > _SCAN_LIFE_S:
            scan = None
        intent: Intent = None
        if telemetry and self._loop:
            intent = self._loop.step(now_s, telemetry, scan)
            self.state = self._loop.state
        out = self.state.out or self._authority.told_to_land
        if telemetry and not self._authority.launched and (telemetry.airborne or out):
            intent = self._come_down(telemetry)
        elif self._warm_up and self._warming:
            self._warm_up.update(now_s, scan)
            self.state = DroneState.READY if self._warm_up.pad_m else DroneState.WARMING
        self._listen()
        return intent, self._report(now_s, scan)

    @property
    def radios(self) -> Collection[int] | None:
        """Whose ranges it will look at, or None for all. A simulator need work out no others."""
        if self._warm_up is None or self.state is DroneState.LANDED:
            return ()
        anchors = self._loop.guidance.radios if self._loop else ()
        if self._warming or anchors is None:
            return None
        return {*self._warm_up.brief.seeds_m, *self._authority.beat.watch, *anchors}

    @property
    def _warming(self) -> bool:
        """After launch a drone that has found its pad keeps it, since its anchors fly away."""
        before_launch = self._authority.beat.order is Order.WAIT and self._loop is None
        return before_launch or self.state is DroneState.WARMING

    def _come_down(self, telemetry: Telemetry) -> Intent:
        """For an agent that has not taken off, but finds itself in the air or is told to land."""
        if not telemetry.armed:
            self.state = DroneState.LANDED
        else:
            self.state = DroneState.PILOTED if telemetry.mode is Mode.OTHER else DroneState.LANDING
        return Land() if self.state is DroneState.LANDING else None

    def _take(self, message: Message, now_s: float) -> bool:
        authority = self._authority
        match message:
            case Beacon() if message.run == authority.beat.run:
                self._hear_epoch(message)
                return self._peers.hear(message, now_s)
            case Status() if message.drone == self.drone and message.boot == self.boot:
                authority.echo_s = max(authority.echo_s, self._born_s + message.stamp_ms / 1000)
            case Status() if message.run == authority.beat.run and self._warm_up:
                self._hear_epoch(message)
                self._warm_up.hear(message)
            case Beat():
                return self._hear_beat(message, now_s)
            case Brief() if message.run == authority.beat.run and self._warm_up is None:
                self._warm_up = WarmUp(message, self.drone)
            case Part():
                return self._hear_part(message)
            case Command():
                authority.hear_command(message, now_s)
            case _:
                return False
        return True

    def _hear_beat(self, beat: Beat, now_s: float) -> bool:
        run = self._authority.beat.run
        if not self._authority.hear_beat(beat, now_s):
            return False
        if beat.run != run and not self.state.out:
            self.state, self._warm_up, self._loop = DroneState.WARMING, None, None
            self._peers.clear()
        return True

    def _hear_part(self, part: Part) -> bool:
        warm_up, telemetry = self._warm_up, self._telemetry
        if not (warm_up and warm_up.position_m and telemetry) or self.state.out:
            return False
        if self.state is DroneState.WARMING or not self._authority.hear_part(part):
            return False
        if self._loop:
            self._loop.take(part)
        else:
            known = warm_up.brief, warm_up.position_m, telemetry, self._peers
            self._loop = ControlLoop(part, *known, self._authority)
        return True

    def _hear_epoch(self, message: Beacon | Status) -> None:
        if message.version != self._authority.version:
            self._authority.hear_version(message.version)
        elif self._loop:
            self._loop.guidance.hear_epoch(message.drone, message.epoch)

    def _listen(self) -> None:
        fast: Collection[int] = ()
        slow: Collection[int] = ()
        if self._loop and self.state is not DroneState.LANDED:
            fast, slow = self._loop.guidance.fast, self._loop.guidance.slow
        elif self._warm_up and self._warming:
            slow = self._warm_up.neighbours
        if (fast, slow, self._warm_up) != self._listening:
            self._listening = (fast, slow, self._warm_up)
            always = topics.BEAT, topics.COMMAND, topics.part(self.drone), topics.status(self.drone)
            brief = () if self._warm_up else (topics.BRIEF,)
            peers = *map(topics.beacon, fast), *map(topics.status, slow)
            self.topics = frozenset(always + brief + peers)

    def _report(self, now_s: float, scan: Scan | None) -> list[Message]:
        beat, stamp_ms = self._authority.beat, round((now_s - self._born_s) * 1000)
        messages: list[Message] = []
        if self._loop and self._loop.wants_beacon(self._turn):
            messages.append(self._loop.beacon(stamp_ms))
        news = (self.state, beat.order, self._authority.version)
        if news != self._reported or self.drone in beat.missing or self._turn % _STATUS_TICKS == 0:
            self._reported = news
            messages.append(self._status(now_s, stamp_ms, scan))
        return messages

    def _status(self, now_s: float, stamp_ms: int, scan: Scan | None) -> Status:
        beat, telemetry = self._authority.beat, self._telemetry
        ranges_m = scan.ranges_m if scan else {}
        problems = telemetry.problems if telemetry else ()
        if not problems and (telemetry is None or now_s - telemetry.at_s > TELEMETRY_LIFE_S):
            problems = (_NO_LINK,)
        seeds = self._warm_up.brief.seeds_m if self._warm_up else ()
        status = Status(
            drone=self.drone,
            boot=self.boot,
            run=beat.run,
            version=self._authority.version,
            stamp_ms=stamp_ms,
            beat=beat.number,
            state=self.state,
            battery=telemetry.battery if telemetry else None,
            ranges_m={
                other: ranges_m[other] for other in (*seeds, *beat.watch) if other in ranges_m
            },
            problems=problems if self._warm_up else (*problems, _NO_BRIEF),
            host=self._host if beat.order is Order.WAIT else "",
            dropped=self.dropped,
        )
        if self._warm_up:
            status = self._warm_up.describe(status)
        return self._loop.describe(status) if self._loop else status
