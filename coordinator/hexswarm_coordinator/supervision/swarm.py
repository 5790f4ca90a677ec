"""What the coordinator knows: the plan, its own state, and the drones' reports."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np
from msgspec.structs import replace

from hexswarm.formats.mission import SafetySettings
from hexswarm.formats.plan import Plan
from hexswarm.geometry.envelope import quorum_s
from hexswarm.geometry.lattice import Point3
from hexswarm.wire.operator import CalibrationView, Event, Phase
from hexswarm.wire.orders import Ending, Part
from hexswarm.wire.reports import Cause, Status
from hexswarm.wire.survey import SurveyView
from hexswarm_coordinator.groundwork.endurance import battery_for, home_s, round_trip_s
from hexswarm_coordinator.groundwork.navigation import Navigation
from hexswarm_coordinator.groundwork.places import least_gap_m
from hexswarm_coordinator.supervision.progress import Odometer, Progress
from hexswarm_coordinator.supervision.state import Hazard, Loss, Rollout, State
from hexswarm_coordinator.supervision.status_log import StatusLog
from hexswarm_coordinator.supervision.survey import Survey
from hexswarm_coordinator.supervision.wind import Anemometer

_EVENTS_KEPT = 100
_BESIDE_PITCHES, _WIDEST_PITCH_M = 1.2, 10.0


class Swarm:
    def __init__(
        self,
        plan: Plan,
        safety: SafetySettings,
        state: State,
        rollout: Rollout,
        navigation: Navigation,
        now_s: float,
    ) -> None:
        self.plan, self.safety, self.state, self.rollout = plan, safety, state, rollout
        self.now_s = now_s
        self.stayed_s = state.stayed_s
        self.launch_battery = battery_for(round_trip_s(plan), safety)
        self.home_battery = battery_for(home_s(plan), safety)
        self.top_m = plan.top_m
        self.beside_m = _BESIDE_PITCHES * min(least_gap_m(np.array(plan.pads)), _WIDEST_PITCH_M)
        self._odometer = Odometer(plan)
        self.heard = StatusLog(plan, safety.silence_s, now_s)
        self.navigation = navigation
        envelope = replace(plan.envelope, wind_mps=safety.max_wind_mps)
        self.envelope = envelope.on_our_fix() if navigation.without_gnss else envelope
        self.wind = Anemometer(self.envelope)
        self.seed_died_s = -math.inf
        self._warned: dict[int, set[str]] = {}
        self.calibration: CalibrationView | None = None
        self.survey: Survey | None = None
        """While it lasts."""
        self.surveyed: SurveyView | None = None
        self.events: deque[Event] = deque(maxlen=_EVENTS_KEPT)

    def log(self, kind: Literal["info", "command", "fault", "replan"], text: str) -> None:
        number = self.events[-1].number + 1 if self.events else 0
        self.events.append(Event(number, self.now_s, kind, text))

    def pass_on_warnings(self, status: Status) -> None:
        """In flight each is told when it begins. Before, the fleet's table shows them."""
        warnings = set(status.warnings)
        if self.state.phase is not Phase.ROLL_CALL:
            for warning in sorted(warnings - self._warned.get(status.drone, set())):
                self.log("fault", f"Drone {status.drone}: {warning}.")
        self._warned[status.drone] = warnings

    def members(self) -> list[int]:
        """The drones that the present rollout counts on."""
        gone = {*self.state.lost, *self.state.retired}
        return [drone for drone in self.rollout.parts if drone not in gone]

    @property
    def is_recalling(self) -> bool:
        """The present rollout only brings drones home that an operator has called."""
        parts = (self.rollout.parts.get(drone) for drone in self.state.recalled)
        return any(part and part.ending is Ending.ON_PAD for part in parts)

    def part_of(self, drone: int) -> Part | None:
        """A retired drone is done with its own, and may come back as a spare."""
        return None if drone in self.state.retired else self.rollout.parts.get(drone)

    def reports(self) -> Iterator[Status]:
        """The last word of each member."""
        statuses = self.heard.statuses
        return (statuses[drone] for drone in self.members() if drone in statuses)

    def lowest_battery(self) -> float:
        """Of the members that know theirs."""
        return min((s.battery for s in self.reports() if s.battery is not None), default=1.0)

    def lose(self, drone: int, reason: str) -> None:
        last = self.heard.statuses.get(drone)
        adrift = self.navigation.without_gnss or (last is not None and self._may_drift(last))
        self.state.lost[drone] = Loss(reason, Hazard.CORDONED, [], adrift)
        self.log("fault", f"Drone {drone} is out: {reason}.")

    def _may_drift(self, status: Status) -> bool:
        """Whether its autopilot may have no position of its own to land by."""
        unaided = status.on_our_fix or (self.plan.rtk and not status.fixed)
        # A released agent sends no `cause`.
        return unaided or status.trouble == str(Cause.AUTOPILOT_LANDS)

    def paths_m(self, *hazards: Hazard) -> dict[int, list[Point3]]:
        """Of the lost drones that are one of these."""
        lost = self.state.lost.items()
        return {drone: loss.path_m for drone, loss in lost if loss.hazard in hazards}

    def adrift_m(self) -> list[Point3]:
        """Where the aircraft last were that the wind may yet carry among low drones."""
        lost = self.state.lost.values()
        coming_down = (one for one in lost if one.hazard in (Hazard.CORDONED, Hazard.SINKING))
        return [at_m for one in coming_down if one.adrift for at_m in one.path_m]

    def unheard_pads_m(self) -> list[Point3]:
        """Where an aircraft may stand that does not say so."""
        pads = [*self.state.unheard_pads, *(parked.pad for parked in self.state.parked.values())]
        return [(*self.plan.pads[pad], 0.0) for pad in pads]

    def is_near_crew(self, at_m: Sequence[float]) -> bool:
        """At or beside a pad that they have been sent to."""
        pads_m = (self.plan.pads[pad] for pad in self.state.serving)
        return any(math.dist(pad_m, at_m[:2]) < self.beside_m for pad_m in pads_m)

    def stay_left_s(self) -> float | None:
        stay_s = self.plan.stay_s(self.state.shape)
        return None if stay_s is None or self.state.homeward else max(stay_s - self.stayed_s, 0.0)

    def down_s(self, height_m: float) -> float:
        """By when a silent drone has landed."""
        return quorum_s(self.safety.lease_s, len(self.rollout.parts)) + self.envelope.sinking_s(
            height_m
        )

    def live_seeds_m(self) -> dict[int, Point3]:
        """Where they stand on the ground."""
        gone = {*self.state.dead_seeds, *self.state.lost}
        return {seed: at_m for seed, at_m in self.heard.seeds_m.items() if seed not in gone}

    def told_seeds_m(self) -> dict[int, Point3]:
        """A silent tripod misleads nobody, and serves again as soon as it is back."""
        tripods_m = {seed: at_m for seed, at_m in self.heard.seeds_m.items() if seed < 0}
        return tripods_m | self.live_seeds_m()

    def grounded(self) -> list[Status]:
        """The drones that are heard on their pads, fit or not. Seeds are not among them."""
        return [
            status
            for status in self.heard.present()
            if status.state.on_pad and status.drone not in self.heard.seeds_m
        ]

    def spare_pads_m(self) -> dict[int, Point3]:
        """Of the drones on the ground that could take off, and come back."""
        return {
            status.drone: status.station_m
            for status in self.grounded()
            if status.station_m and not status.problems and status.drone not in self.state.lost
            if status.drone not in self.state.recalled
            if status.battery is None or status.battery >= self.launch_battery
            if not (
                self.is_near_crew(status.station_m) or self._is_by_a_wreck(status, status.station_m)
            )
        }

    def _is_by_a_wreck(self, status: Status, on_m: Point3) -> bool:
        """By its own range, or by where that lies. Not if it may lie anywhere on a long path."""
        near_m, pad_m = self.envelope.near_m, (status.position_m or on_m)[:2]
        return any(
            status.ranges_m.get(drone, math.inf) < near_m
            or all(math.dist(pad_m, at_m[:2]) < near_m for at_m in path_m)
            for drone, path_m in self.paths_m(Hazard.DOWN).items()
        )

    def progress(self) -> float:
        """Of the way to the present shape, or home."""
        state = self.state
        if state.phase is Phase.FORMED or state.relieving:
            return 1.0
        if not state.released or state.phase is Phase.REPLANNING or self.is_recalling:
            return state.progress_before
        return state.progress_before + (1 - state.progress_before) * min(self.flown().share, 1.0)

    def flown(self) -> Progress:
        """Of the present rollout."""
        version = self.rollout.version
        return self._odometer.read([s for s in self.reports() if s.version == version])
