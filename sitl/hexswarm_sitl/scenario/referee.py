"""Follows a run as anybody on the bus could, checks that against the truth, and calls the end."""

import math
from collections.abc import Collection

import numpy as np
from msgspec.structs import replace

from hexswarm.formats.mission import Mission
from hexswarm.geometry.dynamics import TICK_S
from hexswarm.geometry.lattice import Mask
from hexswarm.wire.caller import Caller
from hexswarm.wire.codec import Message
from hexswarm.wire.operator import Outcome, Phase, Summary
from hexswarm.wire.relay import Hearsay
from hexswarm.wire.reports import DroneState, Status
from hexswarm_coordinator.groundwork.endurance import round_trip_s
from hexswarm_coordinator.groundwork.figures import path_m, unseen_heights
from hexswarm_coordinator.supervision.progress import Odometer
from hexswarm_sitl.judges.formation import ShapesJudge
from hexswarm_sitl.judges.ground import GroundJudge
from hexswarm_sitl.judges.landings import LandingJudge
from hexswarm_sitl.judges.result import Run, RunSummary, Traffic
from hexswarm_sitl.judges.separation import AIRBORNE_M, SeparationJudge, versions_moving
from hexswarm_sitl.judges.stay import StayJudge
from hexswarm_sitl.scenario.faults import OF_RTK, Kind, Milestone
from hexswarm_sitl.scenario.saboteur import Saboteur, Strike
from hexswarm_sitl.vehicles.errors import BARO_DRIFT_S
from hexswarm_sitl.vehicles.wind import RISE_S
from hexswarm_sitl.world.world import World

_UNNOTICED_S = 120.0
"""A lasting fault that has done no harm for this long counts as dealt with."""
_LEADERLESS_S = 150.0
"""With the coordinator gone for good, a swarm that has stood still this long is abandoned."""
_PATIENCE_S = 400.0
_UNDER_M = 2.5
"""A drone that is this far below the lowest shape may pass under the swarm."""
_BY_HEARSAY = "stamp_ms", "state", "version", "epoch", "went_alone"
_BORNE_S = {
    **dict.fromkeys([Kind.OFFSET, Kind.COMPASS, Kind.DRIFT, Kind.JAM, Kind.CROWD], 25.0),
    **dict.fromkeys(OF_RTK, 25.0),
    Kind.WIND: RISE_S + 25.0,
    Kind.BARO: BARO_DRIFT_S + 25.0,
    Kind.OFF: 0.0,
}
"""A drone may fly on with these. The shape is then judged again after this long."""


class Referee:
    def __init__(
        self, world: World, mission: Mission, saboteur: Saboteur, *, round_trip: bool, manual: bool
    ) -> None:
        """With `manual` a person is the operator, who may take any time and ends it by landing."""
        self._world, self._safety, self._saboteur = world, mission.safety, saboteur
        self._round_trip, self._manual = round_trip, manual
        self.separation = SeparationJudge(
            world.aircraft.positions_m, world.plan.separation_m, world.plan.surface
        )
        self._ground = GroundJudge(world.plan, world.aircraft.positions_m)
        self._landings = LandingJudge(world.plan, world.aircraft.positions_m)
        self.summary: Summary | None = None
        """The coordinator's latest."""
        self.started_s: float | None = None
        self._flying_s = 0.0
        self.judged_s: float | None = None
        """When a shape was last found complete."""
        self.ending: tuple[Outcome, str] | None = None
        """Set when the run is over."""
        self.is_settled = False
        """The shape stands under a coordinator, and every fault has been dealt with."""
        self.is_abandoned = False
        """The swarm hangs in the air, and its coordinator is gone for good."""
        self.statuses: dict[int, Status] = {}
        self.caller = Caller()
        """For the stand-in operator."""
        self.launched_s = self.summary_s = self._moved_s = self._now_s = 0.0
        self.milestones_s: dict[Milestone, float] = {}
        self.decided_s = 0.0
        """When the coordinator last changed its word on how the mission ends."""
        self.lowest_batteries = np.ones(world.plan.aircraft)
        """In a stay, by aircraft."""
        self.percent: float | None = None
        self._shapes, self._stay = ShapesJudge(world.plan), StayJudge(world.plan)
        self._at_rest = False
        self._wifi_load, self._airtime_before_s = 0.0, list(world.wifi.airtime_s)
        self._odometer = Odometer(world.plan)
        self._breaches: dict[str, str] = {}
        self._allowed_s = math.inf if manual else 3 * round_trip_s(world.plan) + _PATIENCE_S
        self._allowed_s += sum(world.plan.stay_s(k) or 0 for k in range(world.plan.last_shape + 1))

    @property
    def formed_s(self) -> float | None:
        return self._shapes.formed_s[-1]

    def hear(self, message: Message, now_s: float) -> None:
        if isinstance(message, Status | Hearsay):
            self.caller.hear(message, now_s)
        if isinstance(message, Status):
            self.statuses[message.drone] = message
        elif isinstance(message, Hearsay) and (last := self.statuses.get(message.word.drone)):
            word = message.word
            if word.stamp_ms > last.stamp_ms:
                news = {key: getattr(word, key) for key in _BY_HEARSAY}
                self.statuses[word.drone] = replace(last, **news)
        elif isinstance(message, Summary):
            if not self.summary or self.summary.outcome != message.outcome:
                self.decided_s = now_s
            self.summary, self.summary_s = message, now_s
            if message.phase is not Phase.ROLL_CALL:
                self.launched_s = self.milestones_s.setdefault("launch", now_s)
            if message.homeward:
                self.milestones_s.setdefault("return", now_s)
            if message.phase is Phase.LANDING:
                self.milestones_s.setdefault("land", now_s)

    def follow(self, now_s: float, crew_pads: Collection[int] = ()) -> None:
        """Call it each tick, once the aircraft have moved."""
        self._now_s = now_s
        positions_m, saboteur = self._world.aircraft.positions_m, self._saboteur
        helpless, unplaced = saboteur.helpless(), saboteur.unplaced()
        adrift = helpless | unplaced
        if self._world.plan.shapes:
            high = (
                self._world.plan.surface.levelled(positions_m)[:, 2]
                > self._world.plan.altitude_m - _UNDER_M
            )
            self.separation.look_from_above(now_s, positions_m, high & ~adrift)
        self.separation.look(now_s, positions_m, helpless, unplaced)
        self._landings.look(now_s, positions_m, adrift)
        self._ground.look(now_s, positions_m, adrift, saboteur.sinking())
        if crew_pads:
            self._stay.guard(now_s, positions_m, crew_pads, (np.flatnonzero(adrift) + 1).tolist())
        if self._world.plan.hold_s:
            self.lowest_batteries = np.minimum(
                self.lowest_batteries, self._world.aircraft.charges()
            )
        if self.summary and self.launched_s:
            self._follow(self.summary, adrift)

    @property
    def breaches(self) -> list[str]:
        """So far."""
        found = [*self._breaches.values(), *self._landings.breaches, *self._stay.breaches]
        found += self._ground.breaches
        return found + [str(pair) for pair in self.separation.too_near if pair.is_breach]

    def result(self, traffic: Traffic) -> Run:
        world, summary, formation = self._world, self.summary, self._shapes.formations[-1]
        outcome, reason = self.ending or ("aborted", "the run was interrupted")
        closest = self.separation.closest
        above_m = self.separation.closest_from_above.distance_m
        too_near = self.separation.too_near
        accidents = [str(pair) for pair in too_near if not pair.is_breach]
        judged = formation and outcome != "aborted"
        unfilled = self._shapes.empty if judged else world.plan.cells(world.plan.last_shape)
        return Run(
            world.plan,
            RunSummary(
                outcome=outcome,
                reason=reason,
                started_s=self.started_s,
                formed_s=self.formed_s,
                ended_s=self._now_s,
                limit_s=path_m(world.plan) / world.plan.speed_mps,
                replans=summary.replans if summary else 0,
                repairs=summary.repairs if summary else 0,
                lost=summary.lost if summary else [],
                unfilled=unfilled,
                messages=traffic.messages,
                bytes=traffic.bytes,
                most_received_hz=traffic.most_received_hz,
                wifi_load=self._wifi_load if self.formed_s else self._load_so_far(),
                closest_m=closest.distance_m if math.isfinite(closest.distance_m) else None,
                error_rms_spacings=formation.rms_spacings if formation else None,
                error_worst_spacings=formation.worst_spacings if formation else None,
                error_rms_m=formation.rms_spacings * world.plan.spacing_m if formation else None,
                height_error_worst_m=formation.worst_height_m if formation else None,
                faults=[(strike.at_s, str(strike)) for strike in self._saboteur.strikes],
                breaches=self.breaches,
                accidents=self._landings.accidents + self._ground.accidents + accidents,
                too_near=too_near,
                flying_s=round(self._flying_s, 2) if self.formed_s else None,
                shapes_formed_s=self._shapes.formed_s,
                shapes_rms_m=self._shapes.rms_m,
                closest_from_above_m=above_m if math.isfinite(above_m) else None,
                filled_share=self._stay.filled_share,
                lowest_battery=float(self.lowest_batteries.min()) if world.plan.hold_s else None,
            ),
            world.track,
        )

    def _follow(self, summary: Summary, unsteered: Mask) -> None:
        """Keeps the times and the share done, which must go on while the coordinator is away."""
        now_s, statuses = self._now_s, self.statuses.values()
        aloft = [s for s in statuses if DroneState.CLIMBING <= s.state <= DroneState.ARRIVED]
        versions = {
            status.drone: status.version for status in aloft if not unsteered[status.drone - 1]
        }
        if len(moving := versions_moving(self._world.aircraft.velocities_mps, versions)) > 1:
            self._breaches.setdefault("versions", f"plans {moving} flew at once at {now_s:.1f} s")
        if moving:
            self._moved_s = now_s
        if self.started_s is None and summary.phase in (Phase.FLYING, Phase.FORMED):
            self.started_s, self._airtime_before_s = now_s, list(self._world.wifi.airtime_s)
        if self.started_s is None or summary.homeward:
            return

        plan, positions_m = self._world.plan, self._world.aircraft.positions_m
        if plan.hold_s and self.formed_s and summary.phase not in (Phase.LANDING, Phase.DONE):
            self._stay.count(now_s, positions_m, summary.lost, summary.shape)
        current = [status for status in aloft if status.version == summary.version]
        if self._is_gone(Kind.COORDINATOR) and summary.phase is Phase.FLYING:
            at_rest = bool(current) and all(s.state is DroneState.ARRIVED for s in current)
        else:
            at_rest = summary.phase is Phase.FORMED
        flying = [status for status in aloft if not unsteered[status.drone - 1]]
        at_rest &= bool(flying) and not (summary.relieving or any(s.went_alone for s in flying))
        if at_rest and not (self._at_rest and self._shapes.formed_s[summary.shape]):
            self._judge_formation(summary)
        self._at_rest = at_rest
        if summary.phase is Phase.FLYING and not (self.judged_s or summary.waiting):
            self._flying_s += TICK_S
        is_first = not (summary.replans or summary.shape or summary.relieving)
        share = self._odometer.read(current).share if is_first else summary.progress
        percent = 100 * (summary.shape + (1.0 if at_rest else min(share, 0.999)))
        self.percent = max(self.percent or 0.0, percent / (plan.last_shape + 1))

    def _judge_formation(self, summary: Summary) -> None:
        positions_m = self._world.aircraft.positions_m
        if unseen_heights(self._world.plan):
            drifted = (s for s in self._saboteur.strikes if s.fault.kind is Kind.BARO)
            self._shapes.any_height = {strike.victim for strike in drifted if strike.victim}
        if self._shapes.judge(self._now_s, positions_m, summary, is_new=not self._at_rest):
            self.judged_s, self._wifi_load = self._now_s, self._load_so_far()

    def _load_so_far(self) -> float:
        """Since the plan began, or else since the run did."""
        airtimes_s = zip(self._world.wifi.airtime_s, self._airtime_before_s, strict=True)
        busiest_s = max(now - before for now, before in airtimes_s)
        return busiest_s / max(self._now_s - (self.started_s or 0.0), TICK_S)

    def call(self, summary: Summary) -> None:
        """Ends the run if it is over. Call it once this tick's faults have struck."""
        now_s = self._now_s
        aloft = (self._world.heights_m > AIRBORNE_M).nonzero()[0] + 1
        all_down = all(self._saboteur.in_force(Kind.PILOT, drone) for drone in aloft.tolist())
        last_fault_s = max((s.lifted_s or s.at_s for s in self._saboteur.strikes), default=0.0)
        plan, no_broker = self._world.plan, self._is_gone(Kind.BROKER)
        no_broker |= all(self._is_gone(Kind.MUTE, d) for d in range(1, plan.aircraft + 1))
        leaderless = no_broker or self._is_gone(Kind.COORDINATOR)
        stands = self._at_rest and summary.shape == plan.last_shape and not summary.homeward
        self.is_settled = self.is_abandoned = False
        if now_s > max(self.launched_s, last_fault_s, self._moved_s) + self._allowed_s:
            self._breaches["hang"] = f"nothing came of it by {now_s:.0f} s ({summary.phase})"
            self.ending = ("aborted", "the run did not end by itself")
        elif summary.phase is Phase.DONE and all_down:
            self._end_as(summary.outcome or "aborted", summary.reason)
        elif leaderless and all_down and now_s > last_fault_s + self._safety.lease_s:
            away = f"the {'broker' if no_broker else 'coordinator'} stayed away"
            had_formed = self.formed_s is not None and not self._shapes.empty
            self.ending = "formed" if had_formed else "aborted", f"{away}, so everybody landed"
        elif stands and not no_broker and not plan.hold_s and self._is_quiet(summary):
            self.is_settled = not leaderless and plan.stay_s(summary.shape) is None
            if any(strike.fault.kind in _BORNE_S for strike in self._saboteur.strikes):
                self._judge_formation(summary)
            if not (self._manual or self._round_trip):
                self._end_as(summary.outcome or "formed", summary.reason)
        if leaderless and now_s > max(last_fault_s, self._moved_s) + _LEADERLESS_S:
            self.is_abandoned = not all_down

    def _end_as(self, outcome: Outcome, reason: str) -> None:
        """The coordinator's word stands only if the truth bears it out."""
        last = self._shapes.formations[-1]
        if outcome == "formed" and (empty := self._shapes.empty):
            outcome, reason = "partial", f"{len(empty)} of the cells are empty"
            if last and last.empty and not self._is_gone(Kind.COORDINATOR):
                self._breaches["formation"] = f"the shape was called formed, but {reason}"
        self.ending = (outcome, reason)

    def _is_quiet(self, summary: Summary) -> bool:
        """Whether every fault has happened and been dealt with."""
        sinking = (self._world.aircraft.velocities_mps[:, 2] < -0.3).any()
        is_due = any(f.since == "launch" for f in self._saboteur.pending)
        if is_due or summary.cordoned or sinking:
            return False
        return all(self._is_dealt_with(strike, summary) for strike in self._saboteur.strikes)

    def _is_dealt_with(self, strike: Strike, summary: Summary) -> bool:
        if not strike.is_for_good:
            # Long enough for anything that it has caused to be noticed.
            # The end of a fault that is borne is as much of a change as its beginning.
            borne_s = max(2 * self._safety.silence_s, _BORNE_S.get(strike.fault.kind, 0.0))
            noticed_s = (strike.lifted_s or math.inf) + borne_s
            return self._now_s > noticed_s and (
                self.summary_s > noticed_s or self._is_gone(Kind.COORDINATOR)
            )
        if strike.fault.kind is Kind.SPLIT:
            return self._now_s >= strike.at_s + 2 * self._safety.blind_s
        if strike.fault.kind is Kind.WIND:
            return self._now_s >= strike.at_s + _BORNE_S[Kind.WIND]
        if strike.victim is None or strike.victim in (*summary.lost, *summary.dead_seeds):
            return True
        if strike.fault.kind is Kind.RECALL and strike.victim in summary.recalled:
            return True
        if strike.fault.kind is Kind.FREEZE and self._world.plan.rtk:  # it has no radio
            return True
        if strike.fault.kind in _BORNE_S:
            return self._now_s >= strike.at_s + _BORNE_S[strike.fault.kind]
        if strike.fault.kind is Kind.MUTE:  # its neighbours may keep it in touch
            return self._now_s >= strike.at_s + 2 * self._safety.lease_s
        if self._now_s < strike.at_s + _UNNOTICED_S:
            return False
        if self._is_gone(Kind.COORDINATOR):
            self._judge_formation(summary)
        elif strike.airborne and strike.fault.kind is not Kind.STALL:  # that may hover true
            self._breaches[str(strike)] = f"nobody noticed the fault {strike}"
        return True

    def _is_gone(self, kind: Kind, victim: int | None = None) -> bool:
        return any(strike.is_for_good for strike in self._saboteur.in_force(kind, victim))
