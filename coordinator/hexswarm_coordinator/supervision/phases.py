"""What the coordinator does in each phase. A phase ends when every member has confirmed its order.

A member that does not confirm in time is lost, so that no phase can hang.
"""

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterable

import numpy as np

from hexswarm.geometry.chain import chain
from hexswarm.geometry.envelope import LONGEST_LANDING_S, STRAY_M
from hexswarm.geometry.lattice import Cell, Point3
from hexswarm.wire.operator import Phase
from hexswarm.wire.orders import Ending, Order
from hexswarm.wire.reports import DroneState, Status
from hexswarm_coordinator.flow.replan import stranded
from hexswarm_coordinator.flow.routes import NoRoute
from hexswarm_coordinator.flow.stages import ChainBreaks
from hexswarm_coordinator.supervision import recall, rollouts
from hexswarm_coordinator.supervision.crew import send_crew, stop_waiting_for_crew
from hexswarm_coordinator.supervision.hazards import BRAKING_S, Hazards
from hexswarm_coordinator.supervision.lookout import Lookout
from hexswarm_coordinator.supervision.preflight import unheard_pads
from hexswarm_coordinator.supervision.rtk import RtkWatch
from hexswarm_coordinator.supervision.state import Hazard, Rollout
from hexswarm_coordinator.supervision.stay import Stay, Step
from hexswarm_coordinator.supervision.swarm import Swarm
from hexswarm_coordinator.supervision.transitions import ORDERS, TRANSITIONS, Turn

_CONFIRM_S = 40.0
"""On top of the time that climbing or sinking takes."""
_RETURNING_S = 12.0
"""A re-plan waits this long for a drone that has strayed. By then it would have given up."""
_STANDSTILL_S = 25.0
_PROGRESS_M = 1.0


class Phases:
    def __init__(self, swarm: Swarm) -> None:
        self.order_beat = math.inf
        """The first beat that carried the order in force. The coordinator fills it in."""
        self.scout = 0
        """The only drone that may take off, until the wind is known."""
        self._swarm, self._state = swarm, swarm.state
        self._hazards, self._lookout, self._stay = Hazards(swarm), Lookout(swarm), Stay(swarm)
        self._rtk = RtkWatch(swarm)
        self._since_s = 0.0
        self._flown_m = 0.0
        self._strikes: Counter[int] = Counter()
        self._spares_tried: set[tuple[int, int, int]] = set()
        """Each with the losses and obstacles at the time, since a change is worth a new try."""
        self._may_fetch = self._is_foreseen = self._is_repair = False
        self._advance: dict[Phase, Callable[[], None]] = {
            Phase.PUSHING: self._push,
            Phase.CLIMBING: self._climb,
            Phase.FLYING: self._fly,
            Phase.FORMED: self._keep_formed,
            Phase.REPLANNING: self._replan,
            Phase.LANDING: self._land,
        }

    @property
    def order(self) -> Order:
        order = ORDERS[self._state.phase]
        return Order.HOLD if self._is_held and order in (Order.CLIMB, Order.GO) else order

    @property
    def _is_held(self) -> bool:
        return self._state.paused or (self._rtk.is_floating and not self._state.homeward)

    def has_confirmed(self, status: Status) -> bool:
        return status.beat >= self.order_beat

    def step(self) -> None:
        if self._state.phase not in (Phase.ROLL_CALL, Phase.LANDING, Phase.DONE):
            self._watch()
        if self._state.phase in self._advance:
            self._advance[self._state.phase]()

    def launch(self) -> None:
        swarm = self._swarm
        self._state.unheard_pads = unheard_pads(swarm)
        for pad in self._state.unheard_pads:
            swarm.log(
                "fault", f"Pad {pad + 1} is empty, or its drone is off. Nobody will land there."
            )
        try:
            rollout = rollouts.as_planned(swarm)
            self._state.seeds_down = rollout is None
            self._roll_out(*((rollout, []) if rollout else rollouts.replanned(swarm)))
        except (NoRoute, ChainBreaks) as error:
            self.abort(f"there is no safe way from the pads: {error}")

    def pause(self, paused: bool) -> None:
        self._state.paused = paused
        self._announce()

    def turn_home(self, reason: str) -> None:
        state = self._state
        self._give_up(reason)
        state.homeward, state.paused = True, False
        is_repair = state.phase is Phase.REPLANNING and not self._is_foreseen
        self._disturb(reason)
        self._is_repair = is_repair
        state.progress_before = 0.0

    def recall(self, drones: Collection[int]) -> None:
        state, members = self._state, set(self._swarm.members())
        flying = sorted(members.intersection(drones).difference(state.recalled))
        state.recalled = sorted({*state.recalled, *drones})
        if flying and not state.homeward:
            self._disturb(f"drone {flying[0]} is called home")

    def next_shape(self) -> None:
        state, plan = self._state, self._swarm.plan
        state.shape += 1
        self._stay.begin()
        self._spares_tried.clear()
        name = plan.shapes[state.shape].name
        self._regroup(f"Next is shape {state.shape + 1}{': ' * bool(name)}{name}.")
        state.progress_before, state.relieving, state.opened = 0.0, False, False

    def land(self) -> None:
        if self._state.outcome is None:
            self.abort("an operator ordered the swarm to land")
        else:
            self._take(Turn.COME_DOWN)

    def abort(self, reason: str) -> None:
        self._state.outcome, self._state.reason = "aborted", reason
        self._swarm.log("fault", f"The mission is aborted: {reason}.")
        self._take(Turn.COME_DOWN)

    def _give_up(self, reason: str) -> None:
        state = self._state
        if state.outcome is None and not state.homeward:
            shape = "last shape" if self._swarm.plan.last_shape else "shape"
            state.outcome, state.reason = "aborted", f"{reason} before the {shape} was formed"

    def _regroup(self, news: str) -> None:
        """A re-plan that the mission has foreseen."""
        self._swarm.log("info", news)
        self._is_foreseen = self._state.phase is not Phase.REPLANNING
        self._take(Turn.HOLD_TO_REPLAN)

    def _take(self, turn: Turn) -> None:
        self._state.phase = TRANSITIONS[self._state.phase][turn]
        self.scout = self._choose_scout() if self._state.phase is Phase.CLIMBING else 0
        self._announce()

    def _announce(self) -> None:
        self.order_beat, self._since_s = math.inf, self._swarm.heard.clock_s

    def _disturb(self, reason: str) -> None:
        swarm, state = self._swarm, self._state
        self._is_repair = True
        if state.phase is Phase.REPLANNING and not self._is_foreseen:
            return
        formed = state.phase is Phase.FORMED or state.relieving
        state.progress_before = 0.0 if formed else swarm.progress()
        state.seeds_down = True
        self._is_foreseen = state.relieving = state.opened = False
        if not state.homeward:
            state.outcome, state.reason = None, ""
        swarm.log("replan", f"Holding for a re-plan: {reason}.")
        self._take(Turn.HOLD_TO_REPLAN)

    def _watch(self) -> None:
        if self._lookout.is_home():
            self._give_up("the swarm came home by itself")
            self._swarm.log("info", "The swarm has come home by itself, and is landing.")
            self._state.homeward = True
            self._take(Turn.COME_DOWN)
            return
        swarm, wind = self._swarm, self._swarm.wind
        winds_mps = (s.wind_mps for s in swarm.heard.present() if not s.state.out)
        wind.hear([mps for mps in winds_mps if mps is not None], swarm.heard.clock_s)
        if wind.is_too_strong:
            limit = f"safety.max_wind_mps is {swarm.envelope.wind_mps:g}"
            self.abort(f"the wind is about {wind.wind_mps:.0f} m/s, and {limit}")
            return
        for reason in filter(None, [*self._lookout.surprises(), self._hazards.update()]):
            self._disturb(reason)
        if self._lookout.must_go_home():
            self.turn_home("the batteries just suffice for the way home")
        if swarm.plan.rtk:
            self._watch_rtk()
        self._stay.tick()
        send_crew(self._swarm)

    def _watch_rtk(self) -> None:
        order = self.order
        self._rtk.update()
        if self._rtk.has_lasted and not self._state.homeward:
            self.turn_home("the RTK corrections have stayed away")
        elif self.order is not order:
            self._announce()

    def _all(self, done: Callable[[Status], bool], failure: str) -> bool:
        """Whether all members but the silent have done it. Those that take too long are lost."""
        swarm = self._swarm
        # After a restart, a member may be neither heard nor yet silent. That is no confirmation.
        awaited = (drone for drone in swarm.members() if not swarm.heard.is_silent(drone))
        statuses = ((drone, swarm.heard.statuses.get(drone)) for drone in awaited)
        late = [drone for drone, s in statuses if not (s and self.has_confirmed(s) and done(s))]
        allowed_s = _CONFIRM_S + swarm.top_m / swarm.envelope.aircraft.climb_mps
        if late and swarm.heard.clock_s - self._since_s > allowed_s:
            for drone in late:
                problems = s.problems if (s := swarm.heard.statuses.get(drone)) else ()
                swarm.lose(drone, "; ".join([failure, *(one.detail for one in problems)]))
            self._disturb(f"drone {late[0]} is out")
        return not late

    def _roll_out(self, rollout: Rollout, unfilled: list[Cell]) -> None:
        if not self._state.homeward:
            self._state.unfilled = unfilled
        self._swarm.rollout, self._state.released, self._state.retired = rollout, False, []
        self._swarm.log("info", f"Pushing plan {rollout.version} to {len(rollout.parts)} drones.")
        self._take(Turn.NEW_PLAN)

    def _push(self) -> None:
        version = self._swarm.rollout.version
        if self._all(
            lambda status: status.version == version and (status.fixed or status.state.hovering),
            "it did not take up its part with a fix",
        ):
            self._take(Turn.ALL_HAVE_IT)

    def _climb(self) -> None:
        def in_place(status: Status) -> bool:
            start_m = self._swarm.rollout.parts[status.drone].task.start_m
            return status.state.hovering and math.dist(status.station_m or start_m, start_m) < 0.1

        if self.scout:
            if (scout := self._choose_scout()) != self.scout:
                self.scout = scout
                self._announce()
        elif not self._is_held and self._all(in_place, "it did not reach its start"):
            self._state.released, self._flown_m = True, 0.0
            self._swarm.log("info", f"Flying plan {self._swarm.rollout.version}.")
            self._take(Turn.ALL_AT_START)

    def _choose_scout(self) -> int:
        """Nobody once the wind is known, or if no scout would tell it. Else one at the rim."""
        swarm = self._swarm
        aloft = [status for status in swarm.reports() if not status.state.on_pad]
        is_late = self.scout and swarm.heard.clock_s - self._since_s > 2 * _CONFIRM_S
        if swarm.wind.allows_launch or len(aloft) > 1 or is_late:
            return 0
        if aloft:
            return 0 if aloft[0].state.hovering and aloft[0].wind_mps is None else aloft[0].drone
        middle_m = np.mean(swarm.plan.pads, axis=0)
        fit = {
            s.drone: s.position_m
            for s in swarm.reports()
            if s.position_m and s.fixed and not s.problems
        }
        if self.scout in fit:
            return self.scout
        return max(fit, key=lambda drone: math.dist(fit[drone][:2], middle_m), default=0)

    def _fly(self) -> None:
        swarm, state = self._swarm, self._state
        reports = list(swarm.reports())
        leaving = {d for d, part in swarm.rollout.parts.items() if part.ending is Ending.ON_PAD}
        underway = [s for s in reports if s.state is not DroneState.ARRIVED or s.drone in leaving]
        cordoned = bool(swarm.paths_m(Hazard.CORDONED))
        descending = cordoned or bool(swarm.paths_m(Hazard.SINKING))
        flown_m = swarm.flown().done_m
        if self._is_held or cordoned or abs(flown_m - self._flown_m) > _PROGRESS_M:
            self._flown_m, self._since_s = flown_m, swarm.heard.clock_s
        if underway and swarm.heard.clock_s - self._since_s > _STANDSTILL_S:
            self._break_standstill(underway)
        elif underway or len(reports) < len(swarm.members()) or self._is_held:
            return
        elif state.homeward:
            if any(map(swarm.is_near_crew, _stations_m(reports))):
                if stop_waiting_for_crew(swarm, swarm.heard.clock_s - self._since_s):
                    self._disturb("the crew is still on its pads, so the swarm lands beside them")
            elif not swarm.adrift_m():
                swarm.log("info", "Above the pads, and landing.")
                self._take(Turn.COME_DOWN)
        elif swarm.is_recalling or recall.awaited(swarm):
            if reason := recall.on_arrival(swarm):
                self._disturb(reason)
        elif self._is_fetching:
            self._may_fetch = False
            self._disturb("the swarm has come for its spares")
        elif state.relieving or not (state.unfilled and (descending or self._call_spares())):
            self._settle()

    def _break_standstill(self, underway: list[Status]) -> None:
        # Nobody can be holding up the drone that is furthest behind. New anchors may cure it.
        # In a relief, drones wait their turn whatever their epoch.
        free = [s for s in underway if s.waits_for is None and self._state.relieving] or underway
        drone = min(free, key=lambda status: (status.epoch, status.fixed)).drone
        self._strikes[drone] += 1
        if self._strikes[drone] > 1:
            self._swarm.lose(drone, "it makes no progress")
        self._disturb(f"drone {drone} makes no progress")

    @property
    def _is_fetching(self) -> bool:
        """Only on the way to its spares does the swarm leave every target empty."""
        return len(self._state.unfilled) == len(self._swarm.plan.cells(self._state.shape))

    def _call_spares(self) -> bool:
        """With the swarm at rest, tries each spare once more: the air above it may now be clear."""
        if self._swarm.plan.hold_s and self._swarm.stayed_s and not self._swarm.plan.sequences:
            return False  # relief fills it, and moves nobody else
        counts = len(self._state.lost), len(self._swarm.paths_m(Hazard.OBSTACLE))
        untried = {(spare, *counts) for spare in self._swarm.spare_pads_m()} - self._spares_tried
        self._spares_tried |= untried
        if untried:
            self._may_fetch = True
            self._disturb("a spare can fill an empty cell")
        return bool(untried)

    def _settle(self) -> None:
        swarm, state, empty = self._swarm, self._state, len(self._state.unfilled)
        reason = f"no drone could be had for {empty} of the cells" if empty else ""
        if state.shape == swarm.plan.last_shape:
            state.outcome, state.reason = "partial" if empty else "formed", reason
        if not state.opened:
            swarm.log("info", f"Formed, but {reason}." if empty else "The shape is formed.")
        self._stay.arrive()
        state.relieving = state.opened
        self._take(Turn.ALL_ARRIVED)

    def _keep_formed(self) -> None:
        state = self._state
        if self._is_held or (state.unfilled and self._call_spares()):
            return
        match self._stay.next_step():
            case Step.NEXT_SHAPE:
                self.next_shape()
            case Step.OPEN | Step.CLOSE as step:
                state.relieving, state.opened = True, step is Step.OPEN
                self._regroup(step.value)
            case Step.LAND_SEEDS:
                self._disturb(Step.LAND_SEEDS.value)
            case Step.OVER | Step.TIRED as step:
                self.turn_home(step.value)
            case (Rollout() as rollout, unfilled):
                state.relieving = True
                self._roll_out(rollout, unfilled)

    def _replan(self) -> None:
        swarm, heard = self._swarm, self._swarm.heard

        def at_rest(status: Status) -> bool:
            if status.drone in heard.seeds_m:
                return status.state is DroneState.LANDED or status.state.on_pad
            return status.state.hovering or status.state.on_pad

        silent = [drone for drone in swarm.members() if heard.is_silent(drone)]
        new = [drone for drone, loss in self._state.lost.items() if not loss.path_m]
        ages_s = [heard.age_s(drone) - heard.silence_s for drone in silent]
        ages_s += map(self._hazards.age_s, new)
        if not self._all(at_rest, "it did not stop") or min(ages_s, default=math.inf) < BRAKING_S:
            return
        if heard.clock_s < self._since_s + _RETURNING_S and any(map(_is_off, swarm.reports())):
            return
        for drone in silent:
            swarm.lose(drone, "it has fallen silent")
        self._hazards.cordon_off()
        # A tripod may only be rebooting, and the drones hold this long without it.
        may_wait = (
            bool(self._state.dead_seeds)
            and heard.clock_s < swarm.seed_died_s + swarm.safety.blind_s
        )
        if may_wait and not self._seeds_suffice():
            return
        scene = rollouts.scene_of(swarm)
        if scene.descending_m and scene.spares_m and not scene.stations_m:
            return  # nobody is up yet, and the ground is the safest place to wait
        # One that is unfit just now, as by one wrong range, has not had its try.
        self._spares_tried = {tried for tried in self._spares_tried if tried[0] in scene.spares_m}
        if len(swarm.live_seeds_m()) < 3 and not swarm.plan.rtk:
            self.abort("fewer than three seeds are left")
        elif not scene.stations_m and len(self._state.lost) > len(scene.spares_m):
            self.abort("no drone is left in the air")
        elif cut_off := stranded(swarm.plan, scene):
            for drone in cut_off:
                swarm.lose(drone, "no chain of anchors reaches it")
        else:
            try:
                recalling = recall.way_home(swarm)
                self._roll_out(*recalling or rollouts.replanned(swarm, may_fetch=self._may_fetch))
                self._state.replans += not (self._is_foreseen or recalling)
                self._state.repairs += self._is_repair and not (self._is_foreseen or recalling)
                self._is_foreseen = False
                self._may_fetch &= self._is_fetching
            except (NoRoute, ChainBreaks) as error:
                if self._state.homeward or not (self._is_foreseen or self._state.shape):
                    self.abort(f"there is no safe way on: {error}")
                else:
                    self.turn_home(f"there is no safe way on ({error})")

    def _seeds_suffice(self) -> bool:
        plan, scene = self._swarm.plan, rollouts.scene_of(self._swarm)
        points_m = plan.target_levels_m(self._state.shape)
        localized = chain(points_m, scene.seeds_m, plan.range_m, surface=plan.surface).localized
        return bool(localized.all()) and not stranded(plan, scene)

    def _land(self) -> None:
        swarm = self._swarm
        down = (DroneState.LANDED, DroneState.PILOTED)
        statuses = [swarm.heard.current(drone) for drone in swarm.members()]
        landed = all(
            s and (s.state in down or (s.state.on_pad and self.has_confirmed(s))) for s in statuses
        )
        allowed_s = swarm.down_s(swarm.top_m)
        if landed or swarm.heard.clock_s - self._since_s > allowed_s + LONGEST_LANDING_S:
            swarm.log("info", "All are down." if landed else "Not every landing was confirmed.")
            self._take(Turn.ALL_DOWN)


def _is_off(status: Status) -> bool:
    """It holds, but has yet to get back to its place, as after a time without a fix."""
    at_m, station_m = status.position_m, status.station_m
    if not (at_m and station_m and status.fixed and status.state.hovering):
        return False
    return math.dist(at_m[:2], station_m[:2]) > 2 * STRAY_M


def _stations_m(statuses: Iterable[Status]) -> list[Point3]:
    return [status.station_m for status in statuses if status.station_m]
