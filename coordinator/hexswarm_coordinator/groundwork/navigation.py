"""Where a mission's positions come from, and what that asks of its plan."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from msgspec.structs import replace

from hexswarm.errors import InputError
from hexswarm.formats.mission import Mission
from hexswarm.formats.plan import Plan
from hexswarm.geometry.chain import Chain, chain
from hexswarm.geometry.lattice import Floats, at_height

Source: TypeAlias = Literal["own", "swarm", "rtk"]

_LOWEST_WITHOUT_GNSS_M = 6.0
_RANGE_NOISE_M, _DRAWS = 0.1, 100
MOST_HOPS, MOST_JITTER_M = 6, 0.45
"""Each drone passes its errors on to those that range to it. `docs/no-gnss.md` has the figures."""

ASK_FOR_SITE = (
    "The area is not on the map, and an autopilot must know where on Earth it is. Put the area "
    "there with --at LAT,LON, or give autopilot.site = [LAT, LON]"
)


@dataclass(frozen=True)
class Navigation:
    origin: tuple[float, float] | None = None
    """The latitude and longitude of cell [0,0]."""
    without_gnss: bool = False
    survey: bool = False
    """The swarm measures where its tripods stand."""


def source_of(mission: Mission) -> Source:
    return "rtk" if mission.radio.kind == "rtk" else mission.autopilot.position


def navigation_of(mission: Mission, plan: Plan) -> Navigation:
    longitude, latitude = plan.frame.origin
    origin = (latitude, longitude) if plan.frame.geographic else mission.autopilot.site
    return Navigation(origin, mission.autopilot.position == "swarm", mission.radio.survey)


def lacks_site(mission: Mission, plan: Plan) -> str:
    """What to ask of the user before real aircraft fly, or nothing."""
    navigation = navigation_of(mission, plan)
    if navigation.origin or not (navigation.without_gnss or plan.rtk):
        return ""
    return ASK_FOR_SITE + (", where cell [0,0] lies." if plan.rtk else ", to within 10 km.")


def check_sources(mission: Mission, strategy: str, altitude_m: float) -> None:
    """Refuses settings that leave the drones without a position."""
    rtk, without_gnss = mission.radio.kind == "rtk", mission.autopilot.position == "swarm"
    if rtk and without_gnss:
        raise InputError(
            'autopilot.position = "swarm" takes ranges, and radio.kind = "rtk" has none'
        )
    if rtk and strategy != "flow":
        raise InputError('add-subtract flies by ranges, and radio.kind = "rtk" has none')
    if rtk and (mission.plan.seeds or mission.plan.far_seeds):
        raise InputError('radio.kind = "rtk" has no seeds: leave out plan.seeds and plan.far_seeds')
    if mission.radio.survey and (rtk or strategy != "flow"):
        raise InputError(
            f"radio.survey measures tripods, and {'RTK' if rtk else strategy} has none"
        )
    if without_gnss and strategy != "flow":
        raise InputError('the seeds of add-subtract hover by GNSS: set autopilot.position = "own"')
    if without_gnss and altitude_m < _LOWEST_WITHOUT_GNSS_M:
        raise InputError(
            f'autopilot.position = "swarm" needs an altitude of {_LOWEST_WITHOUT_GNSS_M:g} m, '
            "so that an aircraft whose agent dies is below the others before it drifts"
        )
    if without_gnss and not mission.radio.data_channel:
        raise InputError(
            'autopilot.position = "swarm" needs radio.data_channel: '
            "without it, a second without Wi-Fi would blind the whole swarm"
        )


def as_flown(plan: Plan, mission: Mission) -> Plan:
    """A plan for ranging radios also flies on RTK, without its seeds."""
    check_sources(mission, plan.strategy, plan.altitude_m)
    plan = with_stay(plan, mission)
    if mission.radio.kind == "rtk":
        return replace(plan, seeds=[], rtk=True)
    if plan.rtk:
        raise InputError('the plan is for RTK, and has no seeds: set radio.kind = "rtk"')
    return plan


def with_stay(plan: Plan, mission: Mission) -> Plan:
    """How long the swarm stays changes no route, so the mission may say it of a finished plan."""
    settings = mission.plan
    return replace(
        plan, hold_s=settings.hold_s or plan.hold_s, swap_s=settings.swap_s or plan.swap_s
    )


def too_deep(plan: Plan) -> str:
    """Why it cannot be flown without GNSS, or nothing."""
    seeds_m, measures = np.array(plan.seeds), []
    if plan.ground and (under_m := _lowest_over_pads_m(plan)) < _LOWEST_WITHOUT_GNSS_M:
        return (
            f"the flight goes down to {under_m:.0f} m above the highest pad, and without GNSS that "
            f"must be {_LOWEST_WITHOUT_GNSS_M:g} m, since a failsafe sinks slowly below its pad's "
            "height: launch from lower ground, or fly higher"
        )
    for keyframe, levels_m in zip(plan.keyframes, plan.keyframe_levels_m(), strict=True):
        links = chain(levels_m, seeds_m, plan.range_m, exact=True, surface=plan.surface)
        measures.append((int(links.levels.max()), _jitter_m(np.vstack([keyframe, seeds_m]), links)))
    hops, jitter_m = map(max, zip(*measures, strict=True))
    if hops > MOST_HOPS:
        return f"the chain of anchors is {hops} hops deep, and without GNSS it may be {MOST_HOPS}"
    if jitter_m > MOST_JITTER_M:
        return (
            f"the chain of anchors is so thin that the fix at its end would jitter by "
            f"{jitter_m:.2f} m, and without GNSS that may be {MOST_JITTER_M:g} m"
        )
    return ""


def pads_jitter_m(plan: Plan) -> float:
    if plan.rtk:
        return 0.0
    pads_m, seeds_m = at_height(np.array(plan.pads), 0.0), np.array(plan.seeds)
    links = chain(pads_m, seeds_m, plan.range_m, exact=True, surface=plan.surface)
    return _jitter_m(np.vstack([plan.surface.lifted(pads_m), seeds_m]), links)


def _lowest_over_pads_m(plan: Plan) -> float:
    highest_m = plan.surface.grounds_m(np.array(plan.pads)).max()
    return float(plan.routes_m()[..., 2].min() - highest_m)


def _jitter_m(nodes_m: Floats, links: Chain) -> float:
    """Of the worst hop, rms, if each drone went by one noisy range to each anchor before it."""
    levels, rng = links.levels, np.random.default_rng(0)
    earlier = levels[links.others] < levels[links.drones]
    drones, anchors = links.drones[earlier], links.others[earlier]
    errors_m = np.zeros((len(nodes_m), 2, _DRAWS))
    for drone in sorted(set(drones.tolist()), key=levels.__getitem__):
        own = anchors[drones == drone]
        offsets_m = nodes_m[drone] - nodes_m[own]
        lines = offsets_m[:, :2] / np.linalg.norm(offsets_m, axis=1, keepdims=True)
        wrong_m = (lines[:, :, None] * errors_m[own]).sum(axis=1)
        wrong_m += _RANGE_NOISE_M * rng.standard_normal(wrong_m.shape)
        errors_m[drone] = np.linalg.solve(lines.T @ lines + 0.05 * np.eye(2), lines.T @ wrong_m)
    squares_m2 = (errors_m**2).sum(axis=1).mean(axis=1)
    return math.sqrt(max(squares_m2[levels == hop].mean() for hop in range(levels.max() + 1)))
