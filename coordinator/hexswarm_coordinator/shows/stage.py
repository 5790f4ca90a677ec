"""Lays out the ground for a show, and the flights from shape to shape.

Spectators stand in the south, and every shape has its lowest edge there. The pads lie before that
edge, under no shape. Drones that a shape does not need wait above them.
"""

from collections.abc import Sequence

import numpy as np
import shapely
from msgspec import structs
from shapely.geometry.base import BaseGeometry

from hexswarm.formats.mission import PlanSettings
from hexswarm.formats.plan import Plan
from hexswarm.geometry.chain import USABLE_RANGE, launch_centre_m
from hexswarm.geometry.lattice import Floats, at_height
from hexswarm_coordinator.calibration.forecast import map_error_m
from hexswarm_coordinator.flow.airspace import Airspace
from hexswarm_coordinator.flow.planner import check_footing, given_sites
from hexswarm_coordinator.flow.premises import Footing, Premises
from hexswarm_coordinator.flow.routes import Fenced, NoRoute, route
from hexswarm_coordinator.flow.site import Site, Surveyor
from hexswarm_coordinator.groundwork.land import zeroed_at
from hexswarm_coordinator.groundwork.places import gaps_m

_APRON_M = 6.0
_SPREAD = 0.7
_GOOD_ERROR_M, _MOST_FAR_SEEDS = 0.35, 4
_SEED_DRONES, _SEEDS_APART_M = 4, 10.0


class Unstaged(Exception):
    def __init__(self, reason: str, shape: int | None = None) -> None:
        super().__init__(reason)
        self.shape = shape


class Barred(Unstaged):
    """No longer range would help."""


def staged(
    plan: Plan,
    drones: int,
    settings: PlanSettings,
    pitch_m: float,
    cuts: Sequence[BaseGeometry],
) -> Plan:
    """`plan` with its seeds, pads and keyframes. Raises `Unstaged`."""
    shapes_m = [plan.target_levels_m(shape) for shape in range(plan.last_shape + 1)]
    hull = shapely.MultiPoint(np.vstack(shapes_m)[:, :2]).convex_hull.buffer(2.0, quad_segs=2)
    footing = Footing(plan.fence, plan.ground, cuts)
    premises = Premises(shapely.MultiPolygon([hull]), footing, _APRON_M / 2)
    surveyor = Surveyor(premises, drones, pitch_m, plan.range_m, plan.altitude_m, plan.rtk)
    if sites := given_sites(settings, surveyor, plan.frame):
        (site,) = sites(_SPREAD)
    else:
        west, south, east, _ = hull.bounds
        middle_m = np.array([(west + east) / 2, south - _APRON_M - surveyor.block_radius_m / 2])
        site = surveyor.at(middle_m, _SPREAD)
    block_m, places_m = surveyor.pads(site, max(shapes_m, key=len))
    airspace = Airspace(plan, site.seeds_m)
    _check_footing(surveyor, block_m, site, settings)
    ups_m = at_height(block_m.round(4), plan.altitude_m)
    waiting_m = ups_m[
        np.linalg.norm(ups_m - launch_centre_m(site.seeds_m, ups_m), axis=1).argsort()
    ]
    all_goals_m = [np.vstack([m, waiting_m[: len(ups_m) - len(m)]]) for m in shapes_m]
    for shape, goals_m in enumerate(all_goals_m):  # which takes far less time than its route
        if barred := int(footing.barred.holds(goals_m).sum()):
            reason = (
                f"{barred} targets of shape {shape + 1} are too near a keep-out area or the fence"
            )
            raise Barred(reason, shape)
        if lost := int((~airspace.chain(goals_m).localized).sum()):
            reason = f"{lost} drones of shape {shape + 1} could not be localized"
            raise Unstaged(f"{reason} at a range of {plan.range_m:,.0f} m", shape)
    keyframes_m, apart_m = [ups_m], plan.envelope.lockstep_m
    for shape, goals_m in enumerate(all_goals_m):
        try:
            keyframes_m += [*route(keyframes_m[-1], goals_m, airspace, apart_m)[1:]]
        except NoRoute as reason:
            kind = Barred if isinstance(reason, Fenced) else Unstaged
            raise kind(f"no safe route to shape {shape + 1}: {reason}", shape) from reason
    spares_m = surveyor.spare_pads(site, places_m, np.array(keyframes_m)[:, :, :2])
    _check_footing(surveyor, spares_m, site, settings)
    pads_m = np.vstack([ups_m[:, :2], spares_m.round(4)])
    if lost := int((~airspace.chain(at_height(pads_m, 0.0)).localized).sum()):
        raise Unstaged(f"{lost} drones could not be localized on their pads")
    seeds_m = site.seeds_m
    if not (plan.rtk or settings.seeds):
        true_m = [plan.surface.lifted(shape_m) for shape_m in shapes_m]
        seeds_m = _with_far_seeds(surveyor, seeds_m, true_m, settings.far_seeds, pads_m)
    plan = structs.replace(
        plan,
        seeds=list(map(tuple, seeds_m.round(4).tolist())),
        pads=list(map(tuple, pads_m.tolist())),
        keyframes=[
            list(map(tuple, keyframe_m.tolist()))
            for keyframe_m in plan.surface.lifted(np.array(keyframes_m))
        ],
    )
    return zeroed_at(plan, site.block_m)


def _check_footing(surveyor: Surveyor, pads_m: Floats, site: Site, settings: PlanSettings) -> None:
    try:
        check_footing(surveyor, pads_m, site, settings)
    except NoRoute as reason:
        raise Barred(str(reason)) from reason


def _with_far_seeds(
    surveyor: Surveyor, seeds_m: Floats, shapes_m: Sequence[Floats], wanted: int, pads_m: Floats
) -> Floats:
    """A long word would turn about the launch site, so tripods are added until all are true."""
    places_m = surveyor.tripods_m(surveyor.premises.rim_points())
    places_m = places_m[gaps_m(places_m, pads_m) > _APRON_M]
    errors_m = np.full(len(shapes_m), np.inf)
    for added in range(wanted or _MOST_FAR_SEEDS) if len(places_m) else ():
        # A seed makes no shape worse, so only the worst need be worked out again.
        fresh: set[int] = set()
        while (worst := int(errors_m.argmax())) not in fresh:
            errors_m[worst] = map_error_m(shapes_m[worst], seeds_m, surveyor.range_m)
            fresh.add(worst)
        worst_m = shapes_m[worst]
        reach_m = USABLE_RANGE * surveyor.range_m
        heard = (np.linalg.norm(places_m[:, None] - worst_m, axis=2) < reach_m).sum(axis=1)
        apart_m = gaps_m(places_m, seeds_m) * (heard >= min(_SEED_DRONES, heard.max()))
        if added >= wanted and (max(errors_m) < _GOOD_ERROR_M or apart_m.max() < _SEEDS_APART_M):
            break
        seeds_m = np.vstack([seeds_m, places_m[apart_m.argmax()]])
    return seeds_m
