"""The noes that need no plan to tell, which for thousands of drones would take a minute."""

import math

import shapely

from hexswarm.formats.mission import MAX_DRONES, PlanSettings
from hexswarm.geometry.lattice import Point2
from hexswarm_coordinator.areas.area import Area, CellArea
from hexswarm_coordinator.groundwork import defaults
from hexswarm_coordinator.groundwork.outline import area_frame
from hexswarm_coordinator.groundwork.placement import cells_by_area, spacing_by_area
from hexswarm_coordinator.groundwork.places import mission_points, slips
from hexswarm_coordinator.groundwork.verdict import Verdict

QUICK_DRONES = 1000
"""A plan for this many takes a few seconds."""

FARTHEST_RADIO_M = 10_000.0
"""No longer range is advised, since no radio has it."""
SMALLER_AREA = (
    "Choose a smaller area, since no ranging radio reaches so far. If it is meant to be small, "
    "check the unit of its coordinates, or its width."
)

_BEYOND_DOUBT = 1.2
"""Counting cells by area is off by less than this, for a shape that holds so many."""


def hopeless(area: Area | CellArea, settings: PlanSettings, *, rtk: bool = False) -> Verdict | None:
    if not isinstance(area, Area):
        return None
    if reason := _seeds_astray(area, settings) or _launch_astray(area, settings):
        return Verdict(feasible=False, reasons=[reason], causes=("astray",))
    if settings.spacing_m and settings.spacing_m < defaults.least_spacing_m(settings):
        return None  # the planner says so at once, and that is the first thing to mend
    cells = expected_cells(area, settings)
    if not (area.sized and QUICK_DRONES < cells <= MAX_DRONES):
        return None
    if settings.spacing_m and settings.drones and cells > _BEYOND_DOUBT * settings.drones:
        reason = (
            f"a spacing of {settings.spacing_m:g} m takes about {cells:,.0f} drones, "
            f"and there are {settings.drones}"
        )
        return Verdict(feasible=False, reasons=[reason], causes=("size",))
    if rtk:
        return None
    spacing_m = settings.spacing_m or spacing_by_area(area.shape, cells)
    range_m = defaults.range_m(settings, spacing_m)
    on_ground = settings.strategy == "flow" and not settings.seeds
    if _BEYOND_DOUBT * range_m < max(spacing_m, settings.altitude_m if on_ground else 0):
        reason = (
            f"no cell can be localized with a range of {range_m:g} m: drones would be about "
            f"{spacing_m:,.0f} m apart, and {settings.altitude_m:g} m up"
        )
        advice = "Leave out --range, and the plan says how far the radios must reach."
        return Verdict(feasible=False, reasons=[reason], advice=[advice])
    if settings.range_m is None and range_m > _BEYOND_DOUBT * defaults.LONGEST_RANGE_M:
        reason = (
            f"{cells:,} drones over this area need radios that range about {range_m:,.0f} m, "
            f"and no more than {defaults.LONGEST_RANGE_M:g} m is assumed"
        )
        advice = "Choose a smaller area, or say with --range that your radios reach so far."
        advice = advice if range_m <= FARTHEST_RADIO_M else SMALLER_AREA
        return Verdict(feasible=False, reasons=[reason], advice=[advice])
    return None


def expected_cells(area: Area | CellArea, settings: PlanSettings) -> int:
    if isinstance(area, CellArea):
        return len(area.cells - area.holes)
    if area.sized and settings.spacing_m:
        return round(min(cells_by_area(area.shape, settings.spacing_m), 1e30))
    return settings.drones or defaults.DRONES


def meant_launch(area: Area, settings: PlanSettings) -> tuple[Point2, str] | None:
    """The site by the area that one slip would turn into the given one, and that slip."""
    return _meant(settings.launch, area, settings) if settings.launch else None


def _launch_astray(area: Area, settings: PlanSettings) -> str | None:
    launch = settings.launch
    if launch is None or area.centre is None or _is_near(launch, area, settings, "plan.launch"):
        return None
    return _astray("the launch site", launch, area, settings)


def _seeds_astray(area: Area, settings: PlanSettings) -> str | None:
    seeds = [(lat, lon) for lat, lon, _ in settings.seeds or ()]
    if not seeds or area.centre is None:
        return None
    if any(_is_near(seed, area, settings, "plan.seeds") for seed in seeds):
        return None
    return _astray("the first seed", seeds[0], area, settings)


def _astray(what: str, given: Point2, area: Area, settings: PlanSettings) -> str:
    meant = _meant(given, area, settings)
    away_km = _gap_m(given, area, what) / 1000
    cause = meant[1] if meant else "are its latitude and longitude swapped, or is a sign wrong?"
    return f"{what}, {given[0]:.10g},{given[1]:.10g}, is {away_km:,.1f} km from the area: {cause}"


def _meant(given: Point2, area: Area, settings: PlanSettings) -> tuple[Point2, str] | None:
    near = (each for each in slips(given) if _is_near(each[0], area, settings, ""))
    return next(near, None)


def _is_near(lat_lon: Point2, area: Area, settings: PlanSettings, key: str) -> bool:
    """Seeds stand within a range of the pads, and of the area."""
    reach_m = 2 * max(defaults.LONGEST_RANGE_M, settings.range_m or 0)
    if not area.sized:  # at its longest, it is a line of drones
        reach_m += expected_cells(area, settings) * defaults.unsized_spacing_m(settings)
    return _gap_m(lat_lon, area, key) <= reach_m


def _gap_m(lat_lon: Point2, area: Area, key: str) -> float:
    point_m = mission_points([lat_lon], area_frame(area), key)[0]
    return area.shape.distance(shapely.Point(point_m)) if area.sized else math.hypot(*point_m)
