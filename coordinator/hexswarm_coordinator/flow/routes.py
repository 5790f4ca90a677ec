"""Routes from any positions to any goals: the first plan, every repair and the flight home.

Drones take the goals that give the least sum of squared distances, and all cover the same fraction
of a straight line (CAPT, by Turpin, Michael and Kumar). Two drones `a` apart at the start and `b`
at the end then stay `ab / √(a² + b²)` apart.
"""

from collections.abc import Iterator
from itertools import pairwise, tee

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from hexswarm.geometry.approach import closest_pair
from hexswarm.geometry.chain import launch_centre_m
from hexswarm.geometry.lattice import Floats
from hexswarm_coordinator.flow.airspace import Airspace
from hexswarm_coordinator.flow.detours import detours
from hexswarm_coordinator.flow.stages import ChainBreaks, cut_stages
from hexswarm_coordinator.groundwork.places import least_gap_m


class NoRoute(Exception):
    """Says why, for the route that was tried first."""


class Fenced(NoRoute):
    pass


def route(
    starts_m: Floats,
    goals_m: Floats,
    airspace: Airspace,
    separation_m: float,
    *,
    lenient: bool = False,
) -> Floats:
    """Keyframes, shaped (keyframe, drone, xyz), that keep drones apart, localized and fenced in.

    If no route is localized with a margin, `lenient` takes one that is merely valid: for a swarm
    in the air, that is better than landing where it is.
    """
    reasons = []
    candidates = _inside_the_fence(
        _candidates(starts_m, goals_m, airspace.seeds_m), airspace, separation_m
    )
    for make_do, each in zip((False, True)[: 1 + lenient], tee(candidates), strict=False):
        for keyframes_m in each:
            try:
                check_route(keyframes_m, airspace, separation_m, lenient=make_do)
            except NoRoute as reason:
                reasons.append(reason)
            else:
                return keyframes_m
    raise (
        reasons[0]
        if reasons
        else Fenced("there is no way round the keep-out areas inside the fence")
    )


def check_route(
    keyframes_m: Floats, airspace: Airspace, separation_m: float, *, lenient: bool
) -> None:
    # Seen from above, because a drone that lands or falls must find nobody under it.
    gap_m = min(closest_pair(a, b)[0] for a, b in pairwise(keyframes_m[:, :, :2]))
    if gap_m < separation_m:
        raise NoRoute(f"two drones would pass {gap_m:.2f} m apart, under {separation_m:g} m")
    try:
        cut_stages(keyframes_m, airspace, pieces=4, lenient=lenient)
    except ChainBreaks as error:
        raise NoRoute(str(error)) from error


def assign(starts_m: Floats, goals_m: Floats) -> Floats:
    """The goals, reordered so that each is in the row of its drone."""
    # Moving or scaling either side keeps the best assignment, and the solver is many times
    # faster when the two overlap.
    cost = cdist(_standardized(starts_m), _standardized(goals_m), "sqeuclidean")
    ordered: Floats = goals_m[linear_sum_assignment(cost)[1]]
    return ordered


def _standardized(points_m: Floats) -> Floats:
    centred: Floats = points_m[:, :2] - points_m[:, :2].mean(axis=0)
    return centred / max(float(centred.std()), 1e-9)


def _inside_the_fence(
    candidates: Iterator[Floats], airspace: Airspace, separation_m: float
) -> Iterator[Floats]:
    """A last leg that is blocked is bent. That takes time, so it is done for two at most."""
    barred, blocked = airspace.barred(), []
    for keyframes_m in candidates:
        legs = np.flatnonzero(barred.blocks(keyframes_m[:-1], keyframes_m[1:]).any(axis=1))
        if not len(legs):
            yield keyframes_m
        elif len(keyframes_m) == 2:
            yield from detours(keyframes_m[0], keyframes_m[1], barred, separation_m)
        elif legs[0] == len(keyframes_m) - 2:
            blocked.append(keyframes_m)
    for keyframes_m in blocked[:1]:
        for bent_m in detours(keyframes_m[-2], keyframes_m[-1], barred, separation_m):
            yield np.concatenate([keyframes_m[:-2], bent_m])


def _candidates(starts_m: Floats, goals_m: Floats, seeds_m: Floats) -> Iterator[Floats]:
    yield np.array([starts_m, assign(starts_m, goals_m)])
    if len(starts_m) < 2:
        return
    # A shape shrunk towards the seeds has all the links of the shape, and more. So shrink the
    # wider end, and change shape while the swarm is small.
    centre_m = launch_centre_m(seeds_m, starts_m)
    start_gap_m, goal_gap_m = least_gap_m(starts_m), least_gap_m(goals_m)
    for tightest_m in (0.5 * max(start_gap_m, goal_gap_m), 8.0, 5.0):
        small_starts_m = _scaled(starts_m, centre_m, tightest_m / max(start_gap_m, 1e-9))
        small_goals_m = _scaled(goals_m, centre_m, tightest_m / goal_gap_m)
        keyframes_m = [starts_m]
        if tightest_m < start_gap_m:
            keyframes_m.append(small_starts_m)
        if tightest_m < goal_gap_m:
            keyframes_m.append(assign(keyframes_m[-1], small_goals_m))
        if len(keyframes_m) > 1:
            yield np.array([*keyframes_m, assign(keyframes_m[-1], goals_m)])
    # Spreading out brings no two closer, and makes room for a swarm that has stopped in a queue.
    spread_m = _scaled(starts_m, starts_m.mean(axis=0), 1.4)
    yield np.array([starts_m, spread_m, assign(spread_m, goals_m)])


def _scaled(points_m: Floats, centre_m: Floats, scale: float) -> Floats:
    scaled: Floats = centre_m + (points_m - centre_m) * [scale, scale, 1]
    return scaled
