"""What the verdict has to say of heights."""

import numpy as np

from hexswarm.formats.mission import Mission, PlanSettings
from hexswarm.formats.plan import Plan
from hexswarm.geometry.envelope import HEIGHT_STRAY_M
from hexswarm_coordinator.areas.area import Area
from hexswarm_coordinator.groundwork.defaults import CEILING_M
from hexswarm_coordinator.groundwork.land import Land
from hexswarm_coordinator.groundwork.verdict import Verdict

_BURIED_M = 1.0


def unfit_for_land(land: Land, settings: PlanSettings) -> Verdict | None:
    """The noes that need no plan."""
    if settings.strategy != "flow":
        reason = "add-subtract moves on a level lattice, and heeds neither terrain nor obstacles"
        return Verdict(feasible=False, reasons=[reason], advice=["Use `--strategy flow`."])
    under_m, clearance_m = settings.envelope.under_m, land.settings.clearance_m
    if settings.altitude_m < clearance_m + under_m:
        reason = (
            f"the altitude of {settings.altitude_m:g} m is too low: a drone that leaves the swarm "
            f"passes {under_m:g} m under it, and must keep ground.clearance_m, {clearance_m:g} m"
        )
        advice = f"Use `--altitude {clearance_m + under_m:g}`."
        return Verdict(feasible=False, reasons=[reason], advice=[advice])
    return None


def height_warnings(plan: Plan, area: object, mission: Mission) -> list[str]:
    warnings = []
    if plan.altitude_m > CEILING_M:
        warnings.append(
            f"The altitude is {plan.altitude_m:g} m. Many countries allow {CEILING_M:g} m."
        )
    if (
        isinstance(area, Area)
        and area.relief_m > 2 * HEIGHT_STRAY_M
        and not mission.ground.terrain_file
    ):
        warnings.append(
            f"The heights in the area's file differ by {area.relief_m:.0f} m, but the ground is "
            "taken to be flat. Give ground.terrain_file, and the swarm follows it."
        )
    seeds_m = np.reshape(plan.seeds, (-1, 3))
    if plan.ground and (depth_m := -plan.surface.clearances_m(seeds_m).min(initial=0)) > _BURIED_M:
        warnings.append(
            f"A surveyed seed is {depth_m:.1f} m under the terrain file's ground. Its height "
            "counts from the ground at the launch site, not from the ground under it."
        )
    return warnings
