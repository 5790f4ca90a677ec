"""The limits that a set of rules puts on a route, as the peers' epochs come in."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from heapq import nsmallest

from hexswarm.geometry.envelope import TOLERANCE_M
from hexswarm.geometry.grants import LEG_EPOCHS, UNLIMITED, Tether, Wait, last_epoch
from hexswarm.geometry.lattice import Point3


class Limits:
    def __init__(
        self,
        route_m: Sequence[Point3],
        rules: Iterable[Wait | Tether],
        epoch_of: Callable[[int], int],
    ) -> None:
        self._route_m, self._end, self._epoch_of = route_m, last_epoch(route_m), epoch_of
        self._rules: dict[int, list[Wait | Tether]] = defaultdict(list)
        for rule in rules:
            self._rules[rule.peer].append(rule)
        self.epochs = dict.fromkeys(self._rules, -1)
        """Each peer's, as last looked at."""
        self.by_peer = dict.fromkeys(self._rules, 0)
        """The last epoch that each allows, as last worked out. One that allows all is taken out."""

    def nearest(self, skipped: int = 0) -> tuple[float, int | None]:
        """The last epoch that it may enter, and who sets that bound, but for the strictest few."""
        limits = self.by_peer
        while len(limits) > skipped:
            peers = nsmallest(skipped + 1, limits, key=limits.__getitem__)
            if not any(map(self.update, peers)):  # limits only grow, so the rest can wait
                return limits[peers[-1]], peers[-1]
        return UNLIMITED, None

    def update(self, peer: int) -> bool:
        """Returns whether the peer has moved on."""
        epoch = self._epoch_of(peer)
        if epoch <= self.epochs[peer]:
            return False
        self.epochs[peer], least, kept = epoch, UNLIMITED, []
        for rule in self._rules[peer]:
            if (limit := rule.limit(self._route_m, epoch)) < self._end:
                kept.append(rule)
                least = min(least, limit)
        self._rules[peer] = kept
        if not kept:
            del self.by_peer[peer]
        elif least > self.by_peer[peer]:
            self.by_peer[peer] = least
        return True

    def once_it_has_flown(self, peer: int, further_m: float) -> int:
        """What a peer will allow then, if that keeps it on its leg."""
        epoch, least = self.epochs[peer], UNLIMITED
        for rule in self._rules[peer]:
            then = epoch
            if isinstance(rule, Wait) and rule.peer_leg == epoch // LEG_EPOCHS:
                share = further_m / max(math.dist(rule.start_m, rule.end_m), TOLERANCE_M)
                then = min(epoch + int(share * LEG_EPOCHS), (rule.peer_leg + 1) * LEG_EPOCHS - 1)
            least = min(least, rule.limit(self._route_m, then))
        return least
