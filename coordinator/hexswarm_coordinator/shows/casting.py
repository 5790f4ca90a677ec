"""Gives each shape its drones: its size, its spacing, and where each of them hovers."""

import contextlib
import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from hexswarm.formats.mission import MAX_DRONES, PlanSettings
from hexswarm.geometry.lattice import Floats
from hexswarm_coordinator.groundwork import defaults
from hexswarm_coordinator.groundwork.placement import TooFine
from hexswarm_coordinator.shows.figures import Figure, Filling, footprint_share, tilted
from hexswarm_coordinator.shows.layers import Layers
from hexswarm_coordinator.shows.programme import Act
from hexswarm_coordinator.shows.refusal import Ladder, Refusal

_UNSIZED: list[Ladder] = [[{"spacing_m": None}], [{"width_m": None}]]
"""Either lets the shape fit the fleet."""
_WELL_USED, _SEARCHED = 0.7, 45
_STEP, _TRIED, _WIDENINGS = 1.015, 10, 400


@dataclass(frozen=True)
class Cast:
    act: Act
    points_m: Floats
    """Unless it is on the map, it is centred on x = 0, and its southern edge is on y = 0."""
    spacing_m: float
    filling: Filling


def cast(act: Act, settings: PlanSettings, flying: int | None) -> Cast:
    """With at most `flying` drones, which a shape of given width and spacing need not be told."""
    try:
        pitch, spacing_m = _pitch_and_spacing_m(act, settings, flying or MAX_DRONES)
        filling = act.figure.fill(pitch)
    except TooFine:
        raise Refusal("it is too long and thin to lay a lattice on", _UNSIZED) from None
    count = len(filling.points)
    if not count:
        raise Refusal(f"no drone fits in it at a spacing of {spacing_m:.3g} m", _UNSIZED)
    if count > (flying or MAX_DRONES):
        raise Refusal(
            f"at a spacing of {spacing_m:g} m it takes {count} drones, "
            f"and {flying or MAX_DRONES} fly",
            [[{"drones": count + defaults.spares_for(settings, count)}], *_UNSIZED],
        )
    points_m = tilted(filling.points * (spacing_m / pitch), act.tilt_deg)
    _check_footprints(act, filling, spacing_m, settings)
    low_m, high_m = points_m.min(axis=0), points_m.max(axis=0)
    corner_m = (0.0, 0.0) if act.is_on_the_map else ((low_m[0] + high_m[0]) / 2, low_m[1])
    points_m -= np.array([*corner_m, low_m[2] - settings.altitude_m])
    return Cast(act, points_m, spacing_m, filling)


def _pitch_and_spacing_m(act: Act, settings: PlanSettings, flying: int) -> tuple[float, float]:
    """The same distance, in the figure's units and in metres."""
    figure, least_m = act.figure, defaults.least_spacing_m(settings)
    if act.width_m is None:
        usual_m = (
            settings.envelope.spacing_m
            if isinstance(figure, Layers)
            else defaults.UNSIZED_SPACING_M
        )
        return _pitch_for(figure, flying), settings.spacing_m or max(usual_m, least_m)
    if not settings.spacing_m:
        pitch = _pitch_for(figure, flying)
        spacing_m = pitch * act.width_m / figure.width(pitch)
        share = max(footprint_share(act.tilt_deg, figure.fill(pitch).turn_deg), 0.4)
        if spacing_m * share >= least_m:
            return pitch, spacing_m
        least_m /= share - 1e-9
    spacing_m, pitch = settings.spacing_m or least_m, figure.pitch_for(flying)
    if figure.width(pitch) * spacing_m / act.width_m < figure.pitch_for(4 * MAX_DRONES):
        raise Refusal(f"it takes more than {MAX_DRONES:,} drones", _UNSIZED)
    for _ in range(3):  # the width of a text depends a little on the pitch
        pitch = figure.width(pitch) * spacing_m / act.width_m
    return pitch, spacing_m


def _pitch_for(figure: Figure, drones: int) -> float:
    """The one that uses most of them. The count jumps about, so several are tried."""
    first = figure.pitch_for(drones)

    @cache
    def count(steps: int) -> int:
        return len(figure.fill(first * _STEP**steps).points)

    steps = 0
    for _ in range(3):
        steps += round(math.log(max(count(steps), 0.5) / drones) / math.log(_STEP) / 2)
    steps = next((s for s in range(steps, steps + _WIDENINGS) if count(s) <= drones), steps)
    fitting = [s for s in range(steps - _TRIED // 2, steps + 2) if count(s) <= drones] or [steps]
    if isinstance(figure, Layers) and max(map(count, fitting)) < _WELL_USED * drones:
        with contextlib.suppress(TooFine):  # thin walls fall between the cells at many pitches
            for step in range(steps + _SEARCHED, steps - _SEARCHED, -3):
                fitting += [step] * (count(step) <= drones)
    return first * _STEP ** max(fitting, key=count)


def _check_footprints(act: Act, filling: Filling, spacing_m: float, settings: PlanSettings) -> None:
    least_m = defaults.least_spacing_m(settings)
    share = footprint_share(act.tilt_deg, filling.turn_deg)
    if spacing_m * share >= least_m - 1e-6:
        return
    steepest = max(
        (tilt for tilt in range(90) if spacing_m * footprint_share(tilt, tilt <= 55) >= least_m),
        default=None,
    )
    ladders: list[Ladder] = [[{"tilt_deg": steepest}]] * (steepest is not None and act.tilt_deg > 0)
    if share > 0.1:
        wider = {"spacing_m": math.ceil(10 * least_m / share) / 10}
        ladders.append([dict(wider), {**wider, "width_m": None}])
    raise Refusal(
        f"{f'tilted by {act.tilt_deg:g}°, ' * bool(act.tilt_deg)}its drones would be "
        f"{spacing_m * share:.1f} m apart seen from above, and need {least_m:g} m, "
        "so that none is ever over another",
        ladders or [[{"spacing_m": None}]],
    )
