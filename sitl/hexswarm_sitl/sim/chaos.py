"""Seeded random runs with faults at any moment, and the verdict on how each one ended."""

import dataclasses
import random
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace
from scipy.spatial.distance import cdist

from hexswarm.formats.mission import Mission
from hexswarm.formats.plan import Plan
from hexswarm.geometry.chain import chain
from hexswarm.geometry.dynamics import CLIMB_MPS
from hexswarm.geometry.lattice import at_height, centres
from hexswarm_coordinator.calibration.altimeters import WIDEST_SPACING_M
from hexswarm_coordinator.flow.replan import keep_away_m
from hexswarm_coordinator.groundwork.figures import flight_s
from hexswarm_coordinator.supervision.status_log import grounded_seeds_m
from hexswarm_sitl.judges.result import Run, RunSummary
from hexswarm_sitl.judges.separation import AIRBORNE_M
from hexswarm_sitl.scenario.faults import Fault, Kind
from hexswarm_sitl.scenario.saboteur import Strike
from hexswarm_sitl.sim.simulation import Simulation

_REPLAN_S = 15.0
_RECONNECT_S = 3.0
_SIZES = {
    Kind.OFFSET: (1, 3),
    Kind.COMPASS: (45, 180),
    Kind.DRIFT: (1.5, 3),
    Kind.BARO: (3, 6),
    Kind.CROWD: (0.5, 0.8),
}
_DRIFT_OF_ALL_MPS = 0.4


@dataclass(frozen=True)
class Case:
    seed: int
    mission: Mission
    """With this run's message loss, delay and duplication."""
    faults: list[Fault]
    round_trip: bool


@dataclass(frozen=True)
class Trial:
    case: Case
    summary: RunSummary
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
    faults: list[Fault] = []
    for _ in range(rng.randint(1, 4)):
        faults.append(_draw_fault(rng, plan, faults[-1] if faults else None))
    for _ in range(rng.choice([0, 0, 0, 1, 3])):
        faults.append(_draw_hold(rng, plan, rng.choice(faults)))
    return Case(seed, replace(mission, sim=sim), faults, round_trip)


def left_out(plan: Plan) -> dict[Kind, str]:
    """The faults that no drone could notice in this plan, and why."""
    if plan.rtk:
        return {Kind.BARO: "without ranges nothing shows a drone's height"}
    if plan.spacing_m > WIDEST_SPACING_M:
        return {Kind.BARO: f"ranges show heights only up to a spacing of {WIDEST_SPACING_M:g} m"}
    return {}


def try_case(plan: Plan, case: Case) -> Trial:
    simulation = Simulation(
        plan, case.mission, seed=case.seed, faults=case.faults, round_trip=case.round_trip
    )
    run = simulation.run()
    wrong = _wrong_ending(run, case.mission, simulation.scenario.saboteur.strikes)
    return Trial(case, run.summary, [*run.summary.breaches, *filter(None, [wrong])])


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
    lasts = rng.random() < (0.5 if kind.has_victim else 0.95) and kind is not Kind.BATTERY
    for_s = round(rng.uniform(1, 15 if kind is Kind.BROKER else 40), 1) if lasts else None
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
        at_s = rng.uniform(0, 10 + flight_s(plan))
    else:
        return dataclasses.replace(fault, at_percent=min(rng.randint(0, 130), 100))
    return dataclasses.replace(fault, at_s=round(at_s, 1))


def _wrong_ending(run: Run, mission: Mission, strikes: list[Strike]) -> str:
    """Every cell must be filled for which the faults have left a drone."""
    plan, summary = run.plan, run.summary
    if _longest_outage_s(strikes, Kind.BROKER) > mission.safety.lease_s - _RECONNECT_S:
        return ""
    if _longest_outage_s(strikes, Kind.COORDINATOR) == np.inf or not _seeds_suffice(plan, strikes):
        return ""
    # A drone that was lost although nothing struck it is no excuse.
    singled_out = {strike.victim for strike in strikes if strike.fault.who != "all"}
    casualties = singled_out & set(summary.lost) - set(plan.seed_ids)
    casualties |= _grounded(run, strikes)
    casualties |= _pinned_spares(run, strikes)
    short = max(len(plan.targets) - (len(plan.pads) - len(casualties)), 0)
    if summary.outcome == "aborted" or len(summary.unfilled) > short:
        ended = f"it ended {summary.outcome} ({summary.reason})"
        return f"{ended}, though drones were left for all but {short} of the cells"
    return ""


def _grounded(run: Run, strikes: list[Strike]) -> set[int]:
    """Those that a lasting fault has kept from ever taking off."""
    highest_m = np.max([positions_m[:, 2] for _, positions_m in run.track], axis=0)
    return {
        strike.victim
        for strike in strikes
        if strike.victim and strike.is_for_good and highest_m[strike.victim - 1] < AIRBORNE_M
        if strike.fault.kind in (Kind.OFF, Kind.BATTERY, Kind.JAM)
        or (strike.fault.kind is Kind.DRIFT and strike.fault.who != "all")
    }


def _pinned_spares(run: Run, strikes: list[Strike]) -> set[int]:
    """Those that never took off, and end under a pilot's aircraft. They are right to stay down."""
    final_m = run.track[-1][1]
    highest_m = np.max([positions_m[:, 2] for _, positions_m in run.track], axis=0)
    piloted = [(strike.victim or 0) - 1 for strike in strikes if strike.fault.kind is Kind.PILOT]
    hovering_m = final_m[piloted][final_m[piloted, 2] > AIRBORNE_M]
    under = (cdist(final_m[:, :2], hovering_m[:, :2]) < keep_away_m(run.plan)).any(axis=1)
    return set((np.flatnonzero(under & (highest_m < AIRBORNE_M)) + 1).tolist())


def _longest_outage_s(strikes: list[Strike], kind: Kind) -> float:
    longest_s, since_s, until_s = 0.0, 0.0, -np.inf
    for strike in (strike for strike in strikes if strike.fault.kind is kind):
        if strike.at_s > until_s + _RECONNECT_S:
            since_s = strike.at_s
        until_s = max(until_s, strike.at_s + (strike.fault.for_s or np.inf))
        longest_s = max(longest_s, until_s - since_s)
    return longest_s


def _seeds_suffice(plan: Plan, strikes: list[Strike]) -> bool:
    """Whether the seeds that were never struck localize the whole shape."""
    struck = {strike.victim for strike in strikes}
    seeds = grounded_seeds_m(plan).items()
    seeds_m = np.array([at_m for seed, at_m in seeds if seed not in struck]).reshape(-1, 3)
    targets_m = at_height(centres(plan.targets, plan.spacing_m), plan.altitude_m)
    return bool(chain(targets_m, seeds_m, plan.range_m).localized.all())
