"""What would turn a no into a yes. Advice has been planned and verified, or says so."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from msgspec import structs

from hexswarm.errors import InputError
from hexswarm.formats.mission import MAX_DRONES, PlanSettings
from hexswarm_coordinator.groundwork.fence import Limits
from hexswarm_coordinator.groundwork.verdict import Verdict
from hexswarm_coordinator.planning.hopeless import (
    FARTHEST_RADIO_M,
    QUICK_DRONES,
    SMALLER_AREA,
    expected_cells,
)
from hexswarm_coordinator.planning.setting_changes import Change, Ladder, ladders

Decide: TypeAlias = Callable[[PlanSettings, Limits | None], Verdict]

EFFORT_DRONES = 6000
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
    "tilt_deg": "--tilt ",
    "width_m": "--width ",
    "margin_m": "--set fence.margin_m=",
}
_NOTHING_FOUND = (
    "Change the area, since no setting that was tried makes it a yes. It must hold at least one "
    f"cell and at most {MAX_DRONES:,} drones, and is best in one piece and two cells wide."
)


def advise(
    verdict: Verdict, settings: PlanSettings, limits: Limits | None, decide: Decide
) -> list[str]:
    planned = len(verdict.plan.targets) + len(verdict.plan.dropped) if verdict.plan else 0
    adviser = _Adviser(settings, limits, decide, max(QUICK_DRONES, 1.2 * planned))
    if settings.strategy == "flow" or "astray" in verdict.causes:
        found = [_worded(*fix) for fix in adviser.fixes({}, verdict)] + adviser.untried
        last_resort = SMALLER_AREA if "long range" in verdict.causes else _NOTHING_FOUND
        return found or ([] if verdict.advice else [last_resort])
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
    most_cells: float
    """A larger plan would keep the user waiting far longer than the no did."""
    effort: int = 0
    untried: list[str] = field(default_factory=list)

    def fixes(self, made: Change, verdict: Verdict) -> Iterator[tuple[Change, Verdict]]:
        """The mildest change of each kind that gives a yes, on top of those already made."""
        if not verdict.causes or len(made) >= _MOST_COMBINED:
            return
        cause = verdict.causes[0]
        for ladder in ladders(cause, self._settings(made), verdict):
            if fix := self._climb(ladder, made, verdict):
                yield fix

    def attempt(self, change: Change) -> Verdict:
        limits = self.limits
        if limits and "margin_m" in change:
            margin_m = change["margin_m"]
            limits = (
                replace(limits, margin_m=margin_m)
                if isinstance(margin_m, float)
                else limits.unfenced
            )
        try:
            verdict = self.decide(self._settings(change), limits)
        except InputError as error:
            verdict = Verdict(feasible=False, reasons=[str(error)])
        self.effort += max(200, len(verdict.plan.targets) if verdict.plan else 0)
        return verdict

    def _climb(self, ladder: Ladder, made: Change, no: Verdict) -> tuple[Change, Verdict] | None:
        cause, marginal = no.causes[0], None
        for step in ladder:
            range_m = step.get("range_m")
            beyond_radios = isinstance(range_m, float) and range_m > FARTHEST_RADIO_M
            if beyond_radios or self.effort > EFFORT_DRONES:
                break
            cells = expected_cells(no.area, self._settings(made | step)) if no.area else 0
            if cells > self.most_cells:
                # Only a plan can tell whether more drones would mend a broken chain.
                if cells <= MAX_DRONES and cause != "dropped":
                    self.untried.append(
                        f"{steps_of(made | step)}, perhaps: that has not been tried, "
                        f"since a plan for about {cells:,} drones takes a while."
                    )
                break
            verdict = self.attempt(made | step)
            if verdict.feasible and not verdict.marginal:
                return made | step, verdict
            if verdict.feasible:
                marginal = made | step, verdict
            elif cause not in verdict.causes:  # cured, and something else is wrong
                return next(self.fixes(made | step, verdict), marginal)
        return marginal

    def _settings(self, change: Change) -> PlanSettings:
        changed = {key: value for key, value in change.items() if key != "margin_m"}
        return structs.replace(self.settings, **changed)


def _worded(change: Change, verdict: Verdict) -> str:
    plan = verdict.plan
    assert plan is not None
    dropped = f", {len(plan.dropped)} dropped" if plan.dropped else ""
    caveat = " The chain of anchors is long, so the flight may fail." if verdict.marginal else ""
    return (
        f"{steps_of(change)}: {plan.aircraft} drones then fill {len(plan.targets)} "
        f"targets{dropped}, {plan.spacing_m:g} m apart.{caveat}"
    )


def steps_of(change: Change) -> str:
    flags = " ".join(_flag(key, value) for key, value in change.items() if value is not None)
    steps = [f"use `{flags}`"] if flags else []
    for key in (key for key, value in change.items() if value is None):
        steps.append(
            "move the fence and the keep-out areas clear of the flight"
            if key == "margin_m"
            else f"leave out {_FLAGS[key].removeprefix('--set ').rstrip(' =')}"
        )
    what = " and ".join(steps)
    return what[0].upper() + what[1:]


def _flag(key: str, value: object) -> str:
    if key == "allow_partial":
        return "--allow-partial"
    parts = value if isinstance(value, tuple) else (value,)
    return _FLAGS[key] + ",".join(f"{x:.10g}" if isinstance(x, float) else str(x) for x in parts)
