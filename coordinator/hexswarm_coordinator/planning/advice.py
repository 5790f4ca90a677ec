"""What would turn a no into a yes. Each piece of advice has been planned and verified."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TypeAlias

from msgspec import structs

from hexswarm.errors import InputError
from hexswarm.mission import MAX_DRONES, PlanSettings
from hexswarm_coordinator.areas.area import Area
from hexswarm_coordinator.planning import defaults
from hexswarm_coordinator.planning.fence import Limits
from hexswarm_coordinator.planning.verdict import Cause, Verdict

Change: TypeAlias = dict[str, object]
"""New values for the plan's settings, and for `margin_m`. None leaves the setting out."""
Ladder: TypeAlias = list[Change]
"""Changes of one kind, the mildest first."""
Decide: TypeAlias = Callable[[PlanSettings, Limits | None], Verdict]

_EFFORT_DRONES = 6000
"""The search ends after planning for this many drones in all."""
_MOST_COMBINED = 4
_FLAGS = {
    "strategy": "--strategy ",
    "spacing_m": "--spacing ",
    "drones": "--drones ",
    "spares": "--spares ",
    "range_m": "--range ",
    "launch": "--launch ",
    "pad_spacing_m": "--set plan.pad_spacing_m=",
    "seeds": "plan.seeds",
    "margin_m": "--set fence.margin_m=",
}
_NOTHING_FOUND = "No setting that was tried makes it a yes. Try a smaller or a rounder area."


def advise(
    verdict: Verdict, settings: PlanSettings, limits: Limits | None, decide: Decide
) -> list[str]:
    adviser = _Adviser(settings, limits, decide)
    if settings.strategy == "flow":
        return [_worded(*fix) for fix in adviser.fixes({}, verdict)] or [_NOTHING_FOUND]
    change: Change = {"strategy": "flow"}
    by_flow = adviser.attempt(change)
    fix = (change, by_flow) if by_flow.feasible else next(adviser.fixes(change, by_flow), None)
    if fix is None:
        return [f"The flow strategy cannot form this shape either: {by_flow.reasons[0]}."]
    return [f"The flow strategy can form this shape. {_worded(*fix)}"]


@dataclass
class _Adviser:
    settings: PlanSettings
    limits: Limits | None
    decide: Decide
    effort: int = 0

    def fixes(self, made: Change, verdict: Verdict) -> Iterator[tuple[Change, Verdict]]:
        """The mildest change of each kind that gives a yes, on top of those already made."""
        if not verdict.causes or len(made) >= _MOST_COMBINED:
            return
        cause = verdict.causes[0]
        for ladder in _ladders(cause, self._settings(made), self.limits, verdict):
            if fix := self._climb(ladder, made, cause):
                yield fix

    def attempt(self, change: Change) -> Verdict:
        limits = self.limits
        if limits and "margin_m" in change:
            margin_m = change["margin_m"]
            limits = replace(limits, margin_m=margin_m) if isinstance(margin_m, float) else None
        try:
            verdict = self.decide(self._settings(change), limits)
        except InputError as error:
            verdict = Verdict(feasible=False, reasons=[str(error)])
        self.effort += max(200, len(verdict.plan.targets) if verdict.plan else 0)
        return verdict

    def _climb(self, ladder: Ladder, made: Change, cause: Cause) -> tuple[Change, Verdict] | None:
        for step in ladder:
            if self.effort > _EFFORT_DRONES:
                break
            verdict = self.attempt(made | step)
            if verdict.feasible:
                return made | step, verdict
            if cause not in verdict.causes:  # cured, and something else is wrong
                return next(self.fixes(made | step, verdict), None)
        return None

    def _settings(self, change: Change) -> PlanSettings:
        changed = {key: value for key, value in change.items() if key != "margin_m"}
        return structs.replace(self.settings, **changed)


def _ladders(
    cause: Cause, settings: PlanSettings, limits: Limits | None, verdict: Verdict
) -> list[Ladder]:
    def without(*keys: str) -> list[Ladder]:
        return [[{key: None}] for key in keys if getattr(settings, key) is not None]

    plan = verdict.plan
    if plan is None:
        return without("spacing_m", "spares")
    # Only on an area of a given size do more drones mean a finer lattice.
    elastic = isinstance(verdict.area, Area) and verdict.area.sized
    cells = len(plan.targets) + len(plan.dropped)
    fleet = cells + defaults.spares_for(settings, cells)

    def finer(*ratios: float) -> Ladder:
        if not elastic:
            return []
        if settings.spacing_m is None:
            counts = [int(_up(fleet * ratio)) for ratio in ratios]
            return [{"drones": count} for count in counts if count <= MAX_DRONES]
        spacings_m = [_up(plan.spacing_m / math.sqrt(ratio)) for ratio in ratios]
        least_m = defaults.least_spacing_m(settings)
        return [{"spacing_m": spacing_m} for spacing_m in spacings_m if spacing_m >= least_m]

    usual_m = math.hypot(3.2 * plan.spacing_m, plan.altitude_m)
    further: Ladder = [
        {"range_m": range_m}
        for range_m in sorted(
            {_up(max(usual_m, plan.range_m * x)) for x in (1.2, 1.5, 2, 3, 6, 20)}
        )
        if range_m <= 1e7
    ]
    match cause:
        case "long range":
            ratio = (plan.range_m / defaults.LONGEST_RANGE_M) ** 2
            enough: Ladder = [{"range_m": _up(plan.range_m)}] if plan.range_m <= 1e7 else []
            return [enough, finer(1.05 * ratio, 1.25 * ratio)]
        case "dropped":
            partial: Ladder = [{"allow_partial": True}] if plan.targets else []
            return [*without("launch", "seeds"), further, partial, finer(1.5, 2.5)]
        case "drones":
            ratio = (settings.drones or fleet) / fleet
            return [[{"drones": fleet}, {"drones": None}], finer(ratio, ratio * 0.9, ratio * 0.7)]
        case "route":
            least_m = _up(defaults.least_spacing_m(settings))
            if plan.spacing_m < least_m:
                return [[{"spacing_m": least_m}]]
            return [*without("pad_spacing_m", "launch", "seeds"), further]
        case _:
            narrower: Ladder = [
                {"margin_m": m} for m in (2.0, 1.0) if limits and m < limits.margin_m
            ]
            return [*without("launch"), narrower, [{"margin_m": None}]]


def _worded(change: Change, verdict: Verdict) -> str:
    plan = verdict.plan
    assert plan is not None
    flags = " ".join(_flag(key, value) for key, value in change.items() if value is not None)
    steps = [f"use `{flags}`"] if flags else []
    for key in (key for key, value in change.items() if value is None):
        steps.append(
            "move the fence and the keep-out areas clear of the flight"
            if key == "margin_m"
            else f"leave out {_FLAGS[key].removeprefix('--set ').rstrip(' =')}"
        )
    what = " and ".join(steps)
    dropped = f", {len(plan.dropped)} dropped" if plan.dropped else ""
    return (
        f"{what[0].upper()}{what[1:]}: {plan.aircraft} drones then fill {len(plan.targets)} "
        f"targets{dropped}, {plan.spacing_m:g} m apart."
    )


def _flag(key: str, value: object) -> str:
    if key == "allow_partial":
        return "--allow-partial"
    return _FLAGS[key] + (f"{value:.10g}" if isinstance(value, float) else str(value))


def _up(value: float) -> float:
    """Rounded up to three figures."""
    digits = 2 - math.floor(math.log10(value))
    return float(round(math.ceil(value * 10**digits - 1e-9) / 10**digits, digits))
