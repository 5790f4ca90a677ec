"""Plans a `flow` mission: lattice, launch site, pads and routes."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import compress, islice

import numpy as np
import shapely
from msgspec import structs
from scipy.spatial import KDTree
from shapely.geometry.base import BaseGeometry

from hexswarm.errors import InputError
from hexswarm.formats.mission import PlanSettings
from hexswarm.formats.plan import Dropped, Fence, Frame, Plan
from hexswarm.geometry.chain import USABLE_RANGE
from hexswarm.geometry.lattice import Floats, Point3, at_height
from hexswarm_coordinator.areas.area import Area, CellArea
from hexswarm_coordinator.flow.airspace import Airspace
from hexswarm_coordinator.flow.premises import Footing, Premises
from hexswarm_coordinator.flow.routes import Fenced, NoRoute, route
from hexswarm_coordinator.flow.search import Option, best_options
from hexswarm_coordinator.flow.site import Site, Surveyor
from hexswarm_coordinator.geo import frame_at
from hexswarm_coordinator.groundwork import defaults
from hexswarm_coordinator.groundwork.fence import Limits, cut_in
from hexswarm_coordinator.groundwork.land import Patch, zeroed_at
from hexswarm_coordinator.groundwork.navigation import Source, pads_jitter_m
from hexswarm_coordinator.groundwork.outline import area_frame, simplified
from hexswarm_coordinator.groundwork.places import mission_points
from hexswarm_coordinator.groundwork.promise import too_tight
from hexswarm_coordinator.groundwork.sizing import Sizing, Unfillable, size
from hexswarm_coordinator.groundwork.verdict import Cause, Verdict

_ROUTED_DRONES = 5000
"""If the best site does not serve, others are tried until this many drones have been routed."""
_BENT_DRONES = 400
"""The same, where routes may have to bend, which takes far longer."""
_MOST_SITES = 32
_PADS_JITTER_M = 0.45
"""With a thinner chain on the ground, drones at the ends of the block find their pads late."""
_STRETCHES, _WORTH_IT, _STRETCHED_DRONES = (1.0, 0.85, 0.7, 0.55), 1.5, 2000
"""Shares of the best stretch that are tried in turn, until so many drones have been routed."""
_BARRED = "is in or by a keep-out area or the fence, or is cut off by them"
_TAKEN = "it is too near the fence, a keep-out area or an obstacle, or lies in what was cut"
_STEEP = "the ground is steeper than ground.max_slope_deg"
_GENTLER = "Give --launch on gentler ground, or raise ground.max_slope_deg if you level each pad."
_LONGEST_CHAIN = 90
"""In rounds. No longer chain has been flown in `sim`."""


class Unfit(NoRoute):
    pass


def plan_flow(
    area: Area | CellArea, settings: PlanSettings, limits: Limits | None, source: Source = "own"
) -> Verdict:
    if reason := too_tight(settings.envelope, settings.spacing_m, settings.pad_spacing_m):
        return Verdict(feasible=False, reasons=[reason], causes=("tight",))
    try:
        sizing = size(area, settings)
    except Unfillable as reason:
        return Verdict(feasible=False, reasons=[str(reason)], causes=("size",))
    frame = area_frame(area)
    cells, spacing_m = len(sizing.placements[0].cells), sizing.spacing_m
    drones = max(sizing.drones or 0, cells + defaults.spares_for(settings, cells))
    range_m = defaults.range_m(settings, spacing_m)
    shape = simplified(sizing.shape, min(spacing_m / 100, 0.25))
    patch = patch_for(limits, frame, shape, settings, drones, range_m)
    fence = limits.fence_in(frame) if limits else None
    premises = Premises(shape, Footing(fence, patch.ground if patch else None, cut_in(area, frame)))
    pitch_m = defaults.pad_spacing_m(settings, without_gnss=source == "swarm")
    surveyor = Surveyor(premises, drones, pitch_m, range_m, settings.altitude_m, source == "rtk")
    drafter = _Drafter(settings, sizing, surveyor, limits, frame, patch)
    edges_m = premises.edge_points()
    sites = given_sites(settings, surveyor, frame) or (
        lambda spread: [surveyor.beside(edge_m, spread) for edge_m in edges_m]
    )
    options = best_options(sizing.placements, surveyor, sites)
    best, may_bend = next(options), bool(patch or (fence and fence.keep_out))
    # Without GNSS a long block would deepen the chain. A site that the user names stays compact.
    may_stretch = source != "swarm" and not (settings.launch or settings.seeds)
    for share in _STRETCHES[: may_stretch * max(1, _STRETCHED_DRONES // surveyor.drones)]:
        if (stretch := share * surveyor.best_stretch) > _WORTH_IT:
            verdict, flies = drafter.draft(replace(best, site=replace(best.site, stretch=stretch)))
            plan = verdict.plan
            is_direct = plan is not None and (len(plan.keyframes) == 2 or may_bend)
            if flies and plan and is_direct and pads_jitter_m(plan) < _PADS_JITTER_M:
                return verdict
    verdict, flies = drafter.draft(best)
    if not flies and best.formed.any():
        routed = _BENT_DRONES if may_bend else _ROUTED_DRONES
        for option in islice(options, min(max(1, routed // drones), _MOST_SITES)):
            other, flies = drafter.draft(option)
            if flies:
                return other
    return verdict


def patch_for(
    limits: Limits | None,
    frame: Frame,
    shape: BaseGeometry,
    settings: PlanSettings,
    drones: int,
    range_m: float,
) -> Patch | None:
    """Under a shape and the site that the mission names, with room for any other site."""
    if not (limits and limits.land):
        return None
    launch_m = mission_points([settings.launch] if settings.launch else [], frame, "plan.launch")
    seeds_m = mission_points(settings.seeds or [], frame, "plan.seeds")
    flown = shape.union(shapely.MultiPoint(np.vstack([launch_m, seeds_m])))
    reach_m = range_m + 2 * defaults.pad_spacing_m(settings) * math.sqrt(drones)
    held_m = (limits.fence_in(frame) or Fence()).margin_m
    return limits.land.patch(frame, flown, reach_m, settings, held_m)


def given_sites(
    settings: PlanSettings, surveyor: Surveyor, frame: Frame
) -> Callable[[float], list[Site]] | None:
    """The site that the mission names, for a spread of the seeds."""
    launch_m = None
    if settings.launch is not None:
        launch_m = mission_points([settings.launch], frame, "plan.launch")[0]
    if settings.seeds is not None:
        seeds_m = _surveyed(settings.seeds, frame)
        middle_m = seeds_m[:, :2].mean(axis=0)
        block_m = middle_m if launch_m is None else launch_m
        site = Site(
            middle_m, block_m, seeds_m + np.array([0, 0, surveyor.surface.ground_m(*block_m)])
        )
        return lambda _: [site]
    if launch_m is not None:
        return lambda spread: [surveyor.at(launch_m, spread)]
    return None


def check_footing(surveyor: Surveyor, pads_m: Floats, site: Site, settings: PlanSettings) -> None:
    """Tripods that the user has surveyed stand where they do."""
    footing = surveyor.premises.footing
    pads = footing.unfit_for_pads(pads_m).sum()
    tripods = 0 if settings.seeds else footing.unfit(site.seeds_m).sum()
    if pads or tripods:
        slopes = footing.slopes(np.vstack([pads_m, site.seeds_m[:, :2]]), 1.0).any()
        raise Unfit(
            f"the launch site has no room for {pads or tripods} {'pads' if pads else 'tripods'}: "
            + (_STEEP if slopes else _TAKEN)
        )


def _surveyed(seeds: list[Point3], frame: Frame) -> Floats:
    if not 3 <= len(seeds) <= 64:
        raise InputError(f"plan.seeds: expected 3 to 64 seeds, got {len(seeds)}")
    heights_m = np.array(seeds)[:, 2]
    if not (np.abs(heights_m) <= 500).all():
        raise InputError("plan.seeds: a seed's height above the launch site must be within 500 m")
    return np.column_stack([mission_points(seeds, frame, "plan.seeds"), heights_m])


@dataclass(frozen=True)
class _Drafter:
    """Makes a plan of an option."""

    settings: PlanSettings
    sizing: Sizing
    surveyor: Surveyor
    limits: Limits | None
    area_frame: Frame
    patch: Patch | None

    def draft(self, option: Option) -> tuple[Verdict, bool]:
        """Also says whether the site serves. If it does, another would give no better verdict."""
        plan = self._unrouted(option)
        reasons, flies = self._objections(option, plan), False
        if plan.targets:
            try:
                plan = self._routed(option, plan)
                flies = True
            except Unfit as reason:
                reasons["footing"] = str(reason)
            except Fenced as reason:
                reasons["fence"] = f"no route from the pads: {reason}"
            except NoRoute as reason:
                reasons["route"] = f"no safe route from the pads: {reason}"
        plan = zeroed_at(plan, option.placement.to_lattice(option.site.block_m))
        warnings = [*self.sizing.warnings, *(self.patch.warnings if self.patch else ())]
        if flies and not reasons and not option.spares_a_seed:
            warnings.append("The shape depends on every seed: losing one may end the mission.")
        marginal = not reasons and bool(option.levels.max() > _LONGEST_CHAIN)
        if marginal:
            warnings.append(
                f"The chain of anchors is {option.levels.max()} drones long, and its errors add "
                "up. Try it in `hexswarm sim` first. A longer --range shortens it."
            )
        verdict = Verdict(
            feasible=not reasons,
            plan=plan,
            reasons=list(reasons.values()),
            causes=tuple(reasons),
            advice=[_GENTLER] * (_STEEP in reasons.get("footing", "")),
            warnings=warnings,
            marginal=marginal,
            marked=plan.dropped,
            scale=self.sizing.scale,
        )
        return verdict, flies

    def _objections(self, option: Option, plan: Plan) -> dict[Cause, str]:
        settings = self.settings
        reasons: dict[Cause, str] = {}
        if not plan.rtk and settings.range_m is None and plan.range_m > defaults.LONGEST_RANGE_M:
            reasons["long range"] = (
                f"a spacing of {plan.spacing_m:,.0f} m needs radios that range "
                f"{plan.range_m:,.0f} m, and no more than {defaults.LONGEST_RANGE_M:g} m is assumed"
            )
        if option.barred.all():
            reasons["fence"] = f"no cell can be had: every one {_BARRED}"
        elif not plan.targets:
            away_m = np.min(
                KDTree(option.footing.surface.lifted(option.points_m)).query(option.site.seeds_m)[0]
            )
            reasons["dropped"] = (
                f"no cell can be localized: the nearest is {away_m:,.0f} m from a seed, and needs "
                f"three that are well spread within the range of {plan.range_m:,.1f} m"
            )
        elif option.drops_too_many and not settings.allow_partial:
            barred, why = int(option.barred.sum()), []
            if barred < option.dropped:
                why.append(f"cannot be localized at a range of {plan.range_m:,.0f} m")
            if barred:
                why.append("are kept out of reach by a keep-out area or the fence")
            reasons["barred" if barred == option.dropped else "dropped"] = (
                f"{option.dropped} of {len(option.formed)} cells "
                f"({option.dropped / len(option.formed):.1%}) {' or '.join(why)}, "
                f"and the limit is {defaults.MOST_DROPPED:.0%}"
            )
        if self.sizing.drones and self._drones(plan) > self.sizing.drones:
            reasons["drones"] = (
                f"{len(plan.targets)} targets and their spares take {self._drones(plan)} drones, "
                f"and there are {self.sizing.drones}"
            )
        return reasons

    def _drones(self, plan: Plan) -> int:
        flying, given = len(plan.targets), self.sizing.drones
        if given and flying + defaults.spares_among(self.settings, given) <= given:
            return given
        return max(given or 0, flying + defaults.spares_for(self.settings, flying))

    def _unrouted(self, option: Option) -> Plan:
        placement, seeds_m = option.placement, option.site.seeds_m
        centre = self.area_frame.origin if self.area_frame.geographic else None
        frame = frame_at(placement.origin_m, placement.rotation_deg, centre)
        placed_m = np.column_stack([placement.to_lattice(seeds_m[:, :2]), seeds_m[:, 2]])
        plan = Plan(
            strategy="flow",
            spacing_m=placement.spacing_m,
            range_m=self.surveyor.range_m,
            speed_mps=self.settings.speed_mps,
            altitude_m=self.settings.altitude_m,
            separation_m=self.settings.separation_m,
            frame=frame,
            seeds=_points(placed_m),
            pads=[],
            targets=list(compress(placement.cells, option.formed)),
            dropped=_dropped(option),
            fence=self.limits.fence_in(frame) if self.limits else None,
            rtk=self.surveyor.rtk,
        )
        return self.patch.under(plan, self.area_frame) if self.patch else plan

    def _routed(self, option: Option, plan: Plan) -> Plan:
        surveyor = replace(self.surveyor, drones=self._drones(plan))
        placement, site, seeds_m = option.placement, option.site, np.reshape(plan.seeds, (-1, 3))
        block_m, places_m = surveyor.pads(site, option.points_m[option.formed])
        airspace = Airspace(plan, seeds_m)
        check_footing(surveyor, block_m, site, self.settings)
        keyframes_m = route(
            at_height(placement.to_lattice(block_m).round(4), plan.altitude_m),
            plan.target_levels_m(),
            airspace,
            plan.envelope.lockstep_m,
        )
        spares_m = surveyor.spare_pads(site, places_m, placement.to_area(keyframes_m[:, :, :2]))
        check_footing(surveyor, spares_m, site, self.settings)
        pads_m = np.vstack([keyframes_m[0, :, :2], placement.to_lattice(spares_m).round(4)])
        lost = ~airspace.chain(at_height(pads_m, 0.0)).localized
        if lost.any():
            raise NoRoute(f"{lost.sum()} drones could not be localized on their pads")
        # Added last, so that the flight can do without them.
        targets_m = surveyor.surface.lifted(option.points_m[option.formed])
        far_m = surveyor.far_seeds(site, targets_m, self.settings.far_seeds)
        return structs.replace(
            plan,
            seeds=plan.seeds
            + _points(np.column_stack([placement.to_lattice(far_m[:, :2]), far_m[:, 2]])),
            pads=[(x, y) for x, y in pads_m.tolist()],
            keyframes=[_points(keyframe_m) for keyframe_m in plan.surface.lifted(keyframes_m)],
        )


def _dropped(option: Option) -> list[Dropped]:
    footing, reach_m = option.footing, USABLE_RANGE * option.range_m
    points_m = footing.surface.lifted(option.points_m)
    anchors_m = np.vstack([points_m[option.formed], option.site.seeds_m])

    def reason(row: int) -> str:
        if footing.barred.holds(points_m[row]):
            return "it is too near a keep-out area, the fence or what is not flown over"
        if option.barred[row]:
            return "keep-out areas or the fence cut it off from the pads"
        near_m = anchors_m[np.linalg.norm(anchors_m - points_m[row], axis=1) <= reach_m]
        seen = footing.surface.sees(np.broadcast_to(points_m[row], near_m.shape), near_m).sum()
        if len(near_m) < 3:
            return f"it has {len(near_m)} of the three anchors that it needs in range"
        return "the ground hides its anchors" if seen < 3 else "its anchors are nearly on one line"

    lost = np.flatnonzero(~option.formed).tolist()
    return [Dropped(option.placement.cells[row], reason(row)) for row in lost]


def _points(points_m: Floats) -> list[Point3]:
    return [(x, y, z) for x, y, z in points_m.tolist()]
