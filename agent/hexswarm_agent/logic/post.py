"""What goes by radio beside beacons. A frame has room for one packet, so they take turns."""

from collections.abc import Callable

from hexswarm.geometry.lattice import Point3
from hexswarm.wire.relay import Dispatch, Hearsay
from hexswarm.wire.reports import Status
from hexswarm_agent.gossip.by_radio import RadioGossip
from hexswarm_agent.gossip.courier import Courier
from hexswarm_agent.gossip.packet import Kind
from hexswarm_agent.gossip.tally import Tally


class Post:
    def __init__(self, gossip: RadioGossip, courier: Courier, drone: int) -> None:
        self.gossip, self.courier = gossip, courier
        self._turn = drone

    def sort(
        self, now_s: float, tally: Tally | None, courier_at_m: Point3 | None
    ) -> tuple[list[Dispatch], list[Hearsay]]:
        """What has come for this drone, and what it is to publish, if it can be a courier."""
        dispatches, hearsay = [], []
        for kind, body in self.gossip.mail:
            if kind == Kind.DIGEST and tally:
                tally.hear(body, now_s, self.gossip.stamp_ms(now_s))
            elif kind == Kind.WORD and courier_at_m:
                hearsay.append(self.courier.hear_word(body, courier_at_m))
            elif kind == Kind.FRAGMENT:
                dispatches.append(self.courier.hear_fragment(body))
        return list(filter(None, dispatches)), list(filter(None, hearsay))

    def packet(
        self, now_s: float, tally: Tally | None, unheard: Callable[[], Status] | None
    ) -> bytes | None:
        """To go in place of this tick's beacon. `unheard` is for a drone without the bus."""
        self._turn += 1
        gossip = self.gossip
        if self._turn % 5 not in (0, 2):
            return None
        if not tally or self._turn % 5 == 0:  # an operator may be calling a swarm that is alone
            if unheard and (word := self.courier.word(unheard(), now_s)):
                return gossip.sealed(Kind.WORD, word)
            if fragment := self.courier.fragment(now_s):
                return gossip.sealed(Kind.FRAGMENT, fragment)
        if tally:
            return gossip.sealed(Kind.DIGEST, tally.digest(now_s, gossip.stamp_ms(now_s)))
        return None
