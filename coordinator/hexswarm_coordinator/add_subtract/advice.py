"""Finds flags that turn a no into a yes. Each is tried before it is given."""

import math
from collections.abc import Callable
from typing import TypeAlias

from msgspec import structs

from hexswarm.formats.mission import MAX_DRONES, PlanSettings
from hexswarm.geometry.orbit import SEED_CELLS
from hexswarm_coordinator.add_subtract.sizing import least_spacing_m
from hexswarm_coordinator.areas.area import Area, CellArea
from hexswarm_coordinator.groundwork import defaults
from hexswarm_coordinator.groundwork.verdict import Verdict

Decide: TypeAlias = Callable[[Area | CellArea, PlanSettings], Verdict]

_OTHER_SPACINGS = (0.8, 0.6, 1.25)
"""As shares of a spacing that has no proper placement."""
_FLAGS = {"spacing_m": "--spacing", "range_m": "--range", "drones": "--drones"}


def advise(area: Area | CellArea, settings: PlanSettings, no: Verdict, decide: Decide) -> list[str]:
    if no.plan is None:
        return []
    spacing_m, least_m = no.plan.spacing_m, least_spacing_m(settings)
    if not no.marked or spacing_m < least_m:
        spacings_m = [max(spacing_m, least_m)]
    elif isinstance(area, Area) and area.sized:
        spacings_m = [round(share * spacing_m, 1) for share in _OTHER_SPACINGS]
    else:
        spacings_m = []  # its cells are the same at any spacing
    for other_m in spacings_m:
        if (mended := _mended(area, settings, other_m, decide)) is not None:
            flags = [
                f"{flag} {getattr(mended, key):.10g}"
                for key, flag in _FLAGS.items()
                if getattr(mended, key) != getattr(settings, key)
            ]
            return [f"add-subtract can form it with `{' '.join(flags)}`"]
    return []


def _mended(
    area: Area | CellArea, settings: PlanSettings, spacing_m: float, decide: Decide
) -> PlanSettings | None:
    """The settings at this spacing, with range and drones enough. None if that is still a no."""
    mended = structs.replace(settings, spacing_m=spacing_m)
    verdict = decide(area, mended)
    if verdict.plan is None or verdict.marked:
        return None
    flying = len(verdict.plan.moves) // 2 + len(SEED_CELLS)
    drones = flying + defaults.spares_for(settings, flying)
    if settings.drones and settings.drones < drones <= MAX_DRONES:
        mended = structs.replace(mended, drones=drones)
        verdict = decide(area, mended)
    usual_m = defaults.range_m(structs.replace(settings, range_m=None), spacing_m)
    if not verdict.feasible and usual_m > (settings.range_m or defaults.LONGEST_RANGE_M):
        mended = structs.replace(mended, range_m=math.ceil(usual_m))
        verdict = decide(area, mended)
    return mended if verdict.feasible else None
