"""An agent's decisions. Messages, telemetry, ranges and the time go in; an intent, messages and a
packet come out. It has no socket, clock or random state, so the simulator runs the code that flies.
"""

from collections.abc import Collection, Sequence
from functools import partial
from typing import NamedTuple

from hexswarm.wire import topics
from hexswarm.wire.codec import Message
from hexswarm.wire.lights import DARK, shown
from hexswarm.wire.operator import COMMAND_LIFE_BEATS, Command
from hexswarm.wire.orders import Beat, Brief, Calibration, Calls, HardFence, Order, Part, goal_m
from hexswarm.wire.relay import MOST_PARCEL_BYTES, Dispatch, Parcel
from hexswarm.wire.reports import Beacon, DroneState, Status
from hexswarm_agent.flight.authority import Authority
from hexswarm_agent.flight.battery import FlightTimer
from hexswarm_agent.flight.modes import Event, Modes
from hexswarm_agent.gossip.by_radio import RadioGossip
from hexswarm_agent.gossip.courier import Courier
from hexswarm_agent.gossip.peers import Peers
from hexswarm_agent.gossip.tally import GONE, Tally
from hexswarm_agent.localization.feed import Feed
from hexswarm_agent.localization.radio_meter import RadioMeter
from hexswarm_agent.localization.warmup import WarmUp
from hexswarm_agent.logic.calls import CallTaker
from hexswarm_agent.logic.control_loop import ControlLoop
from hexswarm_agent.logic.post import Post
from hexswarm_agent.logic.reporter import Condition, Reporter
from hexswarm_agent.ports import Fix, Intent, Land, Mode, Packet, Scan, Telemetry

_SCAN_LIFE_S = 0.5
_OUT_OF_EARSHOT_S = 3.0
_ORDERS = topics.BEAT, topics.COMMAND, topics.CALLS
_OWN_TOPICS = topics.part, topics.calibration, topics.parcel, topics.status


class Output(NamedTuple):
    intent: Intent
    messages: list[Message]
    packet: bytes | None
    """For the radio's data channel."""
    fix: Fix | None
    """For the autopilot."""


class Agent:
    def __init__(
        self, drone: int, boot: int, now_s: float, host: str = "", *, data_channel: bool = True
    ) -> None:
        self.drone, self.boot = drone, boot
        self._modes = Modes()
        self.dropped = 0
        """Messages that it could not use. The shell adds those that it could not decode."""
        self.topics: frozenset[str] = frozenset()
        """What it needs to be subscribed to."""
        self._data_channel = data_channel
        self._authority = Authority(drone, boot, now_s)
        self._calls = CallTaker(drone, boot, self._authority, now_s)
        self._meter, self._feed, self._timer = RadioMeter(now_s), Feed(), FlightTimer()
        self._reporter = Reporter(drone, boot, host, self._authority, self._meter, now_s)
        self._telemetry: Telemetry | None = None
        self._listening: object = None
        self._begin_run()
        self._listen(now_s)

    @property
    def state(self) -> DroneState:
        return self._modes.state

    @property
    def hard_fence(self) -> HardFence | None:
        """For the autopilot."""
        return self._warm_up.brief.hard_fence if self._warm_up else None

    def light(self, now_s: float) -> int | None:
        """The colour that its LEDs are to have, if the plan has any."""
        localizer = self._warm_up.localizer if self._warm_up else None
        at_m = localizer.estimator.position_m(now_s) if localizer else None
        part = self._loop.errand.part if self._loop else None
        wanted = (goal_m(part), part.colour) if part else (None, DARK)
        return shown(self._authority.beat.lights, self.state, at_m, *wanted)

    def receive(self, message: Message, now_s: float) -> None:
        self._authority.hear_anything(now_s)
        if not self._take(message, now_s):
            self.dropped += 1

    def step(
        self,
        now_s: float,
        telemetry: Telemetry | None,
        scans: Sequence[Scan],
        packets: Sequence[Packet] = (),
    ) -> Output:
        """Call it once a tick, with the newest telemetry and all that the radio has since got."""
        if telemetry and self._warm_up:
            telemetry = self._timer.fill_in(telemetry, self._warm_up.brief.safety)
        self._telemetry = telemetry = telemetry or self._telemetry
        scans = [scan for scan in scans if now_s - scan.at_s <= _SCAN_LIFE_S]
        has_lifted = self.state.out or (telemetry is not None and telemetry.lifted)
        scans = self._meter.hear(scans, now_s, flying=has_lifted)
        hearsay = self._hear_radio(packets, now_s)
        self._authority.hear_version(self._peers.newest_version)
        intent = self._calls.overrule(self._fly(now_s, telemetry, scans), now_s, telemetry)
        self._listen(now_s)
        known = self.state, telemetry, self._warm_up, self._loop, self._gossip, self.dropped
        condition = Condition(*known, self._peers.alone_s(now_s), self._calls.identifying)
        messages, packet = self._reporter.report(now_s, condition)
        if self._post:
            status = partial(self._reporter.status, now_s, condition)
            unheard = None if self._authority.has_bus(now_s) else status
            packet = self._post.packet(now_s, self._tally, unheard) or packet
        return Output(intent, [*messages, *hearsay], packet, self._fix(now_s))

    @property
    def _tally(self) -> Tally | None:
        homing = self._loop.errand.homing if self._loop else None
        return homing.tally if homing and self.state is not DroneState.LANDED else None

    def _hear_radio(self, packets: Sequence[Packet], now_s: float) -> Sequence[Message]:
        """Returns what it has heard for the coordinator."""
        if not (self._gossip and self._post and self._warm_up):
            return ()
        self.dropped += self._gossip.hear(packets)
        if not self._gossip.mail:
            return ()
        localizer, has_bus = self._warm_up.localizer, self._authority.has_bus(now_s)
        at_m = localizer.estimator.position_m(now_s) if localizer and has_bus else None
        dispatches, hearsay = self._post.sort(now_s, self._tally, at_m)
        for dispatch in dispatches:
            self._hear_dispatch(dispatch, now_s)
        self.dropped += self._post.courier.forged
        self._post.courier.forged = 0
        return hearsay

    def _hear_dispatch(self, dispatch: Dispatch, now_s: float) -> None:
        if dispatch.call:
            self.dropped += not self._calls.hear(dispatch.call, now_s, signed=True)
        if dispatch.part:
            self._hear_part(dispatch.part)
        beat = dispatch.beat
        if beat and beat.run == self._authority.beat.run and self._hear_beat(beat, now_s):
            self._authority.relayed_s = now_s
            self._peers.hear_of(beat.version, dispatch.epochs)

    def _fix(self, now_s: float) -> Fix | None:
        warm_up, telemetry = self._warm_up, self._telemetry
        if telemetry and telemetry.lifted and not self._feed.has_begun:
            return self._feed.echo(now_s, telemetry)
        if not (warm_up and warm_up.localizer):
            return None
        return self._feed.offer(now_s, warm_up.brief, warm_up.localizer)

    def _begin_run(self) -> None:
        self._peers = Peers()
        self._gossip: RadioGossip | None = None
        self._post: Post | None = None
        self._warm_up: WarmUp | None = None
        self._loop: ControlLoop | None = None

    def _fly(self, now_s: float, telemetry: Telemetry | None, scans: Sequence[Scan]) -> Intent:
        authority, intent = self._authority, None
        if telemetry and self._loop and (authority.launched or self.state.on_pad):
            by_radio = self._gossip is not None and self._gossip.works(now_s)
            sensed = now_s, telemetry, scans, self._meter.ranges_hz
            intent = self._loop.step(*sensed, by_radio)
        out = self.state.out or authority.told_to_land or authority.called_off
        if telemetry and not authority.launched and (telemetry.airborne or out):
            return self._come_down(telemetry)
        if self._warm_up and not self._loop:
            launched = authority.beat.order is not Order.WAIT
            self._warm_up.update(now_s, telemetry, scans, launched=launched)
            self._modes.on(Event.FINDS_PAD if self._warm_up.pad_m else Event.LOSES_PAD)
        return intent

    def _come_down(self, telemetry: Telemetry) -> Intent:
        """For an agent that has not taken off, but finds itself in the air or is told to land."""
        self._modes.on(Event.LEAVES)
        if not telemetry.armed:
            self._modes.on(Event.DISARMS)
        else:
            self._modes.on(
                Event.IS_TAKEN_OVER if telemetry.mode is Mode.OTHER else Event.IS_HANDED_BACK
            )
        return Land() if self.state is DroneState.LANDING else None

    def _take(self, message: Message, now_s: float) -> bool:
        authority = self._authority
        match message:
            case Beacon() if message.run == authority.beat.run:
                is_new = self._peers.hear_beacon(message, now_s)
                if is_new and (tally := self._tally):
                    tally.hear(message.digest, self._peers[message.drone].sent_s, message.stamp_ms)
                return is_new
            case Status() if message.drone == self.drone and message.boot == self.boot:
                self._reporter.hear_echo(message, now_s)
            case Status() if message.run == authority.beat.run and self._warm_up:
                self._peers.hear_status(message, now_s)
            case Beat():
                return self._hear_beat(message, now_s)
            case Brief() if message.run == authority.beat.run and self._warm_up is None:
                self._warm_up = WarmUp(message, self.drone, self._peers, self._meter, now_s)
                if self._data_channel and message.key:
                    self._gossip = RadioGossip(
                        message.key, self.drone, self._peers, now_s, message.surface
                    )
                    courier = Courier(self.drone, self._peers, message.public_key)
                    self._post = Post(self._gossip, courier, self.drone)
            case Parcel() if self._post and len(message.data) <= MOST_PARCEL_BYTES:
                self._post.courier.carry(message, now_s)
            case Part():
                return self._hear_part(message)
            case Calibration() if (message.drone, message.run) == (self.drone, authority.beat.run):
                localizer = self._warm_up.localizer if self._warm_up else None
                fresh = message.beat >= authority.beat.number - COMMAND_LIFE_BEATS
                return fresh and (localizer is None or localizer.calibrate(message, now_s))
            case Command():
                authority.hear_command(message, now_s)
                for parcel in (one for one in message.parcels if one.courier == self.drone):
                    self._take(parcel, now_s)
                return all(self._calls.hear(call, now_s) for call in message.calls)
            case Calls():
                return all(self._calls.hear(call, now_s) for call in message.calls)
            case _:
                return False
        return True

    def _hear_beat(self, beat: Beat, now_s: float) -> bool:
        run = self._authority.beat.run
        if not self._authority.hear_beat(beat, now_s, landed=self.state is DroneState.LANDED):
            return False
        if beat.run != run and (self.state is DroneState.LANDED or not self.state.out):
            self._modes = Modes()
            self._begin_run()
        self._peers.ground_s = now_s
        self._peers.hear_of(beat.version, dict.fromkeys(beat.home, GONE))
        return True

    def _hear_part(self, part: Part) -> bool:
        warm_up = self._warm_up
        if not (warm_up and warm_up.localizer and self._telemetry) or self.state.out:
            return False
        if self.state is DroneState.WARMING or (self._loop and not self._loop.fits(part)):
            return False
        if not self._authority.hear_part(part):
            return False
        if self._loop:
            self._loop.errand.take(part)
        else:
            known = warm_up.brief, warm_up.localizer, self._peers, self._authority
            self._loop = ControlLoop(part, *known, self._modes)
        return True

    def _listen(self, now_s: float) -> None:
        """The bus brings only what the radio does not."""
        fast: Collection[int] = ()
        slow: Collection[int] = ()
        if self._loop and self.state is not DroneState.LANDED:
            guidance = self._loop.errand.guidance
            if self.state is DroneState.LANDING and self.drone in self._authority.beat.watch:
                fast = {*guidance.fast, *self._authority.beat.watch} - {self.drone}
            elif self._loop.errand.part.gossip_by_radio:
                age_s = self._peers.age_s
                slow = {peer for peer in guidance.urgent if age_s(peer, now_s) > _OUT_OF_EARSHOT_S}
            else:
                partners = self._tally.partners if self._tally else ()
                fast, slow = {*guidance.fast, *partners}, guidance.slow
        elif self._warm_up and self._needs_neighbours(now_s):
            slow = self._warm_up.neighbours
        if (fast, slow, self._warm_up) != self._listening:
            self._listening = (fast, slow, self._warm_up)
            own = (topic(self.drone) for topic in _OWN_TOPICS)
            brief = () if self._warm_up else (topics.BRIEF,)
            peers = *map(topics.beacon, fast), *map(topics.status, slow)
            self.topics = frozenset([*_ORDERS, *own, *brief, *peers])

    def _needs_neighbours(self, now_s: float) -> bool:
        warming = self._authority.beat.order is Order.WAIT or self.state is DroneState.WARMING
        return warming and not (self._gossip and self._gossip.may_work(now_s))
