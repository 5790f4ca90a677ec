"""Seeded random runs with faults at any moment, and the verdict on how each one ended."""

import dataclasses
import random
import re
from collections.abc import Iterator
from dataclasses import dataclass

from msgspec.structs import replace

from hexswarm.formats.mission import Mission
from hexswarm.formats.plan import Plan
from hexswarm.geometry.dynamics import CLIMB_MPS
from hexswarm_coordinator.calibration.altimeters import WIDEST_SPACING_M
from hexswarm_coordinator.groundwork.endurance import round_s, round_trip_s
from hexswarm_coordinator.groundwork.figures import flight_s
from hexswarm_coordinator.groundwork.navigation import with_stay
from hexswarm_sitl.judges.result import RunSummary
from hexswarm_sitl.scenario.faults import Fault, Kind
from hexswarm_sitl.sim.endings import wrong_ending
from hexswarm_sitl.sim.simulation import Simulation

_REPLAN_S = 15.0
_DRAWN = [
    *(("sim", key) for key in ("bus_loss", "bus_delay_s", "bus_duplicates")),
    ("plan", "hold_s"),
    ("safety", "endurance_s"),
]
_SIZES = {
    Kind.OFFSET: (1, 3),
    Kind.COMPASS: (45, 180),
    Kind.DRIFT: (1.5, 3),
    Kind.BARO: (3, 6),
    Kind.CROWD: (0.5, 0.8),
    Kind.SPLIT: (0.1, 0.7),
}
_DRIFT_OF_ALL_MPS = 0.4
_STAYS = 0.06
"""The share of runs in which the swarm stays, and is relieved."""


@dataclass(frozen=True)
class Case:
    seed: int
    mission: Mission
    """With this run's message loss, delay and duplication."""
    faults: list[Fault]
    round_trip: bool

    def changes(self, base: Mission) -> dict[tuple[str, str], object]:
        """By section and key, the settings in which it differs from the campaign's mission."""
        drawn = ((s, k, getattr(getattr(self.mission, s), k)) for s, k in _DRAWN)
        return {(s, k): value for s, k, value in drawn if value != getattr(getattr(base, s), k)}

    def options(self, base: Mission) -> list[str]:
        """What to add to `hexswarm sim` of that mission."""
        pairs = [("--seed", str(self.seed))] * bool(self.seed)
        pairs += [("--set", f"{s}.{k}={value}") for (s, k), value in self.changes(base).items()]
        pairs += [("--fault", str(fault)) for fault in self.faults]
        return [word for pair in pairs for word in pair] + ["--round-trip"] * self.round_trip


@dataclass(frozen=True)
class Trial:
    case: Case
    summary: RunSummary | None
    """None if the code itself has failed."""
    failures: list[str]


def draw_case(plan: Plan, mission: Mission, seed: int) -> Case:
    rng = random.Random(seed)
    sim = replace(
        mission.sim,
        bus_loss=max(mission.sim.bus_loss, rng.choice([0.01, 0.05, 0.1, 0.2])),
        # Over a tick, messages overtake each other.
        bus_delay_s=max(mission.sim.bus_delay_s, rng.choice([0.05, 0.15, 0.3, 0.5])),
        bus_duplicates=max(mission.sim.bus_duplicates, rng.choice([0.0, 0.05, 0.2])),
    )
    round_trip = rng.random() < 0.2
    if plan.strategy == "flow" and not plan.hold_s and rng.random() < _STAYS:
        mission = _with_a_stay(mission, plan)
    plan = with_stay(plan, mission)
    faults: list[Fault] = []
    for _ in range(rng.randint(1, 4)):
        faults.append(_draw_fault(rng, plan, faults[-1] if faults else None))
    for _ in range(rng.choice([0, 0, 0, 1, 3])):
        faults.append(_draw_hold(rng, plan, rng.choice(faults)))
    return Case(seed, replace(mission, sim=sim), faults, round_trip)


def _with_a_stay(mission: Mission, plan: Plan) -> Mission:
    """One that the batteries do not outlast."""
    hold_s = round(3 * round_s(plan))
    usable_s = max(round_trip_s(plan) + round_s(plan), 3.5 * round_s(plan))
    endurance_s = round(usable_s / (1 - mission.safety.battery_reserve + 1e-3))
    return replace(
        mission,
        plan=replace(mission.plan, hold_s=hold_s),
        safety=replace(mission.safety, endurance_s=mission.safety.endurance_s or endurance_s),
    )


def left_out(plan: Plan) -> dict[Kind, str]:
    """The faults that no drone could notice in this plan, and why."""
    if plan.rtk:
        no_height = "without ranges nothing shows a drone's height"
        return {Kind.BARO: no_height, Kind.SPLIT: "there are no radios"}
    if plan.spacing_m > WIDEST_SPACING_M:
        return {Kind.BARO: f"ranges show heights only up to a spacing of {WIDEST_SPACING_M:g} m"}
    return {}


def try_case(plan: Plan, case: Case) -> Trial:
    simulation = Simulation(
        plan, case.mission, seed=case.seed, faults=case.faults, round_trip=case.round_trip
    )
    try:
        run = simulation.run()
    except Exception as error:  # one run's bug must not end a campaign
        return Trial(case, None, [f"it raised {error!r} at {simulation.now_s:.1f} s"])
    wrong = wrong_ending(run, case.mission, simulation.scenario.saboteur)
    return Trial(case, run.summary, [*run.summary.breaches, *filter(None, [wrong])])


def shortened(plan: Plan, trial: Trial, base: Mission) -> Case:
    """The case without each fault and setting that it fails in the same way without."""
    case, wanted = trial.case, _gist(trial.failures[0])
    while True:
        fails = (
            one
            for one in _simpler(case, base)
            if wanted in map(_gist, try_case(plan, one).failures)
        )
        if (simpler := next(fails, None)) is None:
            return case
        case = simpler


def _simpler(case: Case, base: Mission) -> Iterator[Case]:
    for index in reversed(range(len(case.faults))):
        yield dataclasses.replace(case, faults=case.faults[:index] + case.faults[index + 1 :])
    if case.round_trip:
        yield dataclasses.replace(case, round_trip=False)
    for section, key in case.changes(base):
        usual = {key: getattr(getattr(base, section), key)}
        mission = replace(
            case.mission, **{section: replace(getattr(case.mission, section), **usual)}
        )
        yield dataclasses.replace(case, mission=mission)


def _gist(failure: str) -> str:
    """Without its numbers, and the details of its reason."""
    return re.sub(r"[\d.,\[\] ]+", " ", failure.partition(":")[0])


def _draw_fault(rng: random.Random, plan: Plan, last: Fault | None) -> Fault:
    kind = rng.choice(
        [kind for kind in Kind if kind is not Kind.HOLD and kind not in left_out(plan)]
    )
    who = rng.choices(["any", "mover", "interior", "spare"], [5, 2, 2, 1])[0]
    if kind is Kind.OFF:
        return Fault(kind, who)
    size = round(rng.uniform(*_SIZES[kind]), 2) if kind in _SIZES else 0.0
    size *= rng.choice([-1, 1]) if kind in (Kind.OFFSET, Kind.COMPASS, Kind.BARO) else 1
    if kind in (Kind.JAM, Kind.DRIFT) and not plan.rtk and rng.random() < 0.25:
        who, size = "all", min(size, _DRIFT_OF_ALL_MPS)
    if kind is Kind.CRASH and rng.random() < 0.3:
        who = "seed"
    of_ground = kind in (Kind.BROKER, Kind.COORDINATOR)
    lasts = rng.random() < (0.5 if kind.has_victim else 0.8) and kind is not Kind.BATTERY
    for_s = (
        round(rng.uniform(1, rng.choice([15, 40, 120]) if of_ground else 40), 1) if lasts else None
    )
    if kind is Kind.PAUSE:
        for_s = round(rng.uniform(0.5, rng.choice([3.5, 15])), 1)
    return _at_any_moment(rng, plan, Fault(kind, who, for_s=for_s, size=size), last)


def _draw_hold(rng: random.Random, plan: Plan, near: Fault) -> Fault:
    """Half of them are lifted while the drones are still braking."""
    for_s = round(rng.uniform(0.4, rng.choice([4, 40])), 1)
    return _at_any_moment(rng, plan, Fault(Kind.HOLD, for_s=for_s), near)


def _at_any_moment(rng: random.Random, plan: Plan, fault: Fault, last: Fault | None) -> Fault:
    moment = rng.choices(["take-off", "flight", "share", "re-plan"], [2, 3, 3, 6 * bool(last)])[0]
    if moment == "re-plan" and last and last.at_percent is None:
        at_s = last.at_s + rng.uniform(0, _REPLAN_S)
    elif moment == "take-off":
        at_s = rng.uniform(0, 10 + plan.altitude_m / CLIMB_MPS)
    elif moment == "flight":
        at_s = rng.uniform(0, 10 + flight_s(plan) + (plan.hold_s or 0))
    else:
        return dataclasses.replace(fault, at_percent=min(rng.randint(0, 130), 100))
    return dataclasses.replace(fault, at_s=round(at_s, 1))
