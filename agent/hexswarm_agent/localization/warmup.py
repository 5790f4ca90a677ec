"""Finds out which pad the drone stands on, from the seeds outwards."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from hexswarm.geometry.lattice import Point2, Point3
from hexswarm.wire.checks import Problem
from hexswarm.wire.orders import Brief
from hexswarm_agent.gossip.peers import Peers
from hexswarm_agent.localization import rtk
from hexswarm_agent.localization.estimator import Estimator
from hexswarm_agent.localization.first_fix import FirstFix
from hexswarm_agent.localization.localizer import Localizer
from hexswarm_agent.localization.radio_meter import RadioMeter
from hexswarm_agent.localization.seed import SeedLocalizer
from hexswarm_agent.ports import Scan, Telemetry

_REVIEW_S = 0.9
_NEIGHBOURS = 18
"""Two rings of pads."""
_ENOUGH_SEEDS = 4
_ASTRAY_MISFIT_M = 1.3
_UNFIXED_S = 8.0
_PAD_REACH = 0.4
"""How far from a pad's middle still counts as on it, in pad spacings..."""
_PAD_REACH_M = 2.0
"""...and at most."""
_NO_RTK = Problem("position", "wait", "no position from RTK yet")


class WarmUp:
    """A fix that the ranges stop bearing out is sought afresh, as when the drone is carried off."""

    def __init__(
        self, brief: Brief, drone: int, peers: Peers, meter: RadioMeter, now_s: float
    ) -> None:
        self.brief = brief
        self.localizer: Localizer | None = None
        self.pad_m: Point2 | None = None
        self.problem: Problem | None = Problem("radio", "wait", "no ranges yet")
        self.neighbours: list[int] = []
        """Whose position it needs, if the seeds alone do not place it."""
        self._peers, self._meter, self._first_fix = peers, meter, FirstFix(peers, now_s)
        self._pads_m = np.array(brief.pads_m)
        self._review_s = self._fixed_s = now_s
        self._is_seed = drone in brief.seeds_m
        if self._is_seed:
            self.pad_m, self.problem = brief.seeds_m[drone][:2], None
            self.localizer = SeedLocalizer(self.pad_m, brief.rotation_deg, peers, now_s)

    @property
    def anchors(self) -> int:
        return (self.localizer or self._first_fix).anchors

    def update(
        self, now_s: float, telemetry: Telemetry | None, scans: Sequence[Scan], *, launched: bool
    ) -> None:
        """Once the swarm is `launched`, it keeps its pad, since its anchors fly away."""
        # A seed with a drone's id may be in the air by then, and says where in its beacon.
        seeds_m = {s: at_m for s, at_m in self.brief.seeds_m.items() if s < 0 or not launched}
        if self.localizer:
            self.localizer.update(now_s, telemetry, scans, seeds_m, ranges_hz=self._meter.ranges_hz)
        elif localizer := self._begin(now_s, telemetry, scans, seeds_m):
            self.localizer, self._fixed_s, self._review_s = localizer, now_s, now_s + _REVIEW_S
        if now_s >= self._review_s and not (self._is_seed or (launched and self.pad_m)):
            self._review_s = now_s + _REVIEW_S
            self._review(now_s)

    def _begin(
        self,
        now_s: float,
        telemetry: Telemetry | None,
        scans: Sequence[Scan],
        seeds_m: Mapping[int, Point3],
    ) -> Localizer | None:
        brief, peers = self.brief, self._peers
        if brief.rtk:
            place_m = rtk.place_m(brief, telemetry.global_fix if telemetry else None)
            return rtk.RtkLocalizer(brief, place_m, peers, now_s) if place_m else None
        place_m = self._first_fix.update(now_s, scans, seeds_m, brief.surface)
        if place_m is None:
            return None
        return Localizer(Estimator(place_m, brief.rotation_deg, now_s, brief.surface), peers, now_s)

    def _review(self, now_s: float) -> None:
        localizer, ranges_m = self.localizer, self._meter.newest_m()
        self._choose_neighbours(ranges_m, needed=not localizer and self._first_fix.anchors > 0)
        if localizer and localizer.fixed and not localizer.step_m:
            self._fixed_s = now_s
            self._find_pad(localizer.estimator.position_m(now_s)[:2])
            return
        astray = localizer and (localizer.step_m or localizer.estimator.misfit_m > _ASTRAY_MISFIT_M)
        if localizer and (astray or now_s - self._fixed_s > _UNFIXED_S):
            self.localizer, self._first_fix = None, FirstFix(self._peers, now_s)
        self.pad_m = None
        self.problem = _NO_RTK if self.brief.rtk else _no_fix(len(ranges_m), self.anchors)

    def _choose_neighbours(self, ranges_m: dict[int, float], needed: bool) -> None:
        few_seeds = len(ranges_m.keys() & self.brief.seeds_m.keys()) < _ENOUGH_SEEDS
        if (needed or few_seeds) and len(self.neighbours) < _NEIGHBOURS:
            drones = (other for other in ranges_m if other not in self.brief.seeds_m)
            self.neighbours = sorted(drones, key=ranges_m.__getitem__)[:_NEIGHBOURS]

    def _find_pad(self, place_m: Point2) -> None:
        distances_m = np.linalg.norm(self._pads_m - place_m, axis=1)
        pad_m = self.brief.pads_m[int(distances_m.argmin())]
        others_m = np.linalg.norm(self._pads_m - pad_m, axis=1)
        pitch_m = others_m[others_m > 0].min(initial=math.inf)
        if distances_m.min() > min(_PAD_REACH * pitch_m, _PAD_REACH_M):
            detail = f"stands {distances_m.min():.1f} m from the nearest pad"
            self.pad_m, self.problem = None, Problem("pad", "person", detail)
        else:
            self.pad_m, self.problem = pad_m, None


def _no_fix(radios: int, anchors: int) -> Problem:
    if radios == 0:
        return Problem("radio", "wait", "no ranges to any seed or drone")
    if anchors < 3:
        return Problem("position", "wait", f"ranges to {anchors} of the 3 anchors that it needs")
    return Problem("position", "wait", "the ranges to its anchors fit no single place yet")
