"""One case flown and judged, and a failed one cut down to what it takes."""

import dataclasses
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from hexswarm.formats.mission import Mission
from hexswarm.formats.plan import Plan
from hexswarm_sitl.judges.result import RunSummary
from hexswarm_sitl.scenario.faults import Fault, Kind, Milestone
from hexswarm_sitl.sim.cases import Case
from hexswarm_sitl.sim.endings import wrong_ending
from hexswarm_sitl.sim.simulation import Simulation
from hexswarm_sitl.vehicles.errors import BARO_DRIFT_S
from hexswarm_sitl.vehicles.wind import RISE_S

PLAYED_OUT = "played out"
"""The outcome of a run that was not flown to its end."""

_ONSET_S = {Kind.BARO: BARO_DRIFT_S, Kind.WIND: RISE_S}
_CALM_S, _LONGEST_S = 12.0, 45.0
"""A fault has played out after the first. While an aircraft still sinks, after the second."""
_SINKING_MPS = 0.3
_AFTER_BREACH_S = 2.0


@dataclass(frozen=True)
class Trial:
    case: Case
    outcome: str
    failures: list[str]
    summary: RunSummary | None = None
    """None if the code itself has failed."""
    closest_pair: tuple[int, int] = (0, 0)
    closest_when: tuple[Milestone, float] = ("launch", 0.0)
    struck: list[Fault] = field(default_factory=list)
    """The faults as they struck: on which drone, and how many seconds after their milestone."""


def try_case(plan: Plan, base: Mission, case: Case, *, to_the_end: bool = True) -> Trial:
    mission = case.mission(base)
    simulation = Simulation(
        plan, mission, seed=case.seed, faults=case.faults, round_trip=case.round_trip
    )
    referee = simulation.referee
    try:
        while not (referee.ending or (not to_the_end and _has_played_out(simulation))):
            simulation.step()
    except Exception as error:  # one run's bug must not end a campaign
        return Trial(case, "crashed", [f"it raised {error!r} at {simulation.now_s:.1f} s"])
    run = simulation.result()
    wrong = wrong_ending(run, mission, simulation.scenario) if referee.ending else ""
    closest, milestones = referee.separation.closest, referee.milestones_s.items()
    since = [(name, round(closest.at_s - s, 1)) for name, s in milestones if s <= closest.at_s]
    return Trial(
        case,
        run.summary.outcome if referee.ending else PLAYED_OUT,
        [*run.summary.breaches, *filter(None, [wrong])],
        run.summary,
        closest.drones,
        min(since, key=lambda when: when[1], default=("launch", 0.0)),
        list(_as_struck(simulation)),
    )


def shortened(plan: Plan, base: Mission, trial: Trial) -> Case:
    """The case without each fault and setting that it fails in the same way without."""
    case, wanted = trial.case, _gist(trial.failures[0])
    while True:
        fails = (
            one
            for one in _simpler(case)
            if wanted in map(_gist, try_case(plan, base, one).failures)
        )
        if (simpler := next(fails, None)) is None:
            return case
        case = simpler


def _has_played_out(simulation: Simulation) -> bool:
    now_s, saboteur, referee = simulation.now_s, simulation.scenario.saboteur, simulation.referee
    if referee.breaches:
        return now_s > referee.separation.closest.at_s + _AFTER_BREACH_S
    if saboteur.pending or not referee.launched_s:
        return False
    changes_s = [referee.launched_s]
    for strike in saboteur.strikes:
        changes_s.append(strike.at_s + min(_ONSET_S.get(strike.fault.kind, 0.0), strike.lasts_s))
        changes_s += [] if strike.is_for_good else [strike.at_s + strike.lasts_s]
    sinks = simulation.fleet.velocities_mps[:, 2].min() < -_SINKING_MPS
    return now_s > max(changes_s) + (_LONGEST_S if sinks else _CALM_S)


def _as_struck(simulation: Simulation) -> Iterator[Fault]:
    milestones_s = simulation.referee.milestones_s
    for strike in {one.fault: one for one in simulation.scenario.saboteur.strikes}.values():
        fault = strike.fault
        if strike.victim and fault.who not in ("all", "seed"):
            fault = dataclasses.replace(fault, who=strike.victim)
        at_s = max(strike.at_s - milestones_s.get(fault.since, 0.0), 0.0)
        yield dataclasses.replace(fault, at_percent=None, at_s=round(at_s, 1))


def _simpler(case: Case) -> Iterator[Case]:
    for index in reversed(range(len(case.faults))):
        yield dataclasses.replace(case, faults=case.faults[:index] + case.faults[index + 1 :])
    if case.round_trip:
        yield dataclasses.replace(case, round_trip=False)
    for name in case.settings:
        rest = {other: value for other, value in case.settings.items() if other != name}
        yield dataclasses.replace(case, settings=rest)


def _gist(failure: str) -> str:
    """Without its numbers, and the details of its reason."""
    return re.sub(r"[\d.,\[\] ]+", " ", failure.partition(":")[0])
