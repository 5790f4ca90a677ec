"""What must hold of any plan before its geometry can be judged."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import numpy as np

from hexswarm.formats.mission import MAX_DRONES, MAX_SHAPES
from hexswarm.formats.plan import GROUND_VERSION, SHAPES_VERSION, Plan
from hexswarm.geometry.approach import closest_pair

_FARTHEST = 1e8


def form_faults(plan: Plan) -> list[str]:
    return list(_unsound_numbers(plan)) or list(_unsound_lists(plan))


def sane(points: Iterable[Sequence[float]]) -> bool:
    return all(abs(value) <= _FARTHEST for point in points for value in point)


def _unsound_numbers(plan: Plan) -> Iterator[str]:
    for key in ("spacing_m", "range_m", "speed_mps", "altitude_m", "separation_m"):
        if not 0 < getattr(plan, key) <= _FARTHEST:
            yield f"{key} is not a positive, finite number"
    points: dict[str, Iterable[Sequence[float]]] = {
        "frame": [(*plan.frame.origin, plan.frame.rotation_deg, plan.frame.elevation_m or 0)],
        "seeds": plan.seeds,
        "pads": plan.pads,
        "targets": plan.targets,
        "dropped": (dropped.cell for dropped in plan.dropped),
        "shapes": chain(*(shape.points for shape in plan.shapes)),
        "keyframes": chain(*plan.keyframes),
        "moves": chain(*plan.moves),
        "ribbons": chain(*plan.ribbons),
        "outline": chain(*chain(*plan.outline)),
        "no_landing": chain(*chain(*(plan.no_landing or []))),
    }
    if fence := plan.whole_fence:
        rings = list(chain(*fence.inside, *fence.keep_out))
        points["fence"] = chain(*rings, [(fence.margin_m,)])
        polygons = fence.inside + fence.keep_out
        if not all(polygons) or any(len(set(ring)) < 3 for ring in rings):
            yield "the fence has a polygon without three corners"
        if fence.margin_m < 0:
            yield "the fence's margin is negative"
    if plan.ground:
        polygons = [polygon for one in plan.ground.obstacles for polygon in one.polygons]
        points["obstacles"] = chain(*chain(*polygons))
        if not all(rings and min(len(set(ring)) for ring in rings) >= 3 for rings in polygons):
            yield "an obstacle has a polygon without three corners"
    if not all(rings and min(map(len, rings)) >= 3 for rings in plan.no_landing or []):
        yield "no_landing has a polygon without three corners"
    for key, values in points.items():
        if not sane(values):
            yield f"{key} holds a number beyond {_FARTHEST:g}"
    lon, lat = plan.frame.origin
    if plan.frame.geographic and not (abs(lon) <= 180 and abs(lat) <= 90):
        yield "the frame's origin is not a longitude and a latitude"


def _unsound_lists(plan: Plan) -> Iterator[str]:
    counts = [len(plan.cells(shape)) for shape in range(plan.last_shape + 1)]
    if plan.colors and [*map(len, plan.colors)] != counts:
        yield "colors does not have one colour for each target of each shape"
    sizes = [len(shape.points) for shape in plan.shapes]
    if len(sizes) > MAX_SHAPES:
        yield f"it has more than {MAX_SHAPES} shapes"
        return
    if max(len(plan.pads), len(plan.targets), len(plan.seeds), *sizes) > MAX_DRONES:
        yield f"it has more than {MAX_DRONES} pads, targets or seeds"
        return
    if plan.rtk and (plan.seeds or plan.strategy != "flow"):
        yield "it is for RTK, and so must be a flow plan without seeds"
    if len(plan.seeds) < 3 and not plan.rtk:
        yield f"it has {len(plan.seeds)} seeds, and needs three"
    if plan.moves if plan.strategy == "flow" else plan.keyframes:
        yield f"it has the other strategy's flight, and says that it is {plan.strategy}"
    if plan.ground or plan.version == GROUND_VERSION:
        if not (plan.ground and plan.version == GROUND_VERSION and plan.strategy == "flow"):
            yield f"ground belongs in a flow plan of version {GROUND_VERSION}, which must have it"
    elif bool(sizes) != (plan.version == SHAPES_VERSION) or (sizes and plan.strategy != "flow"):
        yield f"shapes belong in a flow plan of version {SHAPES_VERSION}, which must have some"
    if not all(sizes or [plan.targets]):
        yield "a shape has no points" if sizes else "it has no targets"
    cells = Counter([*plan.targets, *(dropped.cell for dropped in plan.dropped)])
    if twice := [cell for cell, count in cells.items() if count > 1]:
        yield f"cell {list(twice[0])} is listed twice among the targets and dropped cells"
    pads_m = np.array(plan.pads).reshape(-1, 2)
    gap_m, first, second = closest_pair(pads_m, pads_m)
    if gap_m < plan.separation_m:
        yield (
            f"pads {first} and {second} are {gap_m:.2f} m apart, "
            f"under the separation of {plan.separation_m:g} m"
        )
