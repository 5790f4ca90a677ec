"""Launch sites: where the seeds and the pads stand, in the area's metres."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree

from hexswarm.geometry.chain import USABLE_RANGE, least_eigenvalue
from hexswarm.geometry.lattice import ROW_PITCH, Floats, Ints, Mask, at_height, hexagonal_disc_m
from hexswarm.geometry.surface import Surface
from hexswarm_coordinator.flow.premises import SEED_CLEARANCE_M, Premises
from hexswarm_coordinator.groundwork.places import gaps_m

SEEDS = 6
TRIPOD_M = 1.5

_GENTLE = 2 / 3
"""Of the steepest slope for a pad. Gentler ground is worth a walk."""
_LONGEST_RANGES, _DRONES_A_STRETCH, _MOST_STRETCH = 2.2, 25, 5.0
_FAR_SEED_DRONES = 6
_FAR_SHARE = 0.7
"""Of the greatest distance from the site, where the far side begins."""
_STRENGTHS = (0.12, 0.4)
"""Of a fix that will do and of a good one, in ideal ranges along the weakest direction."""


@dataclass(frozen=True)
class Site:
    focus_m: Floats
    """The point that the seeds are spread about."""
    block_m: Floats
    """The point that the pads gather round."""
    seeds_m: Floats
    stretch: float = 1.0
    """Above 1, the pads lie along the area's edge, in a block so many times as long as deep."""


@dataclass(frozen=True)
class Surveyor:
    """Lays out sites for one fleet on one ground."""

    premises: Premises
    drones: int
    pad_spacing_m: float
    range_m: float
    altitude_m: float
    rtk: bool = False
    """Then it places no seeds."""

    @property
    def surface(self) -> Surface:
        return self.premises.footing.surface

    @property
    def reach_m(self) -> float:
        """How far to the side a drone at altitude ranges a seed."""
        return math.sqrt(max(self.range_m**2 - (self.altitude_m - TRIPOD_M) ** 2, 0.0))

    @property
    def block_radius_m(self) -> float:
        return self.pad_spacing_m * math.sqrt((self.drones + 2 * SEEDS) * ROW_PITCH / math.pi)

    @property
    def best_stretch(self) -> float:
        """Each row of pads waits for the one before it, so few long rows are quickest.

        But errors add up along a thin block, until drones at its ends cannot find their pads.
        """
        longest_m = _LONGEST_RANGES * self.range_m + self.block_radius_m
        by_length = (longest_m / self.block_radius_m) ** 2 * 2 / math.pi
        return min(by_length, self.drones / _DRONES_A_STRETCH, _MOST_STRETCH)

    @property
    def _overhead_m(self) -> float:
        """A drone this near, seen from above, is in the way of one that takes off."""
        return 0.75 * self.pad_spacing_m

    def beside(self, edge_m: Floats, spread: float) -> Site:
        """A site just outside the area, with its seeds within `spread` of their reach."""
        around_m = hexagonal_disc_m(self.block_radius_m, self.block_radius_m / 6)
        free_m = around_m[~self.premises.covered(edge_m + around_m)]
        block_m = edge_m + (free_m.mean(axis=0) if len(free_m) else 0.0)
        return Site(edge_m, block_m, self._seeds(edge_m, spread))

    def at(self, launch_m: Floats, spread: float) -> Site:
        """A site where the user wants it, with its seeds between the pads and the area."""
        way_m = self.premises.nearest(launch_m) - launch_m
        away_m = max(float(np.linalg.norm(way_m)), 1e-9)
        ahead_m = min(
            away_m, (away_m + self.block_radius_m) / 2, self.block_radius_m + self.reach_m
        )
        focus_m = launch_m + way_m * ahead_m / away_m
        return Site(focus_m, launch_m, self._seeds(focus_m, spread))

    def pads(self, site: Site, targets_m: Floats) -> tuple[Floats, Floats]:
        """The pads of those that fly, and the places left for spares."""
        places_m, flying = self._places(site), len(targets_m)
        spares = self.drones - flying
        fit = ~self.premises.covered(places_m) | (np.arange(len(places_m)) < flying)
        fit &= gaps_m(places_m, targets_m) >= self._overhead_m
        fit &= ~self.premises.footing.unfit(places_m)
        by_seeds = self._fix(self._at(places_m, self.altitude_m), site.seeds_m)
        seeing = np.flatnonzero(fit & (by_seeds > 0))
        in_block = seeing[seeing < flying]
        # Where the block covers the seeds' reach it gives way, but keeps half to be chained by.
        reserved = min(spares - (len(seeing) - len(in_block)), len(in_block) // 2)
        free = np.ones(len(places_m), dtype=bool)
        free[in_block[len(in_block) - max(reserved, 0) :]] = False
        block = np.flatnonzero(free)[:flying]
        return places_m[block], np.delete(places_m, block, axis=0)

    def spare_pads(self, site: Site, places_m: Floats, keyframes_m: Floats) -> Floats:
        """A spare takes off after the rest have left, so it needs a fix alone and a clear sky."""
        spares = self.drones - keyframes_m.shape[1]
        places_m = places_m[: max(4 * spares, 2 * self.drones, 60)]
        legs_m = np.stack([keyframes_m[:-1, :, :2], keyframes_m[1:, :, :2]], axis=2)
        lines = shapely.STRtree(np.asarray(shapely.linestrings(legs_m.reshape(-1, 2, 2))))
        passed, _ = lines.query(shapely.points(places_m), "dwithin", self._overhead_m)
        under_line = np.isin(np.arange(len(places_m)), passed)
        # A drone ends up hovering over such a pad for good.
        under_target = gaps_m(places_m, keyframes_m[-1]) < self._overhead_m
        above_m = self._at(places_m, self.altitude_m)
        by_seeds = self._fix(above_m, site.seeds_m)
        targets_m = self._at(keyframes_m[-1], self.altitude_m)
        by_shape = self._fix(above_m, np.vstack([site.seeds_m, targets_m]))
        away_m = np.linalg.norm(places_m - site.focus_m, axis=1)
        unfit = self._unfit(places_m, site)
        flaws = [unfit, under_target, by_seeds == 0, by_shape == 0, under_line, by_seeds == 1]
        keys = np.array([*flaws, self.premises.covered(places_m), away_m])
        # Places too far from the block to warm up by it come last, and stay nearest first.
        standing_m = np.vstack([site.seeds_m, self._at(keyframes_m[0], 0.0)])
        keys[2:, self._fix(self._at(places_m, 0.0), standing_m) == 0] = np.inf
        order = np.lexsort(keys[::-1])
        return places_m[order[:spares]]

    def far_seeds(self, site: Site, targets_m: Floats, count: int) -> Floats:
        """Just outside the area, far from the site and from each other, with drones in range."""
        places_m = self.tripods_m(self.premises.rim_points())
        if not len(places_m):
            return places_m
        heard = KDTree(targets_m).query_ball_point(
            places_m, USABLE_RANGE * self.range_m, return_length=True
        )
        fit = (heard >= min(_FAR_SEED_DRONES, heard.max())) & ~self.premises.footing.barred.holds(
            places_m
        )
        places_m = places_m[fit] if fit.any() else places_m
        away_m = np.linalg.norm(places_m[:, :2] - site.focus_m, axis=1)
        places_m = places_m[away_m >= _FAR_SHARE * away_m.max()]
        seeds_m = site.seeds_m
        for _ in range(count):
            seeds_m = np.vstack([seeds_m, places_m[gaps_m(places_m, seeds_m).argmax()]])
        return seeds_m[len(site.seeds_m) :]

    def tripods_m(self, places_m: Floats) -> Floats:
        return at_height(places_m, TRIPOD_M) + np.outer(self.surface.grounds_m(places_m), (0, 0, 1))

    def _at(self, places_m: Floats, level_m: float) -> Floats:
        return self.surface.lifted(at_height(places_m, level_m))

    def _seeds(self, focus_m: Floats, spread: float) -> Floats:
        if self.rtk:
            return np.zeros((0, 3))
        radius_m = max(spread * self.reach_m, SEED_CLEARANCE_M)
        places_m = focus_m + hexagonal_disc_m(radius_m, radius_m / 8)
        fit_m = places_m[~self.premises.footing.unfit(places_m)]
        places_m = fit_m if len(fit_m) >= SEEDS else places_m
        for unfit in (self.premises.covered(places_m), self.premises.in_hole(places_m)):
            if unfit.mean() < 0.8 and (~unfit).sum() >= SEEDS:
                places_m = places_m[~unfit]
                break
        chosen: list[Floats] = []
        apart_m = np.linalg.norm(places_m - places_m.mean(axis=0), axis=1)
        for _ in range(SEEDS):  # each as far as can be from those before
            chosen.append(places_m[apart_m.argmax()])
            apart_m = gaps_m(places_m, np.array(chosen))
        return self.tripods_m(np.array(chosen))

    def _places(self, site: Site) -> Floats:
        """Every place for a pad round the site, the best first."""
        radius_m = max(3, 1.7 * site.stretch**0.5) * self.block_radius_m + 4 * SEED_CLEARANCE_M
        radius_m = min(radius_m, 150 * self.pad_spacing_m)
        places_m = site.block_m + hexagonal_disc_m(radius_m, self.pad_spacing_m)
        cost_m = np.linalg.norm(places_m - site.block_m, axis=1)
        if site.stretch > 1:
            along_m = np.linalg.norm(places_m - site.focus_m, axis=1)
            # With blunt ends, where a drone has anchors on more than one line.
            cost_m = (
                np.maximum(along_m, site.stretch * self.premises.away_m(places_m))
                / site.stretch**0.5
            )
        if not self.premises.covered(site.block_m[None] + hexagonal_disc_m(3.0, 3.0)).all():
            cost_m += 1.5 * self.block_radius_m * self.premises.covered(places_m)
        cost_m += self.block_radius_m / 2 * self.premises.footing.slopes(places_m, _GENTLE)
        cost_m += 3 * radius_m * self._unfit(places_m, site)
        at_seed = gaps_m(places_m, site.seeds_m) < SEED_CLEARANCE_M + 0.01
        order = np.argsort(cost_m, kind="stable")
        best_m: Floats = places_m[order[~at_seed[order]]]
        return best_m if len(best_m) >= self.drones else places_m[order]

    def _unfit(self, places_m: Floats, site: Site) -> Mask:
        """A hole that the user launches from is a courtyard, not a pond."""
        in_hole: Mask = self.premises.in_hole(places_m) & ~self.premises.in_hole(site.block_m[None])
        cut_off = self.premises.footing.barred.cuts_off(places_m, site.block_m)
        return in_hole | cut_off | self.premises.unfit_for_pads(places_m)

    def _fix(self, points_m: Floats, anchors_m: Floats) -> Ints:
        """The fix of a lone drone at each point: 2 if good, 1 if it will do, else 0."""
        if self.rtk:
            return np.full(len(points_m), len(_STRENGTHS))
        _, nearest = KDTree(anchors_m).query(points_m, k=range(1, min(len(anchors_m), 12) + 1))
        offsets_m = anchors_m[nearest] - points_m[:, None]
        ranges_m = np.maximum(np.linalg.norm(offsets_m, axis=2), 1e-9)
        heard = ranges_m <= USABLE_RANGE * self.range_m
        heard[heard] = self.surface.sees(points_m[heard.nonzero()[0]], anchors_m[nearest][heard])
        x, y = offsets_m[..., 0] / ranges_m * heard, offsets_m[..., 1] / ranges_m * heard
        strength = least_eigenvalue((x * x).sum(axis=1), (x * y).sum(axis=1), (y * y).sum(axis=1))
        fix: Ints = np.digitize(strength * (heard.sum(axis=1) >= 3), _STRENGTHS)
        return fix
