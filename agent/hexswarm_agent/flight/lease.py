"""How long a drone has been out of touch with the coordinator, through its own fault."""

from hexswarm.geometry.dynamics import ALONE_S
from hexswarm_agent.flight.authority import Authority


class Lease:
    def __init__(self, lease_s: float, authority: Authority) -> None:
        self._lease_s, self._authority = lease_s, authority
        self._touched_s = self._checked_s = self._excused_s = 0.0

    def trouble(self, now_s: float, alone_s: float, *, can_go_home: bool) -> str:
        """The time in which the whole swarm is alone does not count, if it can go home."""
        touched_s = max(self._authority.echo_s, self._authority.relayed_s)
        if touched_s > self._touched_s:
            self._touched_s, self._excused_s = touched_s, 0.0
        elif can_go_home and alone_s >= ALONE_S:
            self._excused_s += now_s - self._checked_s
        self._checked_s = now_s
        if now_s - touched_s - self._excused_s > self._lease_s:
            return f"it was without the bus for {self._lease_s:g} s"
        return ""
