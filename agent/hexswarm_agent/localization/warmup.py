"""Finds out which pad the drone stands on, from the seeds outwards."""

import math
import statistics
from collections import defaultdict

import numpy as np
from msgspec.structs import replace

from hexswarm.geometry.lattice import Floats, Point2, Point3
from hexswarm.geometry.trilateration import fit, misfit_m
from hexswarm.wire.checks import Problem
from hexswarm.wire.orders import Brief
from hexswarm.wire.reports import DroneState, Status
from hexswarm_agent.ports import Scan

_ROUND_S = 1.4
_NEIGHBOURS = 36
"""Three rings of pads."""
_LEAST_OFF_LINE_M = 1.0
_WORST_MISFIT_M = 0.6
_PAD_REACH = 0.4
"""How far from a pad's middle still counts as on it, in pad spacings..."""
_PAD_REACH_M = 2.0
"""...and at most."""


class WarmUp:
    """Each round solves afresh, so a drone that is carried to another pad notices."""

    def __init__(self, brief: Brief, drone: int) -> None:
        self.brief = brief
        self.position_m: Point2 | None = None
        self.pad_m: Point2 | None = None
        self.gradient = 0
        """Hops from the seeds."""
        self.anchors = 0
        self.problem: Problem | None = Problem("radio", "wait", "no ranges yet")
        self.neighbours: list[int] = []
        """Whose status it needs, if the seeds alone do not place it."""
        self._pads_m = np.array(brief.pads_m)
        self._placed: dict[int, tuple[Point3, int]] = {}
        self._ranges_m: dict[int, list[float]] = defaultdict(list)
        self._round_ends_s = math.inf
        self._is_seed = drone in brief.seeds_m
        if self._is_seed:
            self.position_m = self.pad_m = brief.seeds_m[drone][:2]
            self.problem = None

    def hear(self, status: Status) -> None:
        if status.state is DroneState.READY and status.position_m is not None:
            self._placed[status.drone] = (status.position_m, status.gradient)
        else:
            self._placed.pop(status.drone, None)

    def update(self, now_s: float, scan: Scan | None) -> None:
        if self._is_seed:
            return
        self._round_ends_s = min(self._round_ends_s, now_s + _ROUND_S)
        if scan is not None:
            for other, range_m in scan.ranges_m.items():
                self._ranges_m[other].append(range_m)
        if now_s >= self._round_ends_s:
            heard = self._ranges_m.items()
            self._solve({other: statistics.median(rs) for other, rs in heard if len(rs) >= 3})
            self._ranges_m.clear()
            self._round_ends_s = math.inf

    def describe(self, status: Status) -> Status:
        return replace(
            status,
            position_m=(*self.position_m, 0.0) if self.position_m else None,
            station_m=(*self.pad_m, 0.0) if self.pad_m else None,
            fixed=self.position_m is not None,
            anchors=self.anchors,
            gradient=self.gradient,
            problems=(*status.problems, self.problem) if self.problem else status.problems,
        )

    def _solve(self, ranges_m: dict[int, float]) -> None:
        anchors_m = {seed: at_m for seed, at_m in self.brief.seeds_m.items() if seed in ranges_m}
        gradient = 1
        place_m = _fix(anchors_m, ranges_m)
        if place_m is None:
            drones = (other for other in ranges_m if other not in self.brief.seeds_m)
            self.neighbours = sorted(drones, key=ranges_m.__getitem__)[:_NEIGHBOURS]
            # Only earlier drones, or two could go on vouching for each other.
            for other in self._placed.keys() & set(self.neighbours):
                at_m, hops = self._placed[other]
                if self.pad_m is None or hops < self.gradient:
                    anchors_m[other], gradient = at_m, max(gradient, hops + 1)
            place_m = _fix(anchors_m, ranges_m)
        self.anchors, self.gradient = len(anchors_m), gradient
        self.position_m, self.pad_m = place_m, None
        if place_m is None:
            self.problem = _no_fix(len(ranges_m), len(anchors_m))
            return
        self._find_pad(place_m)

    def _find_pad(self, place_m: Point2) -> None:
        distances_m = np.linalg.norm(self._pads_m - place_m, axis=1)
        pad_m = self.brief.pads_m[int(distances_m.argmin())]
        others_m = np.linalg.norm(self._pads_m - pad_m, axis=1)
        pitch_m = others_m[others_m > 0].min(initial=math.inf)
        if distances_m.min() > min(_PAD_REACH * pitch_m, _PAD_REACH_M):
            detail = f"stands {distances_m.min():.1f} m from the nearest pad"
            self.problem = Problem("pad", "person", detail)
            return
        self.pad_m, self.problem = pad_m, None
        if self.gradient > 1:  # the pad is evidence too, and stops errors growing from hop to hop
            self.position_m = ((place_m[0] + 2 * pad_m[0]) / 3, (place_m[1] + 2 * pad_m[1]) / 3)


def _no_fix(radios: int, anchors: int) -> Problem:
    if radios == 0:
        return Problem("radio", "wait", "no ranges to any seed or drone")
    if anchors < 3:
        return Problem("position", "wait", f"ranges to {anchors} of the 3 anchors that it needs")
    return Problem("position", "wait", "the ranges to its anchors fit no single place")


def _fix(anchors: dict[int, Point3], ranges: dict[int, float]) -> Point2 | None:
    """The one place on the ground that fits the ranges, if there is just one."""
    if len(anchors) < 3:
        return None
    anchors_m = np.array(list(anchors.values()))
    ranges_m = np.array([ranges[anchor] for anchor in anchors])
    middle_m = anchors_m[:, :2].mean(axis=0)
    _, spread_m, (_, normal) = np.linalg.svd(anchors_m[:, :2] - middle_m, full_matrices=False)
    if spread_m[1] < _LEAST_OFF_LINE_M:
        return None
    first_m = fit(anchors_m, ranges_m, 0, _rough_fix(anchors_m, ranges_m))
    # Anchors near one line leave a mirror image that fits almost as well.
    x, y = first_m - 2 * ((first_m - middle_m) @ normal) * normal
    places_m = (first_m, fit(anchors_m, ranges_m, 0, (x, y)))
    (best_m, place_m), (second_m, other_m) = sorted(
        (misfit_m(anchors_m, ranges_m, place_m, 0), place_m) for place_m in places_m
    )
    ambiguous = math.dist(place_m, other_m) > 1.5 and second_m < 2 * best_m + 0.3
    return None if ambiguous or best_m > _WORST_MISFIT_M else place_m


def _rough_fix(anchors_m: Floats, ranges_m: Floats) -> Point2:
    """Differences of squared ranges are linear in the position."""
    known_m2 = (anchors_m**2).sum(axis=1) - ranges_m**2
    offsets_m = anchors_m[:, :2] - anchors_m[:, :2].mean(axis=0)
    x, y = np.linalg.lstsq(2 * offsets_m, known_m2 - known_m2.mean())[0]
    return x, y
