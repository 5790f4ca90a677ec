"""Settles the spacing, the fleet and the scale from what the mission gives of them."""

import math
from dataclasses import dataclass, replace

from shapely import MultiPolygon

from hexswarm.errors import InputError
from hexswarm.formats.mission import MAX_DRONES, PlanSettings
from hexswarm_coordinator.areas.area import Area, CellArea
from hexswarm_coordinator.groundwork import defaults
from hexswarm_coordinator.groundwork.outline import cells_shape, scaled
from hexswarm_coordinator.groundwork.placement import (
    Placement,
    Placer,
    TooFine,
    cells_by_area,
    spacing_by_area,
)


class Unfillable(Exception):
    """Says why no lattice can be laid."""


@dataclass(frozen=True)
class Sizing:
    shape: MultiPolygon
    """In metres."""
    placements: list[Placement]
    """All of one spacing, the fullest first."""
    drones: int | None
    """None for as many as it takes."""
    scale: float = 1.0
    warnings: tuple[str, ...] = ()

    @property
    def spacing_m(self) -> float:
        return self.placements[0].spacing_m


def size(area: Area | CellArea, settings: PlanSettings) -> Sizing:
    try:
        sizing = _size(area, settings)
    except TooFine:
        raise Unfillable("the area is too long and thin to lay a lattice on") from None
    cells = len(sizing.placements[0].cells)
    if cells == 0:
        raise Unfillable(f"no cell fits in the area at a spacing of {sizing.spacing_m:g} m")
    _check_fleet(cells, settings, sizing.spacing_m)
    return replace(sizing, placements=[one for one in sizing.placements if one.cells])


def _size(area: Area | CellArea, settings: PlanSettings) -> Sizing:
    if isinstance(area, CellArea):
        cells, spacing_m = sorted(area.cells - area.holes), defaults.unsized_spacing_m(settings)
        _check_fleet(len(cells), settings, spacing_m)
        placement = Placement(spacing_m, (0.0, 0.0), 0.0, cells)
        return Sizing(cells_shape(cells, spacing_m), [placement], settings.drones)
    if area.sized and settings.spacing_m:
        return _at_spacing(area.shape, settings, settings.spacing_m)
    drones = settings.drones or defaults.DRONES + (settings.spares or 0)
    sizing = (_spaced_for if area.sized else _scaled_for)(area.shape, settings, drones)
    if settings.drones is None and sizing.drones:
        note = f"Planned for {drones} drones. Say how many you have with --drones."
        return replace(sizing, warnings=(note,))
    return sizing


def _at_spacing(shape: MultiPolygon, settings: PlanSettings, spacing_m: float) -> Sizing:
    if (cells := cells_by_area(shape, spacing_m)) > MAX_DRONES:
        _check_fleet(round(min(cells, 1e30)), settings, spacing_m)
    flying = flying_of(settings, settings.drones) if settings.drones else None
    return Sizing(shape, Placer(shape, spacing_m).placements(spacing_m, flying), settings.drones)


def _spaced_for(shape: MultiPolygon, settings: PlanSettings, drones: int) -> Sizing:
    flying, least_m = flying_of(settings, drones), defaults.least_spacing_m(settings)
    placer = Placer(shape, max(spacing_by_area(shape, flying), least_m))
    spacing_m = max(_rounded(placer.spacing_for(flying, least_m)), least_m)
    placements = placer.placements(spacing_m, flying)
    while len(placements[0].cells) > flying:  # the true outline holds more than the rough one
        spacing_m = _rounded(spacing_m * 1.02)
        placements = placer.placements(spacing_m, flying)
    cells = len(placements[0].cells)
    if spacing_m > least_m or cells + defaults.spares_for(settings, cells) >= drones:
        return Sizing(shape, placements, drones)
    note = (
        f"The area has no room for {drones} drones: at {least_m:g} m, the least spacing that "
        f"keeps them apart, it holds {cells}. The plan uses as many as fit."
    )
    return Sizing(shape, placements, None, warnings=(note,))


def _scaled_for(shape: MultiPolygon, settings: PlanSettings, drones: int) -> Sizing:
    flying, spacing_m = flying_of(settings, drones), defaults.unsized_spacing_m(settings)
    placer = Placer(shape, spacing_by_area(shape, flying))
    scale = spacing_m / placer.spacing_for(flying, 0.0)
    while True:
        sized = scaled(shape, scale)
        placements = Placer(sized, spacing_m).placements(spacing_m, flying)
        if len(placements[0].cells) <= flying:
            return Sizing(sized, placements, drones, scale)
        scale /= 1.02


def flying_of(settings: PlanSettings, drones: int) -> int:
    spares = defaults.spares_among(settings, drones)
    if spares >= drones:
        raise InputError(
            f"--drones {drones} counts the spares too, and with {spares} of them none is left "
            "to fly: give more drones, or fewer --spares"
        )
    return drones - spares


def _check_fleet(cells: int, settings: PlanSettings, spacing_m: float) -> None:
    needed = cells + defaults.spares_for(settings, cells)
    if needed > MAX_DRONES:
        raise Unfillable(
            f"at a spacing of {spacing_m:g} m the area takes about {needed:,} drones, "
            f"and the limit is {MAX_DRONES:,}"
        )


def _rounded(spacing_m: float) -> float:
    """To four figures, which a person can type."""
    return round(spacing_m, 3 - math.floor(math.log10(spacing_m)))
