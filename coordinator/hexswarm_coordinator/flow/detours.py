"""Bends a swarm's lines round barred ground, with more keyframes.

Each drone gets its quickest way, with every corner on a keyframe. Many then want the same corner at
once, so each keyframe is spread out. Two drones that would still pass close exchange the rest of
their routes, which gives each leg the guarantee of CAPT again. Where the barred ground forbids that
exchange, one of the two turns somewhere else.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from hexswarm.geometry.approach import closest_m
from hexswarm.geometry.lattice import Floats, Ints, Mask, hexagonal_disc_m
from hexswarm_coordinator.flow.barred import Barred, Ways
from hexswarm_coordinator.groundwork.places import least_gap_m

_ALL_PAIRS_DRONES = 400
"""More keep the goals that straight lines would give them, since every pair takes too long."""
_MUCH_LONGER = 1.5
_TRIES = ((0, 4, 0.48), (1, 4, 0.48), (0, 2.7, 0.3), (3, 2.7, 0.3), (1, 1.5, 0.2), (7, 1.5, 0.2))
"""Legs beyond the fewest; the gap at a corner; and how much further out a drone turns for each that
turns inside it at the same place. The last two are in separations."""
_POINTED_TRY = (0, 4, 0.28)
"""Comes first, if a leg can be saved by making one corner of two."""
_SAME_PLACE_M = 45.0
_WORTH_A_CORNER_M = 50.0
"""One drone's corner is a keyframe, and so a stop, for all."""
_BATCH = 128
_ROUNDS, _BATCHES = 6, 6
_SPARE = 1.4
"""A drone that turns somewhere else keeps so many times the separation."""


def detours(starts_m: Floats, goals_m: Floats, barred: Barred, apart_m: float) -> Iterator[Floats]:
    """Keyframes that keep drones apart, the quickest first. Goals are in the rows of CAPT."""
    if barred.holds(starts_m).any() or barred.holds(goals_m).any():
        return
    found = _paths_m(starts_m, goals_m, barred)
    if found is None:
        return
    paths_m, goals_m = found
    pointed_m = [_with_fewer_corners(path_m, barred) for path_m in paths_m]
    tries = [(pointed_m, _POINTED_TRY)] * (max(map(len, pointed_m)) < max(map(len, paths_m)))
    for ways_m, (more_legs, room, lane) in tries + [(paths_m, each) for each in _TRIES]:
        lanes_m = _in_lanes(ways_m, barred, lane * apart_m)
        legs = max(map(len, ways_m)) - 1 + more_legs
        wanted_m = np.stack([_on_keyframes(path_m, legs) for path_m in lanes_m], axis=1)
        bend = _Bend(wanted_m, goals_m[:, 2], barred, apart_m, room * apart_m)
        if bend.spread_out() and bend.untangle():
            yield bend.keyframes_m(starts_m[:, 2])


def _paths_m(
    starts_m: Floats, goals_m: Floats, barred: Barred
) -> tuple[list[Floats], Floats] | None:
    """Each drone's, and the goals in their new rows.

    CAPT's rows keep the lines side by side. The rows that give the shortest ways make them cross at
    every corner, and so are taken only where they save much, as in a repair across a footpath.
    """
    ways, goals = Ways(barred, starts_m, goals_m), np.arange(len(goals_m))
    if len(starts_m) <= _ALL_PAIRS_DRONES:
        round_m = np.array([ways.lengths_m(start) for start in range(len(starts_m))])
        straight_m = cdist(starts_m[:, :2], goals_m[:, :2])
        lengths_m = np.where(barred.blocks(starts_m[:, None], goals_m), round_m, straight_m)
        rows, shortest = linear_sum_assignment(np.minimum(lengths_m, 1e6) ** 2)
        if lengths_m.diagonal().max() > _MUCH_LONGER * lengths_m[rows, shortest].max():
            goals = shortest
    paths_m = []
    for start, is_blocked in enumerate(barred.blocks(starts_m, goals_m[goals])):
        corners_m = ways.corners_m(start, goals[start]) if is_blocked else np.zeros((0, 2))
        if corners_m is None:
            return None
        paths_m.append(np.vstack([starts_m[start, :2], corners_m, goals_m[goals[start], :2]]))
    return paths_m, goals_m[goals]


def _with_fewer_corners(path_m: Floats, barred: Barred) -> Floats:
    """Two corners become one, where the lines before and after them meet."""
    for k in range(1, len(path_m) - 2):
        before_m, first_m, second_m, after_m = path_m[k - 1 : k + 3]
        lines_m = np.column_stack([first_m - before_m, after_m - second_m])
        shares = np.linalg.lstsq(lines_m, second_m - first_m)[0]
        corner_m = first_m + shares[0] * lines_m[:, 0]
        longer_m = shares @ np.linalg.norm(lines_m, axis=0) - math.dist(first_m, second_m)
        is_worth_it = shares.min() > 0 and longer_m < _WORTH_A_CORNER_M
        if is_worth_it and not barred.blocks(corner_m, np.array([before_m, after_m])).any():
            return _with_fewer_corners(np.vstack([path_m[:k], corner_m, path_m[k + 2 :]]), barred)
    return path_m


def _in_lanes(paths_m: list[Floats], barred: Barred, lane_m: float) -> list[Floats]:
    """Of those that turn at one place, the sharpest is innermost, and each next further out."""
    paths_m = [path_m.copy() for path_m in paths_m]
    corners = [(row, k) for row, path_m in enumerate(paths_m) for k in range(1, len(path_m) - 1)]
    turns_m = np.reshape([paths_m[row][k - 1 : k + 2] for row, k in corners], (-1, 3, 2))
    arms_m = turns_m[:, [1]] - turns_m[:, [0, 2]]
    outwards = (arms_m / (np.linalg.norm(arms_m, axis=2, keepdims=True) + 1e-9)).sum(axis=1)
    sharpness = np.linalg.norm(outwards, axis=1) + 1e-9
    order = np.argsort(-sharpness, kind="stable")
    for turn, index in enumerate(order):
        (row, k), before = corners[index], order[:turn]
        near = np.linalg.norm(turns_m[before, 1] - turns_m[index, 1], axis=1) < _SAME_PLACE_M
        inside = (near & (outwards[before] @ outwards[index] > 0)).sum()
        shares = np.array([[1.0], [0.5], [0.25]]) * inside * lane_m / sharpness[index]
        places_m = paths_m[row][k] + shares * outwards[index]
        free = ~barred.blocks(places_m[:, None], paths_m[row][[k - 1, k + 1]]).any(axis=1)
        if free.any():
            paths_m[row][k] = places_m[free][0]
    return paths_m


def _on_keyframes(path_m: Floats, legs: int) -> Floats:
    """Each further keyframe goes where the legs are longest."""
    lengths_m = np.linalg.norm(np.diff(path_m, axis=0), axis=1)
    counts = np.ones(len(lengths_m), dtype=int)
    for _ in range(legs - len(counts)):
        counts[(lengths_m / counts).argmax()] += 1
    pieces = zip(pairwise(path_m), counts, strict=True)
    return np.vstack([path_m[0], *(np.linspace(a, b, count + 1)[1:] for (a, b), count in pieces)])


class _Bend:
    """No change ever puts a line on barred ground."""

    def __init__(
        self, wanted_m: Floats, goal_levels_m: Floats, barred: Barred, apart_m: float, gap_m: float
    ) -> None:
        self._at_m, self._goal_levels_m, self._barred = wanted_m, goal_levels_m.copy(), barred
        self._apart_m, self._gap_m, drones = apart_m, gap_m, wanted_m.shape[1]
        self._ends_gaps_m = [min(least_gap_m(wanted_m[end]), gap_m) for end in (0, -1)]
        around_m = hexagonal_disc_m(gap_m * (2 * math.sqrt(drones) + 4), gap_m / 2)
        self._around_m = around_m[np.linalg.norm(around_m, axis=1).argsort(kind="stable")]

    def keyframes_m(self, start_levels_m: Floats) -> Floats:
        legs_m = np.linalg.norm(np.diff(self._at_m, axis=0, prepend=self._at_m[:1]), axis=2)
        flown_m = (legs_m + 1e-9 * np.arange(len(legs_m))[:, None]).cumsum(axis=0)
        levels_m = start_levels_m + (self._goal_levels_m - start_levels_m) * flown_m / flown_m[-1]
        return np.dstack([self._at_m, levels_m])

    def spread_out(self) -> bool:
        """The short routes first, so that a drone which has its place need not make way."""
        at_m, (start_gap_m, goal_gap_m) = self._at_m, self._ends_gaps_m
        order = np.linalg.norm(np.diff(at_m, axis=0), axis=2).sum(axis=0).argsort(kind="stable")
        for keyframe in range(1, len(at_m) - 1):
            for placed, row in enumerate(order):
                others_m = at_m[keyframe, order[:placed]]
                own_gap_m = cdist(at_m[keyframe, [row]], others_m).min(initial=np.inf)
                if own_gap_m > 0.99 * max(start_gap_m, goal_gap_m):
                    continue
                for places_m in self._places_m(keyframe, row):
                    roomy = cdist(places_m, others_m).min(axis=1) >= self._gap_m
                    if self._move(keyframe, row, places_m[roomy]):
                        break
                else:
                    return False
        return True

    def untangle(self) -> bool:
        """After the first round only those exchange that must, or they would undo the repairs."""
        legs = range(len(self._at_m) - 1)
        for within_m in [self._gap_m] + [self._apart_m] * _ROUNDS:
            for leg in legs:
                while self._exchange(leg, within_m):
                    pass
            close = [(leg, pair) for leg in legs for pair in self._close_pairs(leg, self._apart_m)]
            if not close:
                return True
            if len(close) > max(self._at_m.shape[1] / 3, _BATCH / 8):
                break
            for leg, rows in close:
                self._part(leg, rows)
        return False

    def _close_pairs(self, leg: int, within_m: float) -> Ints:
        start_m, end_m = self._at_m[leg : leg + 2]
        found = [np.zeros((0, 2), dtype=np.intp)]
        for first in range(0, len(start_m), _BATCH):
            rows = slice(first, first + _BATCH)
            gaps_m = closest_m(start_m[rows, None] - start_m, end_m[rows, None] - end_m)
            found.append(np.argwhere(np.triu(gaps_m < within_m, first + 1)) + np.array([first, 0]))
        return np.vstack(found)

    def _exchange(self, leg: int, within_m: float) -> bool:
        """Each exchange lowers the leg's sum of squares, so they come to an end."""
        (start_m, end_m), (a, b) = self._at_m[leg : leg + 2], self._close_pairs(leg, within_m).T
        gains_m2 = -((start_m[a] - start_m[b]) * (end_m[a] - end_m[b])).sum(axis=1)
        best = np.argsort(-gains_m2, kind="stable")[: (gains_m2 > 1e-6).sum()]
        a, b, blocks = a[best], b[best], self._barred.blocks
        free = ~(blocks(start_m[a], end_m[b]) | blocks(start_m[b], end_m[a]))
        changed: set[int] = set()
        for pair in np.column_stack([a, b])[free].tolist():
            if changed.isdisjoint(pair):
                changed.update(pair)
                self._at_m[leg + 1 :, pair] = self._at_m[leg + 1 :, pair[::-1]]
                self._goal_levels_m[pair] = self._goal_levels_m[pair[::-1]]
        return bool(changed)

    def _part(self, leg: int, rows: Ints) -> None:
        at_m = self._at_m
        apart_m = at_m[leg : leg + 2, rows[0]] - at_m[leg : leg + 2, rows[1]]
        if closest_m(apart_m[0], apart_m[1]) >= self._apart_m:
            return
        movable = [(k, row) for k in (leg + 1, leg) if 0 < k < len(at_m) - 1 for row in rows]
        batches = zip(*(self._places_m(*each) for each in movable), strict=True)
        for _, each_places_m in zip(range(_BATCHES), batches, strict=False):
            for (keyframe, row), places_m in zip(movable, each_places_m, strict=True):
                if self._move(keyframe, row, places_m[self._keeps_apart(keyframe, row, places_m)]):
                    return

    def _keeps_apart(self, keyframe: int, row: int, places_m: Floats) -> Mask:
        at_m, keeps = self._at_m, np.ones(len(places_m), dtype=bool)
        reach_m = np.linalg.norm(places_m - at_m[keyframe, row], axis=1).max() + self._apart_m
        for end_m in at_m[[keyframe - 1, keyframe + 1]]:
            fixed_m = end_m[row] - end_m
            near = closest_m(fixed_m, at_m[keyframe, row] - at_m[keyframe]) < reach_m
            near[row] = False
            gaps_m = closest_m(fixed_m[near], places_m[keeps, None] - at_m[keyframe, near])
            room_m = np.minimum(
                np.linalg.norm(fixed_m[near], axis=1) - 1e-6, _SPARE * self._apart_m
            )
            keeps[keeps] = (gaps_m >= np.maximum(room_m, self._apart_m)).all(axis=1)
        return keeps

    def _places_m(self, keyframe: int, row: int) -> Iterator[Floats]:
        """In batches, the nearest to its present one first."""
        places_m = self._at_m[keyframe, row] + self._around_m
        return (places_m[first : first + _BATCH] for first in range(0, len(places_m), _BATCH))

    def _move(self, keyframe: int, row: int, places_m: Floats) -> bool:
        """To the first of these that it can fly to and from."""
        neighbours_m = self._at_m[[keyframe - 1, keyframe + 1], row]
        free_m = places_m[~self._barred.blocks(places_m[:, None], neighbours_m).any(axis=1)]
        if len(free_m):
            self._at_m[keyframe, row] = free_m[0]
        return bool(len(free_m))
