"""The changes of settings that may cure each cause of a no."""

import math
from typing import TypeAlias

import numpy as np

from hexswarm.formats.mission import MAX_DRONES, PlanSettings
from hexswarm.formats.plan import Plan
from hexswarm.geometry.lattice import centres
from hexswarm_coordinator.areas.area import Area
from hexswarm_coordinator.groundwork import defaults
from hexswarm_coordinator.groundwork.verdict import Cause, Verdict
from hexswarm_coordinator.planning.hopeless import meant_launch

Change: TypeAlias = dict[str, object]
"""New values for the plan's settings, and for the fence's `margin_m`. None leaves one out."""
Ladder: TypeAlias = list[Change]
"""Changes of one kind, the mildest first."""

_LARGEST_SETTING_M = 1e7


def ladders(cause: Cause, settings: PlanSettings, verdict: Verdict) -> list[Ladder]:
    plan, least_m = verdict.plan, _up(defaults.least_spacing_m(settings))
    if cause in ("tight", "route") and (settings.spacing_m or least_m) < least_m:
        return [[{"spacing_m": least_m}]]
    if cause == "tight":
        return _without(settings, "pad_spacing_m")
    if cause == "astray":
        meant = meant_launch(verdict.area, settings) if isinstance(verdict.area, Area) else None
        mended: list[Ladder] = [[{"launch": meant[0]}]] if meant else []
        return mended + _without(settings, "launch", "seeds")
    if plan is None:
        return _without(settings, "spacing_m", "spares")
    # Only on an area of a given size does the number of drones follow the spacing.
    elastic = isinstance(verdict.area, Area) and verdict.area.sized

    def denser(*ratios: float) -> Ladder:
        return _denser(settings, plan, ratios) if elastic else []

    match cause:
        case "long range":
            ratio = (plan.range_m / defaults.LONGEST_RANGE_M) ** 2
            return [_ranges([plan.range_m]), denser(1.05 * ratio, 1.25 * ratio)]
        case "dropped":
            partial: Ladder = [{"allow_partial": True}] if plan.targets else []
            return [*_without(settings, "launch", "seeds"), _further(plan), partial, denser(2.5)]
        case "barred":
            return [[{"allow_partial": True}], *_clear_of_the_fence(plan)]
        case "footing":
            return [*_without(settings, "launch", "seeds"), *_clear_of_the_fence(plan)]
        case "drones":
            fleet = _fleet(settings, len(plan.targets))
            ratio = (settings.drones or fleet) / fleet
            return [[{"drones": fleet}, {"drones": None}], denser(ratio, ratio * 0.9, ratio * 0.7)]
        case "depth":
            return [_further(plan)]
        case "route":
            return [*_without(settings, "pad_spacing_m", "launch", "seeds"), _further(plan)]
        case _:
            return [*_without(settings, "launch"), *_clear_of_the_fence(plan)]


def _clear_of_the_fence(plan: Plan) -> list[Ladder]:
    if plan.fence is None:
        return []
    return [[{"margin_m": m} for m in (2.0, 1.0) if m < plan.fence.margin_m], [{"margin_m": None}]]


def _without(settings: PlanSettings, *keys: str) -> list[Ladder]:
    return [[{key: None}] for key in keys if getattr(settings, key) is not None]


def _fleet(settings: PlanSettings, flying: int) -> int:
    return flying + defaults.spares_for(settings, flying)


def _denser(settings: PlanSettings, plan: Plan, ratios: tuple[float, ...]) -> Ladder:
    """So many times the cells, by whichever of the fleet and the spacing the user has set."""
    if settings.spacing_m is None:
        fleet = _fleet(settings, len(plan.targets) + len(plan.dropped))
        counts = [math.ceil(_up(fleet * ratio)) for ratio in ratios]
        return [{"drones": count} for count in counts if count <= MAX_DRONES]
    spacings_m = [_up(plan.spacing_m / math.sqrt(ratio)) for ratio in ratios]
    least_m = defaults.least_spacing_m(settings)
    return [{"spacing_m": one_m} for one_m in spacings_m if least_m <= one_m <= _LARGEST_SETTING_M]


def _further(plan: Plan) -> Ladder:
    """Longer ranges, up to one that spans everything."""
    usual_m = defaults.range_m(PlanSettings(altitude_m=plan.altitude_m), plan.spacing_m)
    cells_m = centres([*plan.targets, *(one.cell for one in plan.dropped)], plan.spacing_m)
    span_m = np.ptp(np.vstack([cells_m, np.reshape(plan.seeds, (-1, 3))[:, :2]]), axis=0)
    ranges_m = [plan.range_m * times for times in (1.2, 1.5, 2, 3, 6)]
    ranges_m.append(max(1.2 * math.hypot(*span_m, plan.altitude_m), ranges_m[-1]))
    return _ranges([max(range_m, usual_m) for range_m in ranges_m])


def _ranges(ranges_m: list[float]) -> Ladder:
    rounded_m = sorted({_up(range_m) for range_m in ranges_m})
    return [{"range_m": range_m} for range_m in rounded_m if range_m <= _LARGEST_SETTING_M]


def _up(value: float) -> float:
    """Rounded up to three figures."""
    digits = 2 - math.floor(math.log10(value))
    return float(round(math.ceil(value * 10**digits - 1e-9) / 10**digits, digits))
