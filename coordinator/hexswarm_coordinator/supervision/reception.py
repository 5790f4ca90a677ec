"""Whether the radios and the Wi-Fi deliver what a flight needs, by what the drones measure."""

from collections.abc import Iterable, Iterator

import numpy as np

from hexswarm.geometry.chain import USABLE_RANGE
from hexswarm.wire.checks import Problem
from hexswarm.wire.reports import Status
from hexswarm_coordinator.supervision.swarm import Swarm

_ENOUGH_PEERS = 8
_SHARE_OF_PEERS = 0.6
_LEAST_RANGES_HZ = 2.0
_LONGEST_DELAY_S = 1.0


def deaf_to_gossip(statuses: Iterable[Status]) -> list[int]:
    """The drones that hear no beacon on their radio's data channel."""
    return [s.drone for s in statuses if not (s.reception and s.reception.hears_gossip)]


def reception_problems(swarm: Swarm, status: Status) -> Iterator[Problem]:
    """Figures are rounded, so that drones with the same trouble are told of together."""
    if (reception := status.reception) is None:
        return
    if reception.delay_s > _LONGEST_DELAY_S:
        took = f"a message takes {reception.delay_s:.0f} s to the broker and back"
        yield Problem("wi-fi", "wait", f"{took}, and may take {_LONGEST_DELAY_S:g} s")
    if not reception.peers:  # the drone says so itself
        return
    if reception.peers < _ENOUGH_PEERS:
        in_range = _in_range(swarm, status)
        if reception.peers < min(_SHARE_OF_PEERS * in_range, _ENOUGH_PEERS):
            detail = f"the radio ranges only {reception.peers} peers, of {in_range} in its range"
            yield Problem("radio", "wait", detail)
    if reception.ranges_hz < _LEAST_RANGES_HZ:
        gives = f"the radio gives {int(2 * reception.ranges_hz) / 2:g} ranges a second"
        yield Problem("radio", "wait", f"{gives}, and must give {_LEAST_RANGES_HZ:g}")


def _in_range(swarm: Swarm, status: Status) -> int:
    others_m = [s.position_m for s in swarm.heard.present() if s.position_m and s is not status]
    others_m += [at_m for seed, at_m in swarm.heard.seeds_m.items() if seed < 0]
    if status.position_m is None or not others_m:
        return 0
    distances_m = np.linalg.norm(np.array(others_m) - status.position_m, axis=1)
    return int((distances_m < USABLE_RANGE * swarm.plan.range_m).sum())
