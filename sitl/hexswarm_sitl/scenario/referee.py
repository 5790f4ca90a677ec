"""Follows a run as anybody on the bus could, checks that against the truth, and calls the end."""

import math

from hexswarm.formats.mission import Mission
from hexswarm.geometry.dynamics import TICK_S
from hexswarm.wire.codec import Message
from hexswarm.wire.operator import Outcome, Phase, Summary
from hexswarm.wire.reports import DroneState, Status
from hexswarm_coordinator.groundwork.endurance import round_trip_s
from hexswarm_coordinator.groundwork.figures import path_m
from hexswarm_coordinator.supervision.progress import Odometer
from hexswarm_sitl.judges.formation import Formation, judge_formation
from hexswarm_sitl.judges.landings import LandingJudge
from hexswarm_sitl.judges.result import Run, RunSummary, Traffic
from hexswarm_sitl.judges.separation import AIRBORNE_M, SeparationJudge, versions_moving
from hexswarm_sitl.scenario.faults import Kind
from hexswarm_sitl.scenario.saboteur import Saboteur, Strike
from hexswarm_sitl.vehicles.errors import BARO_DRIFT_S
from hexswarm_sitl.world.world import World

_UNNOTICED_S = 120.0
"""A lasting fault that has done no harm for this long counts as dealt with."""
_LEADERLESS_S = 60.0
"""With the coordinator gone for good, a swarm that has stood still this long is abandoned."""
_PATIENCE_S = 400.0
_BORNE_S = {
    **dict.fromkeys([Kind.OFFSET, Kind.COMPASS, Kind.DRIFT, Kind.JAM, Kind.CROWD], 25.0),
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
        self.separation = SeparationJudge(world.aircraft.positions_m)
        self._landings = LandingJudge(world.plan, world.aircraft.positions_m)
        self._without_gnss = mission.autopilot.position == "swarm"
        self.summary: Summary | None = None
        """The coordinator's latest."""
        self.started_s: float | None = None
        self.formed_s: float | None = None
        self.ending: tuple[Outcome, str] | None = None
        """Set when the run is over."""
        self.is_settled = False
        """The shape stands under a coordinator, and every fault has been dealt with."""
        self.is_abandoned = False
        """The swarm hangs in the air, and its coordinator is gone for good."""
        self.statuses: dict[int, Status] = {}
        self.launched_s = self.summary_s = self._moved_s = self._now_s = 0.0
        self.percent: float | None = None
        self._formation: Formation | None = None
        self._at_rest = False
        self._wifi_load, self._airtime_before_s = 0.0, list(world.wifi.airtime_s)
        self._odometer = Odometer(world.plan)
        self._breaches: dict[str, str] = {}
        self._allowed_s = math.inf if manual else 3 * round_trip_s(world.plan) + _PATIENCE_S

    def hear(self, message: Message, now_s: float) -> None:
        if isinstance(message, Status):
            self.statuses[message.drone] = message
        elif isinstance(message, Summary):
            self.summary, self.summary_s = message, now_s
            if message.phase is not Phase.ROLL_CALL:
                self.launched_s = self.launched_s or now_s

    def follow(self, now_s: float) -> None:
        """Call it each tick, once the aircraft have moved."""
        self._now_s = now_s
        positions_m, saboteur = self._world.aircraft.positions_m, self._saboteur
        unsteered = saboteur.unsteered(without_gnss=self._without_gnss)
        self.separation.look(now_s, positions_m, unsteered)
        self._landings.look(now_s, positions_m, unsteered | saboteur.struck(Kind.STALL, Kind.PILOT))
        if self.summary and self.launched_s:
            self._follow(self.summary)

    def result(self, traffic: Traffic) -> Run:
        world, summary, formation = self._world, self.summary, self._formation
        outcome, reason = self.ending or ("aborted", "the run was interrupted")
        closest = self.separation.closest
        breaches = [*self._breaches.values(), *self._landings.breaches]
        if closest.distance_m < world.plan.separation_m:
            pair = "drones {} and {}".format(*closest.drones)
            breaches.append(f"{pair} were {closest.distance_m:.2f} m apart at {closest.at_s:.1f} s")
        unfilled = formation.empty if formation and outcome != "aborted" else world.plan.targets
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
                breaches=breaches,
                accidents=self._landings.accidents,
            ),
            world.track,
        )

    def _follow(self, summary: Summary) -> None:
        """Keeps the times and the share done, which must go on while the coordinator is away."""
        now_s, statuses = self._now_s, self.statuses.values()
        unsteered = self._saboteur.unsteered(without_gnss=self._without_gnss)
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

        current = [status for status in aloft if status.version == summary.version]
        if self._is_gone(Kind.COORDINATOR) and summary.phase is Phase.FLYING:
            at_rest = bool(current) and all(s.state is DroneState.ARRIVED for s in current)
        else:
            at_rest = summary.phase is Phase.FORMED
        if at_rest and not self._at_rest:
            self._judge_formation(summary)
        self._at_rest = at_rest
        share = summary.progress if summary.replans else self._odometer.read(current).share
        self.percent = max(self.percent or 0.0, 100.0 if at_rest else min(100 * share, 99.9))

    def _judge_formation(self, summary: Summary) -> None:
        positions_m = self._world.aircraft.positions_m
        self._formation = judge_formation(self._world.plan, positions_m, summary.lost)
        if not (self._formation.empty or (self._at_rest and self.formed_s)):
            self.formed_s, self._wifi_load = self._now_s, self._load_so_far()

    def _load_so_far(self) -> float:
        """Since the plan began, or else since the run did."""
        airtimes_s = zip(self._world.wifi.airtime_s, self._airtime_before_s, strict=True)
        busiest_s = max(now - before for now, before in airtimes_s)
        return busiest_s / max(self._now_s - (self.started_s or 0.0), TICK_S)

    def call(self, summary: Summary) -> None:
        """Ends the run if it is over. Call it once this tick's faults have struck."""
        now_s, aircraft = self._now_s, self._world.aircraft
        aloft = (aircraft.positions_m[:, 2] > AIRBORNE_M).nonzero()[0] + 1
        all_down = all(self._saboteur.in_force(Kind.PILOT, drone) for drone in aloft.tolist())
        last_fault_s = max((s.lifted_s or s.at_s for s in self._saboteur.strikes), default=0.0)
        leaderless = self._is_gone(Kind.COORDINATOR)
        self.is_settled = self.is_abandoned = False
        if now_s > max(self.launched_s, last_fault_s, self._moved_s) + self._allowed_s:
            self._breaches["hang"] = f"nothing came of it by {now_s:.0f} s ({summary.phase})"
            self.ending = ("aborted", "the run did not end by itself")
        elif self._is_gone(Kind.BROKER):
            if all_down and now_s > last_fault_s + self._safety.lease_s:
                self.ending = ("aborted", "the broker stayed away, so everybody landed")
        elif summary.phase is Phase.DONE and all_down:
            self._end_as(summary.outcome or "aborted", summary.reason)
        elif self._at_rest and not summary.homeward and self._is_quiet(summary):
            self.is_settled = not leaderless
            if any(strike.fault.kind in _BORNE_S for strike in self._saboteur.strikes):
                self._judge_formation(summary)
            if not (self._manual or (self._round_trip and self.is_settled)):
                self._end_as(summary.outcome or "formed", summary.reason)
        elif leaderless and now_s > max(last_fault_s, self._moved_s) + _LEADERLESS_S:
            self.is_abandoned = not all_down
            if all_down:
                self.ending = ("aborted", "the coordinator stayed away, so the operator landed all")

    def _end_as(self, outcome: Outcome, reason: str) -> None:
        """The coordinator's word stands only if the truth bears it out."""
        if outcome == "formed" and self._formation and self._formation.empty:
            outcome, reason = "partial", f"{len(self._formation.empty)} of the cells are empty"
            if not self._is_gone(Kind.COORDINATOR):
                self._breaches["formation"] = f"the shape was called formed, but {reason}"
        self.ending = (outcome, reason)

    def _is_quiet(self, summary: Summary) -> bool:
        """Whether every fault has happened and been dealt with."""
        sinking = (self._world.aircraft.velocities_mps[:, 2] < -0.3).any()
        if self._saboteur.pending or summary.fenced or sinking:
            return False
        return all(self._is_dealt_with(strike, summary) for strike in self._saboteur.strikes)

    def _is_dealt_with(self, strike: Strike, summary: Summary) -> bool:
        if not strike.is_for_good:
            # Long enough for anything that it has caused to be noticed.
            noticed_s = (strike.lifted_s or math.inf) + 2 * self._safety.silence_s
            noticed_s += _BORNE_S[Kind.BARO] * (strike.fault.kind is Kind.BARO)  # it drifts back
            return self._now_s > noticed_s and (
                self.summary_s > noticed_s or self._is_gone(Kind.COORDINATOR)
            )
        if strike.victim is None or strike.victim in (*summary.lost, *summary.dead_seeds):
            return True
        if strike.fault.kind is Kind.FREEZE and self._world.plan.rtk:  # it has no radio
            return True
        if strike.fault.kind in _BORNE_S:
            return self._now_s >= strike.at_s + _BORNE_S[strike.fault.kind]
        if self._now_s < strike.at_s + _UNNOTICED_S:
            return False
        if self._is_gone(Kind.COORDINATOR):
            self._judge_formation(summary)
        elif strike.airborne and strike.fault.kind is not Kind.STALL:  # that may hover true
            self._breaches[str(strike)] = f"nobody noticed the fault {strike}"
        return True

    def _is_gone(self, kind: Kind) -> bool:
        return any(strike.is_for_good for strike in self._saboteur.in_force(kind))
