"""The second step of a `stop`, so that no request that is doubled or replayed can cut a motor."""

import secrets
import time
from collections.abc import Sequence

_LIFE_S = 30.0


class Tickets:
    def __init__(self) -> None:
        self._open: dict[str, tuple[frozenset[int], float]] = {}

    def issue(self, drones: Sequence[int]) -> str:
        now_s, ticket = time.monotonic(), secrets.token_urlsafe(12)
        self._open = {name: one for name, one in self._open.items() if one[1] > now_s}
        self._open[ticket] = frozenset(drones), now_s + _LIFE_S
        return ticket

    def redeem(self, ticket: str, drones: Sequence[int]) -> bool:
        """Each counts once, and for the drones that it was issued for."""
        named, until_s = self._open.pop(ticket, (None, 0.0))
        return named == frozenset(drones) and time.monotonic() < until_s
