"""A `flow` plan starts above pads, ends on its targets, and keeps drones apart and localized."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from hexswarm.formats.plan import Plan
from hexswarm.geometry.approach import closest_pair
from hexswarm.geometry.chain import chain
from hexswarm.geometry.envelope import TOLERANCE_M
from hexswarm.geometry.lattice import Floats, Mask

_FIRST_CUTS = 8
_FINEST_SHARE = 2.0**-14


def flow_faults(plan: Plan) -> list[str]:
    if len(plan.keyframes) < 2:
        return [f"it has {len(plan.keyframes)} keyframes, and needs two"]
    targets = max(len(plan.cells(shape)) for shape in range(plan.last_shape + 1))
    for index, keyframe in enumerate(plan.keyframes):
        if len(keyframe) != targets:
            return [f"keyframe {index} has {len(keyframe)} drones for {targets} targets"]
    # Where heights differ, each drone still needs a clear column to the ground.
    axes, seen = (2, ", seen from above,") if plan.shapes or plan.ground else (3, "")
    keyframes_m = np.array(plan.keyframes, dtype=float)
    faults = list(_end_faults(plan, keyframes_m))
    for leg, (start_m, end_m) in enumerate(pairwise(plan.surface.levelled(keyframes_m))):
        where = f"between keyframes {leg} and {leg + 1}"
        gap_m, first, second = closest_pair(start_m[:, :axes], end_m[:, :axes])
        if gap_m < plan.separation_m:
            faults.append(
                f"the drones of rows {first} and {second} pass {gap_m:.2f} m apart{seen} {where}, "
                f"under the separation of {plan.separation_m:g} m"
            )
        elif broken := _first_break(plan, start_m, end_m):
            share, lost = broken
            faults.append(
                f"{lost.sum()} drones, the first in row {lost.argmax()}, cannot be localized "
                f"from the seeds at {share:.1%} of the way {where}"
            )
    return faults


def _end_faults(plan: Plan, keyframes_m: Floats) -> Iterator[str]:
    pads_m = np.array(plan.pads, dtype=float).reshape(-1, 2)
    if (row := _unmatched(keyframes_m[0, :, :2], pads_m)) is not None:
        yield f"the drone of row {row} does not start above a pad of its own"
    if plan.shapes:
        yield from _shape_faults(plan, keyframes_m)
    elif (row := _unmatched(keyframes_m[-1], plan.targets_m())) is not None:
        yield f"the drone of row {row} does not end on a target of its own, at the plan's altitude"
    if (plan.surface.clearances_m(keyframes_m) <= 0).any():
        yield "a keyframe is not above the ground"


def _shape_faults(plan: Plan, keyframes_m: Floats) -> Iterator[str]:
    formed = plan.shape_keyframes()
    if len(formed) < len(plan.shapes):
        yield f"no keyframe has a drone on every point of shape {len(formed) + 1}, in its turn"
    elif formed[-1] != len(keyframes_m) - 1:
        yield "the last keyframe is not the last shape"
    for shape, keyframe in enumerate(formed):
        if _unmatched(plan.targets_m(shape), keyframes_m[keyframe]) is not None:
            yield f"shape {shape + 1} has a point twice"
    if plan.surface.levelled(keyframes_m)[:, :, 2].min() < plan.altitude_m - TOLERANCE_M:
        yield "a keyframe is below the plan's altitude, where landing drones pass"


def _unmatched(points_m: Floats, places_m: Floats) -> int | None:
    """The first point that is at none of the places, or at one that is taken."""
    gaps_m, nearest = KDTree(places_m).query(points_m)
    own = np.zeros(len(points_m), dtype=bool)
    own[np.unique(nearest, return_index=True)[1]] = True
    own &= gaps_m <= TOLERANCE_M
    return None if own.all() else int(own.argmin())


def _first_break(plan: Plan, start_m: Floats, end_m: Floats) -> tuple[float, Mask] | None:
    """A share of the leg at which the chain is broken, and for whom.

    Links that hold at both ends of a stretch hold all along it. A stretch that such links do not
    chain is halved, so a break cannot hide between two samples. Over uneven ground, where lines
    are not straight, links are also sampled along each stretch.
    """
    seeds_m = np.array(plan.seeds, dtype=float)

    def lost(first: float, last: float) -> Mask:
        from_m, to_m = (start_m + (end_m - start_m) * share for share in (first, last))
        links = chain(from_m, seeds_m, plan.range_m, until_m=to_m, exact=True, surface=plan.surface)
        return ~links.localized

    for share in (0.0, 1.0):
        if (stranded := lost(share, share)).any():
            return share, stranded
    todo = list(pairwise(np.linspace(0, 1, _FIRST_CUTS + 1).tolist()))[::-1]
    while todo:
        first, last = todo.pop()
        if not lost(first, last).any():
            continue
        middle = (first + last) / 2
        if (stranded := lost(middle, middle)).any():
            return middle, stranded
        if last - first > _FINEST_SHARE:
            todo += [(middle, last), (first, middle)]
    return None
