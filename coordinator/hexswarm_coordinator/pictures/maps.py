"""Pictures of a verdict, and of where the drones ended."""

from itertools import chain, cycle, pairwise
from pathlib import Path

import numpy as np
from PIL import Image

from hexswarm.errors import InputError
from hexswarm.formats.plan import Plan, Polygon
from hexswarm.geometry.approach import closest_pair
from hexswarm.geometry.lattice import Floats, Mask, at_height, centres
from hexswarm_coordinator.areas.area import Area
from hexswarm_coordinator.groundwork.figures import (
    duration,
    flight_s,
    headline,
    most_targets,
    spares,
)
from hexswarm_coordinator.groundwork.outline import area_frame, polygons_in, simplified
from hexswarm_coordinator.groundwork.places import gaps_m, nearest
from hexswarm_coordinator.groundwork.scenery import Scenery, scenery_of
from hexswarm_coordinator.groundwork.verdict import Verdict
from hexswarm_coordinator.pictures import sky
from hexswarm_coordinator.pictures.canvas import PAPER, Canvas, Mark, save

_VIEW_PX, _MOST_VIEWS = 340, 12
_LAND = "#e6f1e1"
_SHORE = Mark("line", "#6f9a68")
_FENCE = Mark("line", "#b3261e")
_KEEP_OUT = Mark("line", "#8e44ad")
_CONTOUR = Mark("line", "#b39b78")
_OBSTACLE, _UNDER_OBSTACLE, _MOST_LABELS = Mark("line", "#5b4220"), "#d9c7a6", 30
_ROUTE = Mark("line", "#c3d0e0")
_RIBBONS = (Mark("line", "#7aa6d6"), Mark("line", "#e0a458"), Mark("line", "#a58fd0"))
_DRONE = Mark("dot", "#1659a8")
_TARGET = Mark("ring", "#7c93b0")
_PAD = Mark("square", "#6b7280")
_SPARE = Mark("ring", "#0b7a6b")
_SEED = Mark("triangle", "#f59e0b")
_FAULT = Mark("cross", "#d11a2a")


def check_picture_path(path: Path) -> None:
    if path.suffix.lower() != ".png":
        raise InputError(f"{path}: a picture is a PNG, so its name must end in .png")


def draw_plan(verdict: Verdict, path: Path) -> None:
    plan = verdict.plan
    if plan is None:
        _draw_area(verdict, path)
        return
    marked_m = centres(dict.fromkeys(one.cell for one in verdict.marked), plan.spacing_m)
    canvas = sheet(plan, marked_m, headline(verdict), verdict.reasons or [_figures(plan)])
    for before, after in pairwise(plan.keyframes[: plan.shape_keyframes()[0] + 1]):
        for line_m in zip(before, after, strict=False):
            canvas.line(np.array(line_m), _ROUTE, 0.5, "line")
    for ribbon, mark in zip(plan.ribbons, cycle(_RIBBONS)):
        canvas.line(centres(ribbon, plan.spacing_m), mark, 3, "ribbon")
    radius = dot_radius(canvas, plan.spacing_m)
    label = "target of the first shape" if plan.last_shape else "target"
    canvas.marks(plan.targets_m(), _DRONE, radius, label)
    _draw_site(canvas, plan, with_spares=verdict.feasible)
    label = "dropped" if verdict.marked == plan.dropped else "at fault"
    canvas.marks(marked_m, _FAULT, max(radius * 1.2, 4), label)
    names = [f"{n + 1}. {one.name}" for n, one in enumerate(plan.shapes)] or [""] * len(plan.colors)
    shapes = [(name, _lit(plan, n, plan.targets_m(n))) for n, name in enumerate(names)]
    save(_with_views(canvas, plan, shapes[:_MOST_VIEWS]), path)


def draw_result(plan: Plan, final_m: Floats, path: Path, caption: str) -> None:
    """`final_m` has the true `x, y, z` of every aircraft, at the end of a run."""
    title, *notes = caption.splitlines() or [""]
    aloft = plan.surface.clearances_m(final_m) > plan.altitude_m / 2
    targets_m = plan.targets_m(plan.last_shape)
    empty = gaps_m(targets_m, final_m[aloft]) > plan.spacing_m / 2
    canvas = sheet(plan, final_m[:, :2], title, notes)
    radius = dot_radius(canvas, plan.spacing_m)
    canvas.marks(targets_m, _TARGET, radius * 1.5, "target")
    canvas.marks(final_m[aloft], _DRONE, radius * 0.8, "in the air")
    canvas.marks(final_m[~aloft], _PAD, min(radius, 4), "on the ground")
    canvas.marks(np.reshape(plan.seeds, (-1, 3)), _SEED, 6, "seed")
    if aloft.any():  # after a round trip, every target is rightly empty
        canvas.marks(targets_m[empty], _FAULT, radius, "empty")
    is_show = (plan.shapes or plan.colors) and aloft.any()
    shown = [("", _lit(plan, plan.last_shape, final_m[aloft]))] if is_show else []
    save(_with_views(canvas, plan, shown), path)


def _lit(plan: Plan, shape: int, drones_m: Floats) -> dict[str, Floats]:
    """Each has the colour of the target that it is on."""
    if not plan.colors:
        return {sky.LIGHT: drones_m}
    found = zip(*nearest(drones_m, plan.targets_m(shape)), strict=True)
    colours = plan.colors[shape]
    return sky.by_colour(
        drones_m,
        [colours[row] if gap_m < plan.spacing_m / 2 else "#000000" for gap_m, row in found],
    )


def _with_views(
    canvas: Canvas, plan: Plan, shapes: list[tuple[str, dict[str, Floats]]]
) -> Image.Image:
    """The map, and under it each shape from the air and from the ground."""
    image = canvas.finish(north=plan.frame.geographic)
    if not shapes:
        return image
    size, pads_m = (image.width // 2, _VIEW_PX), at_height(np.array(plan.pads), 0.0)
    views = [
        sky.draw_sky(
            plan, camera, size, {sky.PARKED: pads_m, **lit}, np.vstack([*lit.values()]), title
        )
        for name, lit in shapes
        for camera, title in (
            (sky.from_the_air(plan, 25), name[:30]),
            (sky.from_the_ground(plan), ""),
        )
    ]
    return sky.stacked([image, sky.stacked(views, across=2)])


def _figures(plan: Plan) -> str:
    return (
        f"{plan.strategy}: {most_targets(plan)} targets {plan.spacing_m:.4g} m apart, "
        f"{'from' if plan.shapes else 'at'} a height of {plan.altitude_m:g} m. "
        f"Radio range {plan.range_m:,.0f} m. Allow {duration(flight_s(plan))} to form."
    )


def sheet(plan: Plan, also_m: Floats, title: str, notes: list[str]) -> Canvas:
    """The area and the fence, with room for the whole plan."""
    points = [*chain(*chain(*plan.outline)), *plan.pads, *(seed[:2] for seed in plan.seeds)]
    extent_m = np.vstack([np.reshape(points, (-1, 2)), plan.all_targets_m()[:, :2], also_m])
    if scenery := scenery_of(plan):
        extent_m = np.vstack([extent_m, *(contour.points for contour in scenery.contours)])
    canvas = Canvas(extent_m, plan.frame.rotation_deg, title, notes)
    _draw_land(canvas, plan.outline)
    if scenery:
        _draw_scenery(canvas, scenery)
    if plan.fence:
        for ring in chain(*plan.fence.inside):
            canvas.line(np.array([*ring, ring[0]]), _FENCE, 2, "fence")
        for ring in chain(*plan.fence.keep_out):
            canvas.line(np.array([*ring, ring[0]]), _KEEP_OUT, 3, "keep out")
    return canvas


def _draw_scenery(canvas: Canvas, scenery: Scenery) -> None:
    for contour in scenery.contours:
        points_m = np.array(contour.points)
        canvas.line(points_m, _CONTOUR, 0.8, "contour")
        canvas.note(points_m[len(points_m) // 5], f"{contour.elevation_m:g}", _CONTOUR.colour)
    for obstacle in scenery.obstacles:
        for rings in obstacle.polygons:
            if len(rings) == 1:
                canvas.fill(np.array(rings[0]), _UNDER_OBSTACLE)
            for ring in rings:
                canvas.line(np.array(ring), _OBSTACLE, 2.5, "obstacle")
        if len(scenery.obstacles) <= _MOST_LABELS:
            canvas.note(np.array(obstacle.at), obstacle.label, _OBSTACLE.colour)


def _draw_land(canvas: Canvas, polygons: list[Polygon]) -> None:
    rings = [(np.array(ring), index) for one in polygons for index, ring in enumerate(one) if ring]
    # The widest first, so that an island is drawn after the pond that it lies in.
    for ring_m, index in sorted(rings, key=lambda ring: -np.ptp(ring[0][:, 0])):
        canvas.fill(ring_m, PAPER if index else _LAND)
        canvas.line(ring_m, _SHORE, 1.5)


def _draw_site(canvas: Canvas, plan: Plan, with_spares: bool) -> None:
    pads_m = np.reshape(plan.pads, (-1, 2))
    is_spare: Mask = np.zeros(len(pads_m), dtype=bool)
    if with_spares and spares(plan):
        starts_m = (
            np.array(plan.keyframes[0])[:, :2]
            if plan.keyframes
            else centres((move[0] for move in plan.moves), plan.spacing_m)
        )
        is_spare = gaps_m(pads_m, starts_m) > plan.separation_m / 2
    gap_m = min(closest_pair(pads_m, pads_m)[0], plan.spacing_m)
    radius = min(dot_radius(canvas, gap_m) * 1.2, 6)
    canvas.marks(pads_m[~is_spare], _PAD, radius, "pad")
    canvas.marks(pads_m[is_spare], _SPARE, radius * 1.3, "spare")
    canvas.marks(np.reshape(plan.seeds, (-1, 3)), _SEED, 6, "seed")


def _draw_area(verdict: Verdict, path: Path) -> None:
    """There is no lattice to show, but the user can see how the file was read."""
    area, polygons = verdict.area, []
    if isinstance(area, Area):
        frame = area_frame(area)
        polygons = polygons_in(frame, simplified(area.shape, area.shape.length / 1e4), frame)
    extent_m = np.array([*chain(*chain(*polygons))] or [(0.0, 0.0), (10.0, 1.0)])
    canvas = Canvas(extent_m, 0.0, headline(verdict), verdict.reasons)
    _draw_land(canvas, polygons)
    sized = isinstance(area, Area) and area.sized
    on_the_map = isinstance(area, Area) and area.centre is not None
    save(canvas.finish(scale_bar=sized, north=on_the_map), path)


def dot_radius(canvas: Canvas, gap_m: float) -> float:
    return float(np.clip(0.24 * gap_m * canvas.px_per_m, 1.5, 8))
