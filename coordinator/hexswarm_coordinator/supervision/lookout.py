"""Looks for anything that the plan in force did not expect."""

import math
import statistics
from collections.abc import Iterator

from hexswarm.wire.operator import Phase
from hexswarm.wire.orders import Ending
from hexswarm.wire.reports import DroneState, Status
from hexswarm_coordinator.supervision.crew import pad_at
from hexswarm_coordinator.supervision.state import Hazard, Loss, Parked
from hexswarm_coordinator.supervision.swarm import Swarm

_SILENT_SPARE = "it has fallen silent on its pad"
_BATTERY_WARNING = 0.05
_SAME_START_M = 1.0
_CROWDED = "The Wi-Fi link is overloaded. The swarm slows down, and silence is borne for longer."
_UNCROWDED = "The Wi-Fi link has recovered."


class Lookout:
    def __init__(self, swarm: Swarm) -> None:
        self._swarm = swarm
        self._warned_of_batteries = self._was_crowded = False

    def surprises(self) -> Iterator[str]:
        """Notes what is lost, and says why a re-plan is due."""
        swarm, state, heard = self._swarm, self._swarm.state, self._swarm.heard
        for drone in swarm.members():
            status = heard.current(drone)
            if heard.is_silent(drone):
                yield f"drone {drone} is silent"
            elif status and not (state.seeds_down and drone in heard.seeds_m):
                yield from self._of_member(status)
        yield from self._of_seeds()
        for drone in heard.statuses.keys() - heard.seeds_m.keys() - state.parked.keys():
            if not swarm.part_of(drone):
                self._watch_spare(drone)
        if heard.is_crowded != self._was_crowded:
            self._was_crowded = heard.is_crowded
            swarm.log("fault", _CROWDED) if heard.is_crowded else swarm.log("info", _UNCROWDED)

    def is_home(self) -> bool:
        """Whether the swarm has come home by itself, and has begun to land."""
        swarm = self._swarm
        landing = [s for s in swarm.reports() if s.went_alone and s.state.out and not s.trouble]
        landing = [s for s in landing if swarm.rollout.parts[s.drone].ending is not Ending.ON_PAD]
        # One that has an epoch has waited until all were over their pads.
        return any(s.epoch for s in landing) or 2 * len(landing) > len(swarm.members())

    def must_go_home(self) -> bool:
        """One weak battery is replaced. When most are, the swarm must go while it still can."""
        swarm = self._swarm
        batteries = [status.battery for status in swarm.reports() if status.battery is not None]
        if len(batteries) < 3 or (swarm.state.homeward and not swarm.state.paused):
            return False
        spare = statistics.median(batteries) - swarm.home_battery
        if spare < _BATTERY_WARNING and not self._warned_of_batteries:
            self._warned_of_batteries = True
            swarm.log("fault", "The batteries will soon just suffice for the way home.")
        return spare < 0 and not swarm.state.homeward

    def _of_seeds(self) -> Iterator[str]:
        swarm, dead, heard = self._swarm, self._swarm.state.dead_seeds, self._swarm.heard
        silent = heard.silent_seeds()
        for seed in heard.seeds_m:
            number = swarm.plan.seed_ids.index(seed) + 1
            if seed in silent and seed not in dead:
                dead.append(seed)
                swarm.seed_died_s = heard.clock_s
                yield f"seed {number} is silent"
            elif seed in dead and seed not in silent and heard.is_ranged(seed):
                dead.remove(seed)
                swarm.log("info", f"Seed {number} is back.")
                if swarm.state.unfilled and not swarm.state.homeward:
                    yield f"seed {number} may localize an empty cell"

    def _of_member(self, status: Status) -> Iterator[str]:
        swarm, drone = self._swarm, status.drone
        part = swarm.rollout.parts[drone]
        relieved = part.ending is Ending.ON_PAD and status.version == part.version
        landing = status.state in (DroneState.LANDING, DroneState.LANDED)
        if landing and not status.trouble and (relieved or status.went_alone):
            self._retire(status)
            if not (relieved or swarm.part_of(drone)):
                yield f"drone {drone} has come home by itself"
        elif status.state.out:
            swarm.lose(drone, status.trouble or "it has left the plan")
            yield f"drone {drone} is out"
        if status.went_alone and swarm.part_of(drone):
            off_m = math.dist((status.station_m or part.task.start_m)[:2], part.task.start_m[:2])
            takes_part = status.version < part.version and off_m < _SAME_START_M
            if not (takes_part and swarm.state.phase is Phase.PUSHING):
                yield "the swarm had set off home by itself"

    def _retire(self, status: Status) -> None:
        """Once it is below the swarm."""
        swarm, plan = self._swarm, self._swarm.plan
        if status.position_m and status.position_m[2] < swarm.envelope.below_m(plan.altitude_m):
            swarm.state.retired.append(status.drone)
            swarm.state.parked[status.drone] = Parked(pad_at(swarm, status.position_m), status.boot)

    def _watch_spare(self, drone: int) -> None:
        swarm, lost = self._swarm, self._swarm.state.lost
        last, silent = swarm.heard.statuses[drone], swarm.heard.is_silent(drone)
        reason = _SILENT_SPARE if silent else last.trouble
        if drone not in lost and reason and last.position_m:
            lost[drone] = Loss(reason, Hazard.DOWN, [last.position_m])
            swarm.log("fault", f"Drone {drone} is out: {reason}.")
        elif drone in lost and not silent and lost[drone].reason == _SILENT_SPARE:
            del lost[drone]
            swarm.log("info", f"Drone {drone} is back, as a spare.")
