"""What stands in the way of a launch. Each drone checks itself; this checks the fleet."""

import math
import statistics
from collections import defaultdict
from collections.abc import Container, Iterator

import numpy as np
from scipy.spatial import KDTree

from hexswarm.wire.checks import Problem
from hexswarm.wire.reports import Status
from hexswarm_coordinator.groundwork.figures import spares
from hexswarm_coordinator.groundwork.needs import BUS_GOSSIP_DRONES
from hexswarm_coordinator.supervision.reception import deaf_to_gossip, reception_problems
from hexswarm_coordinator.supervision.rtk import base_problem
from hexswarm_coordinator.supervision.site import ground_problems, site_problem
from hexswarm_coordinator.supervision.swapped_seeds import swapped_seeds
from hexswarm_coordinator.supervision.swarm import Swarm

_SURVEY_ERROR_M = 1.5
"""A tripod that is off by less is put right by the calibration."""
_NAMED = 5


def fleet_problems(swarm: Swarm, without: Container[int] = ()) -> list[Problem]:
    """Launch needs this to be empty. A missing drone is no problem if a spare covers it."""
    present = [status for status in swarm.heard.present() if status.drone not in without]
    present.sort(key=lambda status: status.drone)
    by_problem: dict[Problem, list[int]] = defaultdict(list)
    for status in present:
        for problem in drone_problems(swarm, status):
            by_problem[problem].append(status.drone)
    problems = list(_network_problems(swarm, present))
    problems += filter(None, [base_problem(swarm, present), site_problem(swarm.plan, present)])
    of_seeds = swarm.survey.problems if swarm.survey else list(seed_problems(swarm))
    unplaced = of_seeds or not all(status.station_m for status in present)
    if (
        unplaced
        and not swarm.navigation.survey
        and (pair := swapped_seeds(swarm.heard.seeds_m, present, swarm.plan.surface))
    ):
        detail = "the ranges fit only if seeds {} and {} are swapped".format(*pair)
        problems.append(Problem("seeds", "person", f"{detail}: see radio.seeds, and the tripods"))
        of_seeds = []
    problems += [
        Problem(problem.check, problem.needs, f"{name_drones(drones)}: {problem.detail}")
        for problem, drones in by_problem.items()
    ]
    problems += [*_shared_pads(present), *of_seeds]
    flying = {status.drone for status in present} - swarm.heard.seeds_m.keys()
    needed = len(swarm.plan.pads) - spares(swarm.plan)
    if len(flying) < needed:
        detail = f"{len(flying)} of the {needed} drones that it takes have answered"
        problems.append(Problem("roll call", "wait", detail))
    return problems


def drone_problems(swarm: Swarm, status: Status) -> Iterator[Problem]:
    yield from (one for one in status.problems if not (swarm.survey and one.check == "position"))
    yield from reception_problems(swarm, status)
    yield from ground_problems(swarm.plan, status)
    hosts = swarm.heard.hosts(status.drone)
    if len(hosts) > 1:
        yield Problem("id", "person", f"two agents use this id: {' and '.join(hosts)}")
    if not status.state.on_pad:
        yield Problem(
            "state", "person", "is in the air, or has not yet heard that this is a new flight"
        )
    needed = swarm.launch_battery
    if status.battery is not None and status.battery < needed:
        detail = (
            f"the battery is at {status.battery:.0%}; there, back and the reserve take {needed:.0%}"
        )
        yield Problem("battery", "person", detail)


def pad_holders(swarm: Swarm) -> dict[int, int]:
    """The drone on each pad that has a fit one, by the pad's index in the plan."""
    pads_m = swarm.spare_pads_m()
    if not pads_m:
        return {}
    _, pads = KDTree(swarm.plan.pads).query(np.array(list(pads_m.values()))[:, :2])
    return dict(zip(np.asarray(pads).tolist(), pads_m, strict=True))


def unheard_pads(swarm: Swarm) -> list[int]:
    """Those on which no drone is heard, fit or not."""
    taken = {status.station_m[:2] for status in swarm.grounded() if status.station_m}
    gaps_m = KDTree(np.reshape(list(taken), (-1, 2))).query(np.array(swarm.plan.pads))[0]
    return [pad for pad, gap_m in enumerate(np.ravel(gaps_m)) if gap_m > 0.5]


def name_drones(drones: list[int]) -> str:
    more = f" and {len(drones) - _NAMED} more" if len(drones) > _NAMED else ""
    return f"drone{'s' * (len(drones) > 1)} {', '.join(map(str, drones[:_NAMED]))}{more}"


def _network_problems(swarm: Swarm, present: list[Status]) -> Iterator[Problem]:
    if behind := swarm.heard.behind():
        cause = "the Wi-Fi link is overloaded, or works one way only"
        detail = f"{name_drones(behind)}: heard, but with no recent beat: {cause}"
        yield Problem("wi-fi", "wait", detail)
    deaf = deaf_to_gossip(present)
    if deaf and swarm.navigation.without_gnss:
        cause = "without GNSS a drone must keep its fix while the Wi-Fi is away"
        yield Problem("radio", "wait", f"{name_drones(deaf)}: no gossip by radio, and {cause}")
    elif 0 < len(deaf) < len(present) and len(present) > BUS_GOSSIP_DRONES:
        cause = f"one Wi-Fi channel carries that of only {BUS_GOSSIP_DRONES} drones"
        yield Problem("radio", "wait", f"{name_drones(deaf)}: no gossip by radio, and {cause}")


def _shared_pads(present: list[Status]) -> Iterator[Problem]:
    on_pad: dict[object, list[int]] = defaultdict(list)
    for status in present:
        if status.station_m:
            on_pad[status.station_m].append(status.drone)
    for drones in on_pad.values():
        if len(drones) > 1:
            yield Problem("pad", "person", f"{name_drones(drones)} stand on one pad")


def seed_problems(swarm: Swarm) -> Iterator[Problem]:
    heard = swarm.heard
    for seed, seed_m in heard.seeds_m.items():
        number = swarm.plan.seed_ids.index(seed) + 1
        errors_m = [
            range_m - math.dist(at_m, seed_m) for at_m, range_m in heard.lately_ranged(seed)
        ]
        if seed > 0 and heard.current(seed) is None:
            yield Problem("roll call", "wait", f"drone {seed}, a seed, has not answered")
        elif seed in heard.silent_seeds():
            yield Problem("seeds", "person", f"seed {number} is in range, but nobody hears it")
        elif len(errors_m) >= 3 and abs(error_m := statistics.median(errors_m)) > _SURVEY_ERROR_M:
            detail = f"ranges to seed {number} are {abs(error_m):.1f} m off its survey"
            yield Problem("seeds", "person", detail)
