"""From a programme to its verdict."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import shapely
from msgspec.structs import replace

from hexswarm.formats.mission import MAX_DRONES, PlanSettings
from hexswarm.formats.plan import GROUND_VERSION, PLAN_VERSION, SHAPES_VERSION, Plan, Shape
from hexswarm.geometry.lattice import Floats, Point3, at_height, nearest_cell
from hexswarm_coordinator.areas.solids import Solid
from hexswarm_coordinator.flow.planner import patch_for
from hexswarm_coordinator.geo import frame_at, rotate
from hexswarm_coordinator.groundwork import defaults, land
from hexswarm_coordinator.groundwork.fence import Limits, cut_in, placed
from hexswarm_coordinator.groundwork.navigation import Source
from hexswarm_coordinator.groundwork.sizing import flying_of
from hexswarm_coordinator.groundwork.verdict import Verdict
from hexswarm_coordinator.shows.casting import Cast, cast
from hexswarm_coordinator.shows.colours import colours_of
from hexswarm_coordinator.shows.legibility import check_letters, letter_warnings
from hexswarm_coordinator.shows.programme import Programme
from hexswarm_coordinator.shows.refusal import Ladder, Refusal
from hexswarm_coordinator.shows.stage import Barred, Unstaged, staged

_FLAT_M = 1e-6
_LONGER = (1.0, 1.3, 1.7, 2.2, 3.0, 4.5, 6.5, 10.0, 15.0)
"""Ranges that are tried in turn, until one bridges all gaps."""


def plan_show(
    programme: Programme, settings: PlanSettings, limits: Limits | None, source: Source
) -> Verdict:
    """A yes that is still to be verified. Raises `Refusal`."""
    acts = programme.acts
    is_sized = bool(settings.spacing_m) and all(act.width_m for act in acts)
    drones = settings.drones or (None if is_sized else defaults.DRONES + (settings.spares or 0))
    warnings = [note for act in acts for note in act.warnings]
    if drones and not settings.drones:
        warnings.append(f"Planned for {drones} drones. Say how many you have with --drones.")
    casts = []
    for shape, act in enumerate(acts):
        try:
            casts.append(cast(act, settings, drones and flying_of(settings, drones)))
        except Refusal as no:
            raise Refusal(f"{programme.title(shape)}: {no}", no.ladders, shape) from None
    flying = max(len(one.points_m) for one in casts)
    drones = drones or flying + defaults.spares_for(settings, flying)
    check_letters(programme, casts, settings, drones)
    plan = _unstaged(programme, casts, settings, limits, rtk=source == "rtk")
    pitch_m = defaults.pad_spacing_m(settings, without_gnss=source == "swarm")
    is_flat, hull = _is_flat(plan), shapely.MultiPoint(plan.all_targets_m()[:, :2]).convex_hull
    if patch := patch_for(limits, plan.frame, hull, settings, drones, plan.range_m):
        plan, warnings = _over_the_ground(patch.under(plan, plan.frame)), warnings + patch.warnings
    cuts = [cut for act in acts if act.is_on_the_map for cut in cut_in(act.area, plan.frame)]
    failures: list[Unstaged] = []
    for range_m in _ranges_m(plan.range_m, settings):
        try:
            plan = staged(replace(plan, range_m=range_m), drones, settings, pitch_m, cuts)
        except Barred as failure:
            if not (limits and plan.fence):
                raise Refusal(str(failure), [[{"launch": None}]], failure.shape) from None
            # Laid out without the fence, it shows where the two meet.
            free = plan_show(programme, settings, limits.unfenced, source).plan
            assert free is not None
            plan = replace(free, fence=limits.fence_in(free.frame))
            return Verdict(feasible=False, name=programme.name, plan=plan, reasons=[str(failure)])
        except Unstaged as failure:
            failures.append(failure)
            continue
        if failures and settings.range_m:
            raise Refusal(str(failures[0]), [[{"range_m": range_m}]])
        warnings += letter_warnings(casts, settings, drones) + _height_warnings(casts, settings)
        plan = _on_its_lattice(plan, casts[0], limits) if is_flat else plan
        return Verdict(feasible=True, name=programme.name, plan=plan, warnings=warnings)
    raise _unroutable(failures[0 if settings.range_m else -1], casts, settings, drones)


def _unroutable(
    failure: Unstaged, casts: Sequence[Cast], settings: PlanSettings, drones: int
) -> Refusal:
    reason = str(failure)
    given = ("launch", "seeds", "pad_spacing_m", "spacing_m", "range_m", "width_m")
    ladders: list[Ladder] = [[{key: None}] for key in given]
    if failure.shape is not None:
        one = casts[failure.shape]
        wide_m, deep_m, tall_m = np.ptp(one.points_m, axis=0)
        reason += (
            f". {one.act.name} would be {wide_m:,.0f} m wide, {deep_m:,.0f} m deep and "
            f"{tall_m:,.0f} m tall"
        )
        if isinstance(one.act.subject, Solid) and tall_m > max(wide_m, deep_m):
            reason += ", since no drone may be over another"
            laid_down = 0 if (one.act.shape.tilt_deg or 0) > 45 else 90
            ladders.insert(0, [{"tilt_deg": laid_down}])
    ladders.append([{"drones": min(times * drones, MAX_DRONES)} for times in (2, 4)])
    return Refusal(reason, ladders, failure.shape)


def _ranges_m(first_m: float, settings: PlanSettings) -> Iterator[float]:
    yield first_m
    from_m = max(first_m, 1.5 * settings.altitude_m)
    longer_m = (float(math.ceil(from_m * times)) for times in _LONGER[1:])
    yield from (
        one_m
        for one_m in longer_m
        if one_m <= max(defaults.LONGEST_RANGE_M, 2 * first_m * bool(settings.range_m))
    )


def _height_warnings(casts: Sequence[Cast], settings: PlanSettings) -> list[str]:
    return [
        f"{one.act.name} reaches up to {top_m:.0f} m. "
        f"Many countries allow {defaults.CEILING_M:g} m."
        for one in casts
        if (top_m := one.points_m[:, 2].max()) > max(defaults.CEILING_M, settings.altitude_m)
    ]


def _unstaged(
    programme: Programme,
    casts: Sequence[Cast],
    settings: PlanSettings,
    limits: Limits | None,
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
        name=programme.name,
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
        colors=[colours_of(one.act.shape, one.act.area, one.filling.points) for one in casts]
        if any(one.act.shape.color for one in casts)
        else [],
        outline=[polygon for area in mapped for polygon in placed(area, frame)],
        fence=limits.fence_in(frame) if limits else None,
        rtk=rtk,
    )


def _over_the_ground(plan: Plan) -> Plan:
    """A flat shape follows it. Any other keeps its form, and is lifted until all of it is clear."""
    shapes = []
    for index, shape in enumerate(plan.shapes):
        points_m = plan.targets_m(index)
        lowest_m = plan.surface.lifted(at_height(points_m, plan.altitude_m))
        if np.ptp(points_m[:, 2]) > _FLAT_M:
            lowest_m = points_m + np.array([0, 0, (lowest_m - points_m)[:, 2].max()])
        shapes.append(replace(shape, points=_points(lowest_m)))
    return replace(plan, shapes=shapes)


def _is_flat(plan: Plan) -> bool:
    return len(plan.shapes) == 1 and bool(np.ptp(plan.targets_m()[:, 2]) < _FLAT_M)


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
        version=GROUND_VERSION if plan.ground else PLAN_VERSION,
        frame=replace(frame, elevation_m=plan.frame.elevation_m),
        ground=land.moved(plan.ground, plan.frame, frame) if plan.ground else None,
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
