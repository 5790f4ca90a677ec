"""Plans a `flow` mission: lattice, launch site, pads and routes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import compress, islice

import numpy as np
from msgspec import structs
from scipy.spatial import KDTree

from hexswarm.errors import InputError
from hexswarm.formats.mission import PlanSettings
from hexswarm.formats.plan import Dropped, Frame, Plan
from hexswarm.geometry.chain import USABLE_RANGE, chain
from hexswarm.geometry.lattice import Floats, Point3, at_height, centres
from hexswarm.verify.fence import barred_ground, breaches
from hexswarm_coordinator.areas.area import Area, CellArea
from hexswarm_coordinator.flow.routes import NoRoute, route
from hexswarm_coordinator.flow.search import Option, best_options
from hexswarm_coordinator.flow.site import Ground, Site, Surveyor
from hexswarm_coordinator.geo import frame_at
from hexswarm_coordinator.groundwork import defaults
from hexswarm_coordinator.groundwork.fence import Limits
from hexswarm_coordinator.groundwork.navigation import Source, pads_jitter_m
from hexswarm_coordinator.groundwork.outline import area_frame, simplified
from hexswarm_coordinator.groundwork.places import mission_points
from hexswarm_coordinator.groundwork.promise import too_tight
from hexswarm_coordinator.groundwork.sizing import Sizing, Unfillable, size
from hexswarm_coordinator.groundwork.verdict import Cause, Verdict

_ROUTED_DRONES = 5000
"""If the best site does not serve, others are tried until this many drones have been routed."""
_MOST_SITES = 32
_PADS_JITTER_M = 0.45
"""With a thinner chain on the ground, drones at the ends of the block find their pads late."""
_STRETCHES, _WORTH_IT, _STRETCHED_DRONES = (1.0, 0.85, 0.7, 0.55), 1.5, 2000
"""Shares of the best stretch that are tried in turn, until so many drones have been routed."""
_LONGEST_CHAIN = 90
"""In rounds. No longer chain has been flown in `sim`."""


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
    surveyor = _surveyor(sizing, settings, limits, frame, source)
    drafter = _Drafter(settings, sizing, surveyor, limits, frame)
    edges_m = surveyor.ground.edge_points()
    sites = given_sites(settings, surveyor, frame) or (
        lambda spread: [surveyor.beside(edge_m, spread) for edge_m in edges_m]
    )
    options = best_options(sizing.placements, surveyor, sites)
    best = next(options)
    # Without GNSS a long block would deepen the chain. A site that the user names stays compact.
    may_stretch = source != "swarm" and not (settings.launch or settings.seeds)
    for share in _STRETCHES[: may_stretch * max(1, _STRETCHED_DRONES // surveyor.drones)]:
        if (stretch := share * surveyor.best_stretch) > _WORTH_IT:
            verdict, flies = drafter.draft(replace(best, site=replace(best.site, stretch=stretch)))
            plan = verdict.plan
            if flies and plan and len(plan.keyframes) == 2 and pads_jitter_m(plan) < _PADS_JITTER_M:
                return verdict
    verdict, flies = drafter.draft(best)
    if not flies and best.formed.any() and not best.fenced:
        for option in islice(options, min(max(1, _ROUTED_DRONES // surveyor.drones), _MOST_SITES)):
            other, flies = drafter.draft(option)
            if flies:
                return other
    return verdict


def _surveyor(
    sizing: Sizing, settings: PlanSettings, limits: Limits | None, frame: Frame, source: Source
) -> Surveyor:
    cells, spacing_m = len(sizing.placements[0].cells), sizing.spacing_m
    barred = barred_ground(limits.fence_in(frame)) if limits else None
    return Surveyor(
        Ground(simplified(sizing.shape, min(spacing_m / 100, 0.25)), barred),
        max(sizing.drones or 0, cells + defaults.spares_for(settings, cells)),
        defaults.pad_spacing_m(settings, without_gnss=source == "swarm"),
        defaults.range_m(settings, spacing_m),
        settings.altitude_m,
        rtk=source == "rtk",
    )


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
        site = Site(middle_m, middle_m if launch_m is None else launch_m, seeds_m)
        return lambda _: [site]
    if launch_m is not None:
        return lambda spread: [surveyor.at(launch_m, spread)]
    return None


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

    def draft(self, option: Option) -> tuple[Verdict, bool]:
        """Also says whether the site serves. If it does, another would give no better verdict."""
        plan = self._unrouted(option)
        reasons, flies = self._objections(option, plan), False
        if plan.targets:
            try:
                plan = self._routed(option, plan)
                flies = not breaches(plan)
            except NoRoute as reason:
                reasons["route"] = f"no safe route from the pads: {reason}"
        warnings = list(self.sizing.warnings)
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
        if not plan.targets:
            away_m = np.min(KDTree(option.points_m).query(option.site.seeds_m)[0])
            reasons["dropped"] = (
                f"no cell can be localized: the nearest is {away_m:,.0f} m from a seed, and needs "
                f"three that are well spread within the range of {plan.range_m:,.1f} m"
            )
        elif option.drops_too_many and not settings.allow_partial:
            reasons["dropped"] = (
                f"{option.dropped} of {len(option.formed)} cells "
                f"({option.dropped / len(option.formed):.1%}) cannot be localized at a range of "
                f"{plan.range_m:,.0f} m, and the limit is {defaults.MOST_DROPPED:.0%}"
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
        return Plan(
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

    def _routed(self, option: Option, plan: Plan) -> Plan:
        surveyor = replace(self.surveyor, drones=self._drones(plan))
        placement, site, seeds_m = option.placement, option.site, np.reshape(plan.seeds, (-1, 3))
        block_m, places_m = surveyor.pads(site, option.points_m[option.formed])
        keyframes_m = route(
            at_height(placement.to_lattice(block_m).round(4), plan.altitude_m),
            at_height(centres(plan.targets, plan.spacing_m), plan.altitude_m),
            seeds_m,
            plan.range_m,
            plan.envelope.lockstep_m,
        )
        spares_m = surveyor.spare_pads(site, places_m, placement.to_area(keyframes_m[:, :, :2]))
        pads_m = np.vstack([keyframes_m[0, :, :2], placement.to_lattice(spares_m).round(4)])
        lost = ~chain(at_height(pads_m, 0.0), seeds_m, plan.range_m).localized
        if lost.any():
            raise NoRoute(f"{lost.sum()} drones could not be localized on their pads")
        # Added last, so that the flight can do without them.
        far_m = surveyor.far_seeds(site, option.points_m[option.formed], self.settings.far_seeds)
        return structs.replace(
            plan,
            seeds=plan.seeds
            + _points(np.column_stack([placement.to_lattice(far_m[:, :2]), far_m[:, 2]])),
            pads=[(x, y) for x, y in pads_m.tolist()],
            keyframes=[_points(keyframe_m) for keyframe_m in keyframes_m],
        )


def _dropped(option: Option) -> list[Dropped]:
    anchors = KDTree(np.vstack([option.points_m[option.formed], option.site.seeds_m]))
    lost = ~option.formed
    heard = anchors.query_ball_point(
        option.points_m[lost], USABLE_RANGE * option.range_m, return_length=True
    )
    return [
        Dropped(
            cell,
            "its anchors are nearly on one line"
            if count >= 3
            else f"it has {count} of the three anchors that it needs in range",
        )
        for cell, count in zip(compress(option.placement.cells, lost), np.ravel(heard), strict=True)
    ]


def _points(points_m: Floats) -> list[Point3]:
    return [(x, y, z) for x, y, z in points_m.tolist()]
