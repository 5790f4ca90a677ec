"""Every line keeps the clearance from the ground and from each obstacle, by the plan's own heights.

So does a drone that has left the plan, and crosses to safe ground at the level of the knee.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import shapely

from hexswarm.formats.plan import Ground, Obstacle, Plan
from hexswarm.geometry.envelope import TOLERANCE_M
from hexswarm.geometry.lattice import Floats, at_height
from hexswarm.geometry.surface import Surface
from hexswarm.verify.fence import joined

_STEP_M, _MOST_STEPS = 0.5, 4000
PAD_M = 2.0
"""The distance over which a pad's slope is taken."""


def ground_faults(plan: Plan) -> list[str]:
    """The first of each kind. The plan must be in form."""
    if plan.ground is None:
        return []
    obstacles = Obstacles(plan.surface, plan.ground.obstacles)
    faults = dict(_standing_faults(plan, plan.ground, obstacles))
    for leg, ends_m in enumerate(pairwise(plan.keyframe_levels_m())):
        for row, (start_m, end_m) in enumerate(zip(*ends_m, strict=True)):
            steps = min(math.ceil(math.dist(start_m, end_m) / _STEP_M), _MOST_STEPS)
            along_m = np.linspace(start_m, end_m, steps + 1)
            for kind, fault in _line_faults(plan, plan.ground, obstacles, along_m):
                where = f"between keyframes {leg} and {leg + 1}"
                faults.setdefault(kind, f"the drone of row {row} {fault} {where}")
    return list(faults.values())


class Obstacles:
    def __init__(self, surface: Surface, obstacles: Sequence[Obstacle]) -> None:
        self._surface, self._names = surface, [one.name for one in obstacles]
        self._shapes = np.array([joined(one.polygons) for one in obstacles], dtype=object)
        self._heights_m = np.array([one.height_m or math.inf for one in obstacles])
        self._tree = shapely.STRtree(self._shapes)

    def within(self, points_m: Floats, distance_m: float) -> set[tuple[int, str]]:
        """Rows of true positions, each with one that it is neither so far beside nor above."""
        points = np.asarray(shapely.points(points_m[:, :2]))
        rows, near = self._tree.query(points, "dwithin", distance_m)
        ways = shapely.shortest_line(self._shapes[near], points[rows])
        feet_m = self._surface.grounds_m(shapely.get_coordinates(ways)[::2])
        low = points_m[rows, 2] < feet_m + self._heights_m[near] + distance_m
        return {(int(row), self._names[one]) for row, one in zip(rows[low], near[low], strict=True)}


def _too_near(obstacles: Obstacles, ground: Ground, points_m: Floats) -> str:
    """The name of one, or nothing."""
    return min(obstacles.within(points_m, ground.clearance_m - TOLERANCE_M), default=(0, ""))[1]


def _standing_faults(plan: Plan, ground: Ground, obstacles: Obstacles) -> Iterator[tuple[str, str]]:
    pads_m = plan.surface.lifted(at_height(np.array(plan.pads), 0.0))
    if name := _too_near(obstacles, ground, pads_m):
        yield "pad", f"a pad is within {ground.clearance_m:g} m of the obstacle {name}"
    slopes_deg = np.degrees(np.arctan(plan.surface.slopes(pads_m, PAD_M)))
    if slopes_deg.max() > ground.max_slope_deg + 0.5:
        steep = f"{slopes_deg.max():.0f}°, and the limit is {ground.max_slope_deg:g}°"
        yield "slope", f"pad {slopes_deg.argmax()} stands on a slope of {steep}"


def _line_faults(
    plan: Plan, ground: Ground, obstacles: Obstacles, along_m: Floats
) -> Iterator[tuple[str, str]]:
    surface, kept = plan.surface, f"within {ground.clearance_m:g} m of"
    true_m = surface.lifted(along_m)
    if surface.clearances_m(true_m).min() < ground.clearance_m - TOLERANCE_M:
        yield "ground", f"comes {kept} the ground"
    if along_m[:, 2].min() < plan.altitude_m - TOLERANCE_M:
        yield "level", "is below the plan's altitude, where landing drones pass,"
    if name := _too_near(obstacles, ground, true_m):
        yield name, f"comes {kept} the obstacle {name}"
    elif name := _too_near(
        obstacles, ground, surface.lifted(at_height(along_m, ground.heights.knee_m))
    ):
        yield name, f"could not duck or leave the swarm without coming {kept} the obstacle {name}"
