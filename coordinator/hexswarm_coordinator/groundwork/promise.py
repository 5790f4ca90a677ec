"""What a yes promises at a plan's spacing, and what it no longer does where that is tight."""

import numpy as np

from hexswarm.formats.plan import Plan
from hexswarm.geometry.envelope import TOLERANCE_M, Envelope
from hexswarm_coordinator.groundwork.places import least_gap_m


def gaps_m(plan: Plan) -> tuple[float, float]:
    """The least between two targets, and between two pads, seen from above."""
    targets_m = min(least_gap_m(plan.targets_m(shape)) for shape in range(plan.last_shape + 1))
    return targets_m, least_gap_m(np.array(plan.pads))


def too_tight(envelope: Envelope, targets_m: float | None, pads_m: float | None) -> str:
    """Why it cannot be flown at all, or nothing."""
    least_m = envelope.tightest_spacing_m
    for what, gap_m in (("targets", targets_m), ("pads", pads_m)):
        if gap_m is not None and gap_m < least_m - TOLERANCE_M:
            return (
                f"{what} would be {gap_m:.3g} m apart, and drones need {least_m:.3g} m to keep "
                f"a separation of {envelope.separation_m:g} m even without a fault"
            )
    return ""


def promise(envelope: Envelope, *, rtk: bool) -> str:
    jammed = ", as when GNSS is jammed for all" * rtk
    return (
        f"in a mean wind of up to {envelope.wind_mps:g} m/s, and {envelope.spacing_m:.3g} m apart "
        f"or more, drones are to keep {envelope.separation_m:g} m through a blind or dead "
        f"neighbour, or a velocity that goes wrong by {envelope.drift_mps:g} m/s; but not from "
        f"one that nobody can range and that has lost its position or velocity too{jammed}; "
        "and one that falls, or that its autopilot lands, comes down on whatever is below it"
    )


def tight_warnings(plan: Plan, envelope: Envelope) -> list[str]:
    warnings = []
    or_else = "a smaller --tilt" if plan.shapes else "fewer --drones"
    settings = f"--spacing, or {or_else},", "plan.pad_spacing_m"
    for what, gap_m, setting in zip(("Targets", "Pads"), gaps_m(plan), settings, strict=True):
        if gap_m < envelope.spacing_m - TOLERANCE_M:
            borne_mps = envelope.drift_borne_mps(gap_m)
            warnings.append(
                f"{what} are {gap_m:.3g} m apart, and the envelope needs "
                f"{envelope.spacing_m:.3g} m. There a turned compass, or a velocity that goes "
                f"wrong by over {borne_mps:.1f} m/s, may break the separation. "
                f"A larger {setting} mends that."
            )
    return warnings
