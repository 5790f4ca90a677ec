"""What the batteries have to say to a plan."""

from dataclasses import replace

from hexswarm.formats.mission import ASSUMED_ENDURANCE_S, SafetySettings
from hexswarm.formats.plan import Plan
from hexswarm_coordinator.flow.volume import is_passable
from hexswarm_coordinator.groundwork.endurance import battery_for, round_trip_s, stay_needs
from hexswarm_coordinator.groundwork.figures import duration, spares
from hexswarm_coordinator.groundwork.verdict import Verdict


def with_batteries(verdict: Verdict, safety: SafetySettings) -> Verdict:
    """A sequence that the stated endurance cannot last is a no."""
    plan = verdict.plan
    if not (verdict.feasible and plan):
        return verdict
    needed_s = round_trip_s(plan)
    if (needed := battery_for(needed_s, safety)) > 1:
        flight = "the whole sequence and the way home" if plan.last_shape else "there and back"
        words = (
            f"{flight} may take {duration(needed_s)}. With the reserve that is {needed:.0%} of a "
            "battery (safety.endurance_s), so pre-flight would refuse it"
        )
        if plan.last_shape and safety.endurance_s:
            advice = "Hold the shapes for less long, leave one out, or fly faster with --speed."
            return replace(verdict, feasible=False, reasons=[words], advice=[advice])
        verdict = replace(verdict, warnings=[*verdict.warnings, f"T{words[1:]}."])
    return _with_stay_needs(verdict, plan, safety) if plan.hold_s else verdict


def _with_stay_needs(verdict: Verdict, plan: Plan, safety: SafetySettings) -> Verdict:
    needs, warnings = stay_needs(plan, safety), []
    if needs is None:
        warnings.append(
            "A battery does not last long enough for a drone to be relieved so far from the pads. "
            "The swarm will come home before plan.hold_s is over."
        )
    elif needs.spares > spares(plan):
        warnings.append(
            f"The stay needs {needs.spares} spares, and there are {spares(plan)}. Cells will be "
            "empty at times, or the swarm will come home early."
        )
    if needs and needs.spares and not is_passable(plan, plan.last_shape):
        warnings.append(
            "No drone can pass between the others, so the shape opens for each round of relief. "
            "A wider spacing would keep it whole."
        )
    if safety.endurance_s is None:
        warnings.append(
            f"A battery is taken to last {duration(ASSUMED_ENDURANCE_S)}. Relief is timed by "
            "that, so set safety.endurance_s."
        )
    return replace(verdict, stay=needs, warnings=verdict.warnings + warnings)
