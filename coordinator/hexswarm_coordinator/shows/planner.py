"""From a programme to its verdict."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from msgspec.structs import replace

from hexswarm.formats.mission import PlanSettings
from hexswarm.formats.plan import PLAN_VERSION, SHAPES_VERSION, Plan, Shape
from hexswarm.geometry.lattice import Floats, Point3, at_height, nearest_cell
from hexswarm_coordinator.flow.routes import NoRoute
from hexswarm_coordinator.geo import frame_at, rotate
from hexswarm_coordinator.groundwork import defaults
from hexswarm_coordinator.groundwork.fence import Limits, placed
from hexswarm_coordinator.groundwork.navigation import Source
from hexswarm_coordinator.groundwork.sizing import flying_of
from hexswarm_coordinator.groundwork.verdict import Verdict
from hexswarm_coordinator.shows.casting import READABLE, TOO_FEW, Cast, Miscast, cast
from hexswarm_coordinator.shows.programme import Programme
from hexswarm_coordinator.shows.stage import staged

_LONGER = (1.0, 1.3, 1.7, 2.2, 3.0, 4.5)
"""Ranges that are tried in turn, until one bridges all gaps."""
_CEILING_M = 120.0


def plan_show(
    programme: Programme, settings: PlanSettings, limits: Limits | None, source: Source
) -> Verdict:
    acts = programme.acts
    name = ", ".join(act.name for act in acts)
    is_sized = bool(settings.spacing_m) and all(act.width_m for act in acts)
    drones = settings.drones or (None if is_sized else defaults.DRONES + (settings.spares or 0))
    warnings = [note for act in acts if act.area for note in act.area.warnings]
    if drones and not settings.drones:
        warnings.append(f"Planned for {drones} drones. Say how many you have with --drones.")
    casts = []
    for number, act in enumerate(acts, start=1):
        try:
            casts.append(cast(act, settings, drones and flying_of(settings, drones)))
            warnings += _notes(casts[-1], settings)
        except Miscast as error:
            which = f"shape {number}, " * (len(acts) > 1) + act.name
            return Verdict(
                feasible=False, name=name, reasons=[f"{which}: {error}"], advice=[error.remedy]
            )
    flying = max(len(one.points_m) for one in casts)
    drones = drones or flying + defaults.spares_for(settings, flying)
    plan = _unstaged(programme, casts, settings, limits, name, rtk=source == "rtk")
    pitch_m = defaults.pad_spacing_m(settings, math.inf, without_gnss=source == "swarm")
    shapes_m, reason = [plan.targets_m(shape) for shape in range(len(casts))], ""
    for range_m in _ranges_m(plan.range_m, settings):
        try:
            plan = staged(replace(plan, range_m=range_m), shapes_m, drones, settings, pitch_m)
        except NoRoute as error:
            reason = reason or str(error)
            continue
        if reason and settings.range_m:
            advice = f"Use `--range {range_m:g}`, or leave it out."
            return Verdict(feasible=False, name=name, reasons=[reason], advice=[advice])
        plan = _on_its_lattice(plan, casts[0], limits) if _is_flat(plan) else plan
        return Verdict(feasible=True, name=name, plan=plan, warnings=warnings)
    advice = "Leave out --launch, plan.seeds and plan.pad_spacing_m, or use more --drones."
    return Verdict(feasible=False, name=name, reasons=[reason], advice=[advice])


def _ranges_m(first_m: float, settings: PlanSettings) -> Iterator[float]:
    yield first_m
    from_m = max(first_m, 1.5 * settings.altitude_m)
    longer_m = (float(math.ceil(from_m * times)) for times in _LONGER[1:])
    yield from (
        one_m
        for one_m in longer_m
        if one_m <= max(defaults.LONGEST_RANGE_M, 2 * first_m * bool(settings.range_m))
    )


def _notes(one: Cast, settings: PlanSettings) -> Iterator[str]:
    letters, name = getattr(one.act.figure, "letters", 0), one.act.name
    if letters and (each := len(one.points_m) / letters) < READABLE:
        words = (
            f"{len(one.points_m)} drones are too few for it to be read: a letter takes {READABLE}"
        )
        enough = READABLE * letters + defaults.spares_for(settings, READABLE * letters)
        remedy = f"Use `--drones {enough + letters}`, or fewer letters"
        if one.act.width_m:
            remedy += ", and leave out its width"
        if each < TOO_FEW and not settings.allow_partial:
            raise Miscast(words, f"{remedy}.")
        yield f"{name}: {words}. {remedy}."
    if empty := one.filling.empty_letters:
        yield f"{name}: {' '.join(empty)} is too small to get a drone, and is left out."
    if (top_m := one.points_m[:, 2].max()) > max(_CEILING_M, settings.altitude_m):
        yield f"{name} reaches up to {top_m:.0f} m. Many countries allow {_CEILING_M:g} m."


def _unstaged(
    programme: Programme,
    casts: Sequence[Cast],
    settings: PlanSettings,
    limits: Limits | None,
    name: str,
    *,
    rtk: bool,
) -> Plan:
    frame, spacings_m = programme.frame, [one.spacing_m for one in casts]
    mapped = [one.act.area for one in casts if one.act.area and one.act.is_on_the_map]
    # A drawing is centred on the origin, which `--at` or an area puts on the map.
    depth_m = max(
        (one.points_m[:, 1].max() for one in casts if not one.act.is_on_the_map), default=0
    )
    shapes = [
        Shape(
            _points(one.points_m - (0, depth_m / 2 * (not one.act.is_on_the_map), 0)),
            one.act.hold_s,
            one.act.name,
        )
        for one in casts
    ]
    return Plan(
        version=SHAPES_VERSION,
        name=name,
        strategy="flow",
        spacing_m=round(min(spacings_m), 4),
        range_m=defaults.range_m(settings, max(*spacings_m, defaults.UNSIZED_SPACING_M)),
        speed_mps=settings.speed_mps,
        altitude_m=settings.altitude_m,
        separation_m=settings.separation_m,
        frame=frame,
        seeds=[],
        pads=[],
        targets=[],
        shapes=shapes,
        outline=[polygon for area in mapped for polygon in placed(area, frame)],
        fence=limits.fence_in(frame) if limits else None,
        rtk=rtk,
    )


def _is_flat(plan: Plan) -> bool:
    return len(plan.shapes) == 1 and bool(np.ptp(plan.targets_m()[:, 2]) < 1e-6)


def _on_its_lattice(plan: Plan, one: Cast, limits: Limits | None) -> Plan:
    """As a plan of the first version, which released programs can fly."""
    origin_m, turn_deg = plan.targets_m()[0, :2], one.filling.turn_deg
    frame = frame_at(
        (origin_m[0].item(), origin_m[1].item()),
        turn_deg,
        plan.frame.origin if plan.frame.geographic else None,
    )

    def moved(points_m: Floats) -> Floats:
        return np.column_stack([rotate(points_m[:, :2] - origin_m, -turn_deg), points_m[:, 2]])

    return replace(
        plan,
        version=PLAN_VERSION,
        frame=frame,
        spacing_m=one.spacing_m,
        shapes=[],
        targets=[
            nearest_cell((x, y), one.spacing_m) for x, y, _ in moved(plan.targets_m()).tolist()
        ],
        seeds=_points(moved(np.reshape(plan.seeds, (-1, 3)))),
        pads=[(x, y) for x, y, _ in _points(moved(at_height(np.array(plan.pads), 0.0)))],
        keyframes=[_points(moved(np.array(keyframe))) for keyframe in plan.keyframes],
        fence=limits.fence_in(frame) if limits else None,
    )


def _points(points_m: Floats) -> list[Point3]:
    return [(x, y, z) for x, y, z in points_m.round(4).tolist()]
