"""Settles the spacing and the scale from what the mission gives, and places the area."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from shapely import MultiPolygon

from hexswarm.errors import InputError
from hexswarm.formats.mission import MAX_DRONES, PlanSettings
from hexswarm.geometry.lattice import Point2
from hexswarm.geometry.orbit import SEED_CELLS
from hexswarm_coordinator.add_subtract.conditions import breaches
from hexswarm_coordinator.add_subtract.overlays import filled
from hexswarm_coordinator.add_subtract.search import QUICK_POINTS, Placement, best_placement
from hexswarm_coordinator.areas.area import Area, CellArea
from hexswarm_coordinator.groundwork import defaults
from hexswarm_coordinator.groundwork.outline import scaled
from hexswarm_coordinator.groundwork.placement import cells_by_area, spacing_by_area
from hexswarm_coordinator.groundwork.sizing import Unfillable

GAP = math.sqrt(3) - 1
"""How near a drone that follows a ribbon comes to those of the next ribbon, in spacings."""

# Spacings are tried from a little too fine for the fleet to nearly twice that.
_FIRST_SPACING = 0.95
_SPACING_STEP = 1.015
_SPACING_STEPS = 40


@dataclass(frozen=True)
class Layout:
    placement: Placement
    spacing_m: float
    scale: float = 1.0
    warnings: tuple[str, ...] = ()


def least_spacing_m(settings: PlanSettings) -> float:
    """The paper's d for the drone's radius, or more if the separation asks for it."""
    return math.ceil(100 * max(2 * settings.drone_radius_m, settings.separation_m) / GAP) / 100


def lay_out(area: Area | CellArea, settings: PlanSettings, launch_m: Point2 | None) -> Layout:
    if isinstance(area, CellArea):
        spacing_m = _unsized_spacing_m(settings)
        _check_size(len(area.cells), spacing_m)
        found = tuple(breaches(area.cells, area.holes))
        return Layout(Placement((0.0, 0.0), 0.0, area.cells, area.holes, found), spacing_m)
    if area.sized and settings.spacing_m:
        return _at_spacing(area.shape, settings, settings.spacing_m, launch_m)
    if settings.drones:
        return _for_fleet(area, settings, settings.drones, launch_m)
    drones = defaults.DRONES + (settings.spares or 0)
    note = f"Planned for at most {drones} drones. Say how many you have with --drones."
    return replace(_for_fleet(area, settings, drones, launch_m), warnings=(note,))


def _unsized_spacing_m(settings: PlanSettings) -> float:
    return settings.spacing_m or max(defaults.UNSIZED_SPACING_M, least_spacing_m(settings))


def _at_spacing(
    shape: MultiPolygon, settings: PlanSettings, spacing_m: float, launch_m: Point2 | None
) -> Layout:
    _check_size(cells_by_area(filled(shape), spacing_m), spacing_m)
    placement = best_placement(shape, spacing_m, launch_m=launch_m)
    if placement is None:
        raise Unfillable(f"no cell fits in the area at a spacing of {spacing_m:g} m")
    _check_size(len(placement.shape), spacing_m)
    if settings.drones and len(placement.shape) > (most := _flying(settings, settings.drones)):
        smaller = best_placement(shape, spacing_m, most_cells=most, launch_m=launch_m)
        if smaller is not None and not smaller.breaches:
            placement = smaller
    return Layout(placement, spacing_m)


def _for_fleet(area: Area, settings: PlanSettings, drones: int, launch_m: Point2 | None) -> Layout:
    """The finest lattice that has a proper placement, or else the finest that the fleet fills."""
    most = _flying(settings, drones)
    refused = None
    for spacing_m, scale in _finest_first(area, settings, most):
        shape = scaled(area.shape, scale)
        rough = best_placement(shape, spacing_m, most_cells=most, points=QUICK_POINTS)
        if rough is None:
            continue
        if rough.breaches:
            refused = refused or Layout(rough, spacing_m, scale)
            continue
        best = best_placement(shape, spacing_m, most_cells=most, launch_m=launch_m)
        return Layout(rough if best is None or best.breaches else best, spacing_m, scale)
    if refused is None:
        raise Unfillable(f"no lattice that {drones} drones can fill has a cell in the area")
    return refused


def _finest_first(area: Area, settings: PlanSettings, cells: int) -> Iterator[tuple[float, float]]:
    """Pairs of spacing and scale. An area with a size keeps it; one without keeps the spacing."""
    finest = _FIRST_SPACING * spacing_by_area(filled(area.shape), cells)
    for step in range(_SPACING_STEPS):
        if area.sized:
            spacing_m = max(finest, least_spacing_m(settings)) * _SPACING_STEP**step
            yield math.ceil(round(100 * spacing_m, 6)) / 100, 1.0
        else:
            spacing_m = _unsized_spacing_m(settings)
            yield spacing_m, spacing_m / (finest * _SPACING_STEP**step)


def _flying(settings: PlanSettings, drones: int) -> int:
    spares = defaults.spares_among(settings, drones)
    flying = drones - len(SEED_CELLS) - spares
    if flying < 3:
        raise InputError(
            f"--drones {drones} counts the five seeds and the spares ({spares}) too, and "
            "add-subtract needs three more for its first ribbon: give more drones"
        )
    return flying


def _check_size(cells: float, spacing_m: float) -> None:
    if cells + len(SEED_CELLS) > MAX_DRONES:
        raise Unfillable(
            f"at a spacing of {spacing_m:g} m the area and its holes have about {cells:,.0f} "
            f"cells, and the limit is {MAX_DRONES:,} drones"
        )
