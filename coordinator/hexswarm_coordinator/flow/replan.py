"""Plans from what is true: who is in the air and where, who can take off, and what is lost.

The heights of drones are levels of the plan's surface.
"""

import contextlib
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
import shapely
from msgspec import Struct
from msgspec.structs import replace
from scipy.spatial import KDTree

from hexswarm.formats.plan import Plan
from hexswarm.geometry.blind import astray_m, below_s
from hexswarm.geometry.chain import launch_centre_m
from hexswarm.geometry.lattice import STEPS, Cell, Floats, Mask, Point3, at_height, centres
from hexswarm.verify.fence import joined
from hexswarm_coordinator.flow.airspace import Airspace
from hexswarm_coordinator.flow.premises import Footing
from hexswarm_coordinator.flow.routes import NoRoute, check_route, route
from hexswarm_coordinator.flow.volume import opened_m
from hexswarm_coordinator.flow.waits import lines, path_shape
from hexswarm_coordinator.groundwork.no_landing import no_landing
from hexswarm_coordinator.groundwork.places import least_gap_m

_SIDESTEP_SPACINGS = 0.15
_MOST_PLACES = 30
"""For each pad, that are looked at as the block is widened."""


class Scene(Struct, frozen=True, kw_only=True):
    stations_m: Mapping[int, Point3]
    """Of the drones in the air."""
    spares_m: Mapping[int, Point3]
    """The pads of those that may take off."""
    seeds_m: Floats
    obstacles_m: Sequence[Point3] = ()
    descending_m: Sequence[Sequence[Point3]] = ()
    """Paths on which a lost drone may still be in the air."""
    adrift_m: Sequence[Point3] = ()
    """From where the wind may be carrying a lost drone, under the swarm."""
    grounded_m: Sequence[Sequence[Point3]] = ()
    """Where other aircraft are on the ground, or may be."""
    homeward: bool = False
    shape: int = 0
    opened: bool = False
    """The shape is widened, so that drones can pass through it."""

    @property
    def aloft_m(self) -> list[Sequence[Point3]]:
        """Wherever a lost drone may be in the air."""
        return [*self.descending_m, *([obstacle_m] for obstacle_m in self.obstacles_m)]


class Sketch(Struct, frozen=True):
    drones: list[int]
    keyframes_m: Floats
    unfilled: list[Cell]


def targets_m(plan: Plan, scene: Scene) -> Floats:
    if scene.opened:
        return opened_m(plan, scene.shape, _launch_m(plan, scene.seeds_m))
    return plan.target_levels_m(scene.shape)


def stranded(plan: Plan, scene: Scene) -> list[int]:
    """The drones in the air that no chain of anchors reaches where they are."""
    reached = Airspace(plan, scene.seeds_m).chain(_rows(scene.stations_m), exact=True).localized
    return [drone for drone, ok in zip(scene.stations_m, reached, strict=True) if not ok]


def replan(plan: Plan, scene: Scene) -> Sketch:
    """Raises `NoRoute` if there is no safe way on."""
    rows = [] if scene.homeward else _in_chain_order(plan, scene)
    if not (rows or scene.homeward):
        raise NoRoute("no target can be localized from the seeds that are left")
    spares_m = chosen_spares_m(plan, scene, len(rows) - len(scene.stations_m))
    pads_m = np.array(plan.pads)
    try:
        return _sketch(plan, scene, {**scene.stations_m, **spares_m}, rows, pads_m)
    except NoRoute:
        if not (spares_m and scene.stations_m):
            raise
        return _sketch(plan, scene, scene.stations_m, rows, pads_m)


def fetch_spares(plan: Plan, scene: Scene) -> Sketch | None:
    """A flight to the launch site, if that gives anchors to a spare which has none where it is.

    The spares of `add-subtract` stand beyond its idle cells, far from both seeds and shape.
    """
    wanted = len(_in_chain_order(plan, scene)) - len(scene.stations_m)
    if not (scene.stations_m and scene.spares_m):
        return None
    seeds_m, spares_m = _launch_m(plan, scene.seeds_m), _rows(scene.spares_m).mean(axis=0)
    for middle_m in ((seeds_m + spares_m) / 2, seeds_m):
        with contextlib.suppress(NoRoute):
            sketch = _sketch(plan, scene, scene.stations_m, [], middle_m[None, :2])
            goals_m = map(tuple, sketch.keyframes_m[-1].tolist())
            there = replace(scene, stations_m=dict(zip(sketch.drones, goals_m, strict=True)))
            if chosen_spares_m(plan, there, wanted):
                return sketch
    return None


def _sketch(
    plan: Plan, scene: Scene, starts: Mapping[int, Point3], rows: list[int], pads_m: Floats
) -> Sketch:
    if not starts:
        raise NoRoute("no drone is left to fly")
    # Leaving out the end of the chain takes an anchor from nobody. A surplus waits above `pads_m`.
    filled = rows[: len(starts)]
    under_shape = [[tuple(at_m)] for at_m in targets_m(plan, scene)[filled].tolist()]
    beside = replace(scene, grounded_m=[*scene.grounded_m, *under_shape])
    homes_m = _homes_m(plan, beside, len(starts) - len(filled), pads_m)
    goals_m = np.vstack([targets_m(plan, scene)[filled], at_height(homes_m, plan.altitude_m)])
    starts_m = _rows(starts)
    # Drones that have stopped in a queue may be closer already, and then must just not close in.
    apart_m = min(plan.envelope.lockstep_m, max(least_gap_m(starts_m) - 0.01, plan.separation_m))
    airspace = Airspace(plan, scene.seeds_m, in_flight=True)
    if scene.obstacles_m:
        aside_m = _stepped_aside_m(plan, goals_m, scene.obstacles_m)
        goals_m = np.where(airspace.barred().holds(aside_m)[:, None], goals_m, aside_m)
    keyframes_m = route(starts_m, goals_m, airspace, apart_m, lenient=True)
    if scene.obstacles_m:
        keyframes_m = _over_obstacles(plan, keyframes_m, scene.obstacles_m)
        check_route(keyframes_m, airspace, apart_m, lenient=True)
    cells = plan.cells(scene.shape)
    unfilled = [] if scene.homeward else sorted(set(cells) - {cells[row] for row in filled})
    return Sketch(list(starts), keyframes_m, unfilled)


def _in_chain_order(plan: Plan, scene: Scene) -> list[int]:
    """The rows of the targets that can be localized, from the seeds outwards."""
    points_m, seeds_m = targets_m(plan, scene), scene.seeds_m
    levels = Airspace(plan, seeds_m).chain(points_m).levels[: len(points_m)]
    from_seeds_m = np.linalg.norm(points_m - _launch_m(plan, seeds_m), axis=1)
    return [row for row in np.lexsort((from_seeds_m, levels)).tolist() if levels[row] > 0]


def chosen_spares_m(plan: Plan, scene: Scene, wanted: int) -> dict[int, Point3]:
    """Where the spares hover after take-off, of those that have clear air above and anchors."""
    if wanted <= 0 or not scene.spares_m:
        return {}
    ups_m = at_height(_rows(scene.spares_m), plan.altitude_m)
    hovering = [[station_m] for station_m in scene.stations_m.values()]
    clear = clear_of(ups_m, hovering, plan.envelope.least_clearance_m)
    clear &= clear_of(ups_m, scene.aloft_m, plan.envelope.keep_away_m)
    clear &= clear_of(ups_m, [[at_m] for at_m in scene.adrift_m], adrift_reach_m(plan))
    drones, ups_m = np.array(list(scene.spares_m))[clear], ups_m[clear]
    # It needs a fix on its pad too, where drones in the air are further away.
    levels, on_pad = (
        Airspace(plan, scene.seeds_m).chain(np.vstack([at_m, _rows(scene.stations_m)])).levels
        for at_m in (ups_m, at_height(ups_m, 0))
    )
    levels = np.where(on_pad > 0, levels, -1)[: len(ups_m)]
    # The planner placed the spares' own pads so that they can take off alone: use them last.
    was_spare = clear_of(ups_m, [[start_m] for start_m in (plan.keyframes or [[]])[0]], 1.0)
    # And those in front first, so that their lines pass over no other.
    to_shape_m = np.linalg.norm((ups_m - targets_m(plan, scene).mean(axis=0))[:, :2], axis=1)
    rows = [row for row in np.lexsort((to_shape_m, levels, was_spare)) if levels[row] > 0][:wanted]
    return {int(drones[row]): tuple(ups_m[row].tolist()) for row in rows}


def _homes_m(plan: Plan, scene: Scene, wanted: int, pads_m: Floats) -> Floats:
    """The free ones of `pads_m` nearest to the seeds. If they are too few, the block is widened."""
    if wanted == 0:
        return pads_m[:0]
    seeds = [[tuple(seed_m)] for seed_m in scene.seeds_m.tolist()]
    pitch_m = min(least_gap_m(np.array(plan.pads)), max(plan.spacing_m, plan.envelope.spacing_m))
    homes_m, ring_m, footing = pads_m[:0], pads_m, Footing(plan.fence, plan.ground)
    forbidden = joined(no_landing(plan)).buffer(plan.envelope.low_m)
    while len(homes_m) < wanted:
        if len(pads_m) > _MOST_PLACES * (len(plan.pads) + _MOST_PLACES):
            raise NoRoute("there is too little ground to land on round the pads")
        free = clear_of(ring_m, scene.aloft_m, plan.envelope.keep_away_m)
        free &= clear_of(ring_m, scene.grounded_m, 0.75 * pitch_m)
        # The planner has left room between the seeds and its own pads, though it may be less.
        is_pad = KDTree(plan.pads).query(ring_m)[0] < 0.01
        free &= is_pad | (clear_of(ring_m, seeds, 0.75 * pitch_m) & ~footing.unfit_for_pads(ring_m))
        free &= is_pad | ~shapely.contains_xy(forbidden, ring_m)
        from_seeds_m = np.linalg.norm(ring_m[free] - _launch_m(plan, scene.seeds_m)[:2], axis=1)
        homes_m = np.vstack([homes_m, ring_m[free][from_seeds_m.argsort()]])
        ring_m = _ring_around(pads_m, pitch_m)
        pads_m = np.vstack([pads_m, ring_m])
    return homes_m[:wanted]


def _ring_around(pads_m: Floats, pitch_m: float) -> Floats:
    around_m = (pads_m[:, None] + centres(STEPS, pitch_m)).reshape(-1, 2)
    around_m = around_m[KDTree(pads_m).query(around_m)[0] > 0.99 * pitch_m]
    doubles = KDTree(around_m).query_pairs(0.99 * pitch_m, output_type="ndarray")[:, 1]
    return np.delete(around_m, doubles, axis=0)


def _stepped_aside_m(plan: Plan, goals_m: Floats, obstacles_m: Sequence[Point3]) -> Floats:
    """A drone that hovered right above an obstacle could not land. Moves such goals a little."""
    gap_m = min(least_gap_m(goals_m), 100.0) if plan.shapes else plan.spacing_m
    goals_m = goals_m.copy()
    most_m = min(_SIDESTEP_SPACINGS * gap_m, gap_m / 2 - plan.separation_m)
    for obstacle_m in obstacles_m:
        away_m = goals_m[:, :2] - obstacle_m[:2] + 1e-6
        distances_m = np.linalg.norm(away_m, axis=1, keepdims=True)
        wanted_m = plan.envelope.cordon_m - distances_m
        goals_m[:, :2] += away_m / distances_m * np.clip(wanted_m, 0, max(most_m, 0))
    return goals_m


def _over_obstacles(plan: Plan, keyframes_m: Floats, obstacles_m: Sequence[Point3]) -> Floats:
    """Lifts each line that passes an obstacle, and lets it down at the end if it is clear there."""
    cruise_m, final_m = keyframes_m[0, :, 2].copy(), keyframes_m[-1].copy()
    legs = [lines(start_m, end_m) for start_m, end_m in pairwise(keyframes_m)]
    for x, y, z in obstacles_m:
        above_m = max(z + plan.envelope.clear_of_layer_m, plan.altitude_m)
        passes = shapely.dwithin(legs, shapely.Point(x, y), plan.envelope.keep_away_m).any(axis=0)
        cruise_m[passes] = np.maximum(cruise_m[passes], above_m)
        stays = ~clear_of(final_m, [[(x, y, z)]], plan.envelope.keep_away_m)
        final_m[stays, 2] = np.maximum(final_m[stays, 2], above_m)
    lifted_m = keyframes_m.copy()
    lifted_m[:, :, 2] = cruise_m
    return np.concatenate([lifted_m, [final_m]])


def adrift_reach_m(plan: Plan) -> float:
    """How far the wind may carry an aircraft without a position before it is down."""
    height_m = plan.altitude_m + plan.surface.most_raised_m
    return astray_m(below_s(height_m, height_m), plan.envelope.wind_mps)


def clear_of(points_m: Floats, paths_m: Sequence[Sequence[Point3]], distance_m: float) -> Mask:
    """Seen from above."""
    shapes = [path_shape(path_m) for path_m in paths_m]
    points = np.asarray(shapely.points(points_m[:, :2]))
    near = shapely.STRtree(shapes).query(points, predicate="dwithin", distance=distance_m)[0]
    return ~np.isin(np.arange(len(points_m)), near)


def _launch_m(plan: Plan, seeds_m: Floats) -> Floats:
    return launch_centre_m(seeds_m, at_height(np.array(plan.pads), 0.0))


def _rows(points_m: Mapping[int, Point3]) -> Floats:
    return np.array(list(points_m.values()), dtype=float).reshape(-1, 3)
