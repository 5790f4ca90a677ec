"""The coordinator's decisions. Messages and the time go in; a checkpoint and messages come out.

The shell must have the checkpoint on disk before it sends the messages. Then whatever a drone
has been told is known to the next start, wherever this one was killed.
"""

import hashlib
import math
from collections import OrderedDict
from collections.abc import Sequence

import msgspec

from hexswarm.formats.mission import SafetySettings
from hexswarm.formats.plan import Plan
from hexswarm.wire import topics
from hexswarm.wire.caller import signing_secret
from hexswarm.wire.codec import Message
from hexswarm.wire.corrections import CorrectionsView
from hexswarm.wire.operator import (
    COMMAND_LIFE_BEATS,
    Command,
    Overview,
    Phase,
    Reply,
    Summary,
    Verb,
)
from hexswarm.wire.orders import TERM_BEATS, Beat, Brief, Calibration, Order
from hexswarm.wire.relay import Hearsay
from hexswarm.wire.reports import DroneState, Gone, Status
from hexswarm_coordinator.calibration.network import Known
from hexswarm_coordinator.groundwork.endurance import round_trip_s
from hexswarm_coordinator.groundwork.navigation import Navigation
from hexswarm_coordinator.groundwork.no_landing import no_landing
from hexswarm_coordinator.supervision import views
from hexswarm_coordinator.supervision.base_news import base_news
from hexswarm_coordinator.supervision.couriers import Couriers
from hexswarm_coordinator.supervision.crew import crew_circles
from hexswarm_coordinator.supervision.desk import Desk
from hexswarm_coordinator.supervision.lighting import Lighting
from hexswarm_coordinator.supervision.phases import Phases
from hexswarm_coordinator.supervision.preflight import fleet_problems
from hexswarm_coordinator.supervision.site import hard_fence, with_site
from hexswarm_coordinator.supervision.state import Checkpoint, Hazard, Rollout, State
from hexswarm_coordinator.supervision.swarm import Swarm
from hexswarm_coordinator.supervision.tripods import Tripods

TOPICS = frozenset(
    [
        topics.BEAT,
        topics.COMMAND,
        *(topic("+") for topic in (topics.status, topics.gone, topics.hearsay)),
    ]
)

_LISTEN_S = 2.0
"""It listens this long for another coordinator before it says anything."""
_BEAT_S = 0.59
_REPEAT_S = 0.99
_OVERDUE_S = 1.7
_ANSWERS_KEPT = 256


class Coordinator:
    def __init__(
        self,
        plan: Plan,
        safety: SafetySettings,
        *,
        speaker: int,
        secret: str,
        now_s: float,
        resume: Checkpoint | None = None,
        auto_launch: bool = False,
        known: Known | None = None,
        navigation: Navigation | None = None,
        operator_key: str = "",
    ) -> None:
        """`speaker` and `secret` are random. `auto_launch` stands in for an operator."""
        state = resume.state if resume else State(run=speaker)
        state.term += 1
        state.secret = state.secret or signing_secret(operator_key or secret, state.run)
        state.key = state.key or hashlib.sha256(secret.encode()).hexdigest()[:32]
        rollout = (resume and resume.rollout) or Rollout()
        self._swarm = Swarm(plan, safety, state, rollout, navigation or Navigation(), now_s)
        self._tripods = Tripods(self._swarm, known or Known(), speaker)
        self._no_landing = no_landing(plan)
        self._hard_fence = hard_fence(plan, self._swarm.envelope)
        self._phases, self._couriers = Phases(self._swarm), Couriers(self._swarm)
        self._desk = Desk(self._swarm, self._phases, self._couriers.signer)
        self._in_touch_s, self._last_beat = now_s, Beat(0, 0, 0, 0, Order.WAIT)
        self._alone_trip_s = safety.lease_s + 2 * round_trip_s(plan)
        self._speaker, self._auto_launch = speaker, auto_launch
        self._beat = state.term * TERM_BEATS
        self._beat_s = self._repeat_s = now_s + _LISTEN_S
        self._has_spoken = False
        self._other: Beat | None = None
        self._lighting = Lighting(self._swarm)
        self._corrections: CorrectionsView | None = None
        self._answers: OrderedDict[int, list[str]] = OrderedDict()
        self._unanswered: dict[int, None] = {}
        self._saved, self._saved_version = b"", self._swarm.rollout.version
        self.dropped = 0
        """Messages that it could not use. The shell adds those that it could not decode."""
        self.rival = False
        """Another coordinator has the mission. This one says no more, and should exit."""
        if resume:
            self._swarm.log("info", f"Took the mission up again from the journal: {state.phase}.")

    def receive(self, message: Message, now_s: float) -> None:
        self._swarm.heard.hear_anything(now_s)
        if isinstance(message, Status | Hearsay):
            self._desk.caller.hear(message, now_s)
        match message:
            case Status():
                self._hear_status(message, now_s)
            case Hearsay():
                if status := self._couriers.hear(message, self._beat, now_s):
                    self._hear_status(status, now_s)
            case Gone():
                self._swarm.heard.hear_will(message)
            case Beat():
                self._hear_beat(message)
            case Command():
                self._hear_command(message)

    def step(self, now_s: float) -> tuple[Checkpoint | None, list[Message]]:
        """Call it once a tick."""
        swarm = self._swarm
        swarm.now_s = now_s
        cut_off = self._is_cut_off(now_s)
        swarm.heard.tick(now_s, cut_off=cut_off)
        if self.rival or (not self._has_spoken and now_s < self._beat_s):
            return None, []
        if swarm.heard.has_bus:
            self._tripods.step()
            self._phases.step()
            if self._auto_launch and swarm.state.phase is Phase.ROLL_CALL:
                self._launch_when_ready()
        messages = self._desk.messages(now_s) + self._announce(now_s, beats=not cut_off)
        if self._has_spoken and not cut_off:
            messages += self._couriers.parcels(self._last_beat, now_s)
        messages += self._calibrate(now_s)  # last, since orders go first
        if self._unanswered:
            overview = self.overview()
            messages += [Reply(n, self._answers.get(n, []), overview) for n in self._unanswered]
            self._unanswered.clear()
        return self._checkpoint(), messages

    def command(self, verb: Verb, pad: int = 0, drones: Sequence[int] = ()) -> list[str]:
        """An operator's command, from the console. Returns why it is refused, or nothing."""
        if not (refusals := self._desk.take(verb, pad, drones, self._beat)):
            self._desk.call(verb, drones)
        return refusals

    @property
    def events_told(self) -> int:
        events = self._swarm.events
        return events[-1].number + 1 if events else 0

    def summary(self) -> Summary:
        return views.summary(self._swarm, self._phases, self._beat)

    def overview(self) -> Overview:
        view = views.overview(self._swarm, self._phases, self._desk, self._beat, self.dropped)
        drones = list(self._lighting.as_seen(view.drones, self._last_beat.lights))
        return msgspec.structs.replace(view, drones=drones, corrections=self._corrections)

    def hear_of_corrections(self, view: CorrectionsView) -> None:
        for kind, text in base_news(self._corrections, view):
            self._swarm.log(kind, text)
        self._corrections = view

    def _is_cut_off(self, now_s: float) -> bool:
        """Those that it misses may be a majority, which flies home by itself.

        The rest must not be led across their way, so it sends no beat until that is over.
        """
        swarm = self._swarm
        flying = swarm.state.phase not in (Phase.ROLL_CALL, Phase.LANDING, Phase.DONE)
        if not (flying and swarm.heard.misses_most(swarm.members(), now_s)):
            self._in_touch_s = now_s
        return 0 < now_s - self._in_touch_s < self._alone_trip_s

    def _launch_when_ready(self) -> None:
        swarm = self._swarm
        late = swarm.heard.clock_s > swarm.safety.roll_call_s
        ready = sum(status.state is DroneState.READY for status in swarm.heard.present())
        if late or ready >= swarm.plan.aircraft:
            problems = fleet_problems(swarm)
            # An operator would switch off a drone that cannot find its pad, if a spare covers it.
            unplaced = {status.drone for status in swarm.grounded() if not status.station_m}
            if not problems or (late and not fleet_problems(swarm, without=unplaced)):
                self._phases.launch()
            elif late:
                details = "; ".join(problem.detail for problem in problems[:3])
                self._phases.abort(f"pre-flight did not pass, so nobody took off: {details}")

    def _hear_status(self, status: Status, now_s: float) -> None:
        heard = self._swarm.heard
        if self._is_ours(status) and heard.hear(status, now_s):
            self._tripods.hear(status, now_s)
            self._swarm.pass_on_warnings(status)
        else:
            self.dropped += bool(status.run)  # else it has not heard a beat yet
            if self._beat % TERM_BEATS > COMMAND_LIFE_BEATS:  # else it has had no chance
                heard.hear_behind(status)

    def _calibrate(self, now_s: float) -> list[Calibration]:
        swarm, calibrator = self._swarm, self._tripods.calibrator
        fixed = sum(
            s.fixed and not s.state.out and bool(s.reception) for s in swarm.heard.present()
        )
        calibrations = calibrator.step(now_s, swarm.state.run, self._beat, fixed)
        if calibrator.view and not swarm.calibration:
            swarm.log("info", f"Calibrated: {calibrator.view}.")
        swarm.calibration = calibrator.view
        return calibrations

    def _is_fresh(self, run: int, beat: int) -> bool:
        ours = run == self._swarm.state.run or self._tripods.is_survey(run)
        return ours and 0 <= self._beat - beat <= COMMAND_LIFE_BEATS

    def _is_ours(self, status: Status) -> bool:
        """A member is one start of one agent. Any other must prove that it is no old recording."""
        swarm = self._swarm
        if part := swarm.part_of(status.drone):
            return (status.run, status.boot) == (part.run, part.boot)
        last = swarm.heard.statuses.get(status.drone)
        known = last is not None and (last.run, last.boot) == (status.run, status.boot)
        return known or self._is_fresh(status.run, status.beat)

    def _hear_beat(self, beat: Beat) -> None:
        if beat.speaker == self._speaker:
            return
        # One beat may be a recording, but a recording does not count on.
        last, self._other = self._other, beat
        live = last is not None and last.speaker == beat.speaker and last.number < beat.number
        ours = beat.run == self._swarm.state.run
        outranked = ours and (beat.number // TERM_BEATS, beat.speaker) > (
            self._swarm.state.term,
            self._speaker,
        )
        if live and (not self._has_spoken or outranked):
            self.rival = True
        self.dropped += 1

    def _hear_command(self, command: Command) -> None:
        self._desk.pass_on(command.calls)
        if command.nonce not in self._answers:
            if not self._is_fresh(command.run, command.beat):
                self.dropped += 1
                return
            asked = command.verb, command.pad, command.drones
            self._answers[command.nonce] = self._desk.take(*asked, self._beat)
            if len(self._answers) > _ANSWERS_KEPT:
                self._answers.popitem(last=False)
        self._unanswered[command.nonce] = None

    def _announce(self, now_s: float, *, beats: bool) -> list[Message]:
        swarm, phases = self._swarm, self._phases
        news = phases.order_beat == math.inf and beats
        messages: list[Message] = []
        if news or (beats and now_s >= self._beat_s):
            self._beat, self._beat_s = self._beat + 1, now_s + _BEAT_S
            phases.order_beat = min(phases.order_beat, self._beat)
            self._has_spoken = True
            self._last_beat = self._make_beat()
            messages.append(self._last_beat)
        if news or now_s >= self._repeat_s:
            self._repeat_s = now_s + _REPEAT_S
            messages.append(self.summary())
            if any(status.state is DroneState.WARMING for status in swarm.heard.present()):
                messages.append(self._make_brief())
            if swarm.state.phase is Phase.PUSHING:
                behind = (s for s in swarm.reports() if s.version != swarm.rollout.version)
                messages += [swarm.rollout.parts[status.drone] for status in behind]
        return self._tripods.voiced(messages)

    def _make_brief(self) -> Brief:
        swarm, plan = self._swarm, self._swarm.plan
        seeds_m, rotation_deg = swarm.heard.seeds_m, plan.frame.rotation_deg
        site = seeds_m, plan.pads, rotation_deg, plan.fence
        sources, ground = (swarm.navigation.origin, plan.rtk), (self._no_landing, plan.altitude_m)
        brief = Brief(
            swarm.state.run,
            *site,
            swarm.safety.timers,
            swarm.state.key,
            *sources,
            *ground,
            self._couriers.signer.public_key,
            swarm.envelope,
        )
        return with_site(brief, plan, self._hard_fence)

    def _make_beat(self) -> Beat:
        swarm, state, heard = self._swarm, self._swarm.state, self._swarm.heard
        dismissed = {seed for seed in heard.seeds_m if seed > 0 and state.seeds_down}
        expected = {*heard.statuses, *swarm.rollout.parts} - state.lost.keys() - state.parked.keys()
        return Beat(
            run=state.run,
            speaker=self._speaker,
            number=self._beat,
            version=swarm.rollout.version,
            order=self._phases.order,
            lost=frozenset({*state.lost, *dismissed}),
            cordoned=frozenset(swarm.paths_m(Hazard.CORDONED)),
            watch=frozenset(swarm.paths_m(Hazard.CORDONED, Hazard.OBSTACLE, Hazard.SINKING)),
            missing=frozenset(drone for drone in expected if heard.age_s(drone) > _OVERDUE_S),
            home=frozenset(state.retired),
            scout=self._phases.scout,
            lights=self._lighting.lights(),
            crew=crew_circles(swarm),
        )

    def _checkpoint(self) -> Checkpoint | None:
        state, rollout = self._swarm.state, self._swarm.rollout
        encoded = msgspec.msgpack.encode(state)
        is_new = rollout.version != self._saved_version
        if encoded == self._saved and not is_new:
            return None
        self._saved, self._saved_version = encoded, rollout.version
        return Checkpoint(msgspec.msgpack.decode(encoded, type=State), rollout if is_new else None)
