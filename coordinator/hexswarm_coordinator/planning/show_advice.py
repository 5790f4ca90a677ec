"""What would turn a show's no into a yes. Each line of advice has been planned and verified."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TypeAlias

from msgspec import structs

from hexswarm.errors import InputError
from hexswarm.formats.mission import MAX_DRONES, PlanSettings
from hexswarm_coordinator.groundwork import defaults
from hexswarm_coordinator.groundwork.fence import Limits
from hexswarm_coordinator.groundwork.verdict import Verdict
from hexswarm_coordinator.planning.advice import EFFORT_DRONES, steps_of
from hexswarm_coordinator.planning.setting_changes import Change
from hexswarm_coordinator.shows.programme import Programme
from hexswarm_coordinator.shows.refusal import Ladder, Refusal

log = logging.getLogger(__name__)

Decide: TypeAlias = Callable[[Programme, PlanSettings, Limits | None], Verdict]
_Changes: TypeAlias = dict[int | None, Change]
"""To the table of each shape, and under None to what flags set."""

_OF_A_SHAPE = ("tilt_deg", "width_m")
_MOST_COMBINED = 4
_NOTHING_FOUND = (
    "Change the shape, since no setting that was tried makes it a yes. It is best in one piece, "
    "without thin parts, and no taller than it is wide."
)


def advised_show(
    programme: Programme, settings: PlanSettings, limits: Limits | None, decide: Decide
) -> Verdict:
    adviser = _Adviser(programme, settings, limits, decide)
    verdict, no = adviser.attempt({})
    verdict = replace(verdict, area=programme.acts[0].area)
    if verdict.feasible:
        return verdict
    log.info("Looking for settings that would make it a yes...")
    found = [_worded(*fix) for fix in adviser.fixes({}, no, _MOST_COMBINED)]
    return replace(verdict, advice=list(dict.fromkeys(found)) or [_NOTHING_FOUND])


@dataclass
class _Adviser:
    programme: Programme
    settings: PlanSettings
    limits: Limits | None
    decide: Decide
    effort: int = 0

    def attempt(self, changes: _Changes) -> tuple[Verdict, Refusal]:
        programme, settings = self._changed(changes)
        limits = self.limits
        if limits and "margin_m" in changes.get(None, ()):
            limits = limits.unfenced
        self.effort += max(200, settings.drones or 0)
        try:
            verdict = self.decide(programme, settings, limits)
        except Refusal as no:
            warnings = [note for act in programme.acts for note in act.warnings]
            reasons = [str(no)]
            return Verdict(
                feasible=False, name=programme.name, reasons=reasons, warnings=warnings
            ), no
        return verdict, Refusal("", _ladders(verdict, settings))

    def fixes(self, made: _Changes, no: Refusal, depth: int) -> Iterator[tuple[_Changes, Verdict]]:
        """The mildest change of each kind that gives a yes, on top of those already made."""
        for ladder in no.ladders:
            for step in ladder:
                changes = self._added(made, step, no.shape)
                if changes is None or self.effort > EFFORT_DRONES + (self.settings.drones or 0):
                    continue
                try:
                    verdict, next_no = self.attempt(changes)
                except InputError:
                    continue
                fix = (changes, verdict) if verdict.feasible else None
                # A shape further on, or the plan as a whole, has a fault of its own.
                is_cured = no.shape is not None and next_no.shape not in range(no.shape + 1)
                if fix is None and is_cured and depth > 1:
                    fix = next(self.fixes(changes, next_no, depth - 1), None)
                if fix:
                    yield fix
                    break

    def _added(self, made: _Changes, step: Change, shape: int | None) -> _Changes | None:
        """None if the step would change nothing."""
        programme, settings = self._changed(made)
        changes = {place: dict(change) for place, change in made.items()}
        for key, value in step.items():
            if key not in _OF_A_SHAPE:
                if key == "margin_m" or getattr(settings, key) != value:
                    changes.setdefault(None, {})[key] = value
                continue
            for index, act in enumerate(programme.acts):
                if shape in (None, index) and getattr(act.shape, key) != value:
                    changes.setdefault(index if key in act.own_keys else None, {})[key] = value
        drones = step.get("drones")
        return (
            None
            if changes == made or (isinstance(drones, int) and drones > MAX_DRONES)
            else changes
        )

    def _changed(self, changes: _Changes) -> tuple[Programme, PlanSettings]:
        flags, acts = changes.get(None, {}), []
        for index, act in enumerate(self.programme.acts):
            shared = {k: v for k, v in flags.items() if k in _OF_A_SHAPE and k not in act.own_keys}
            change = shared | changes.get(index, {})
            acts.append(act.having(**change) if change else act)
        of_the_plan = {k: v for k, v in flags.items() if k in PlanSettings.__struct_fields__}
        return replace(self.programme, acts=acts), structs.replace(self.settings, **of_the_plan)


def _ladders(verdict: Verdict, settings: PlanSettings) -> list[Ladder]:
    """For a plan that the verifier has refused."""
    plan = verdict.plan
    assert plan is not None
    if "fence" not in verdict.causes:
        ranges_m = (round(min(plan.range_m * x, defaults.LONGEST_RANGE_M)) for x in (1.3, 2, 3, 6))
        return [[{"range_m": range_m} for range_m in dict.fromkeys(ranges_m)]]
    least_m = round(defaults.least_spacing_m(settings) + 0.05, 1)
    spacings_m = (max(round(plan.spacing_m * share, 1), least_m) for share in (0.8, 0.6))
    return [
        [{"launch": None}],
        [{"width_m": None}],
        [{"spacing_m": spacing_m} for spacing_m in spacings_m if spacing_m < plan.spacing_m],
        [{"drones": round(plan.aircraft * share)} for share in (0.7, 0.5)],
        [{"margin_m": None}],
    ]


def _worded(changes: _Changes, verdict: Verdict) -> str:
    steps = [steps_of(changes[None])] if None in changes else []
    for shape, change in changes.items():
        for key, value in change.items() if shape is not None else ():
            verb = f"leave out {key}" if value is None else f"set {key} = {value}"
            steps.append(f"{verb} in shape {(shape or 0) + 1}")
    what, plan = " and ".join(steps), verdict.plan
    assert plan is not None
    top_m = max(plan.targets_m(shape)[:, 2].max() for shape in range(plan.last_shape + 1))
    return f"{what[0].upper()}{what[1:]}: {plan.aircraft} drones then fly it, up to {top_m:.0f} m."
