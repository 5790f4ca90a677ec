"""Stands in for the operator: calls the swarm home, lands it, and gives the fault `hold`."""

import zlib

from hexswarm.wire.operator import Command, Phase, Summary, Verb
from hexswarm_sitl.scenario.faults import Kind
from hexswarm_sitl.scenario.referee import Referee
from hexswarm_sitl.scenario.saboteur import Saboteur

_IN_TRANSIT_S = 3.0
"""A `hold` that was sent may still arrive for this long."""


class Operator:
    """Asks until the coordinator's summary shows it, so an outage only delays a command."""

    def __init__(self, referee: Referee, saboteur: Saboteur, round_trip: bool) -> None:
        self._referee, self._saboteur, self._round_trip = referee, saboteur, round_trip
        self._held_s: float | None = None

    def commands(self, now_s: float, summary: Summary) -> list[Command]:
        """Asking again under the same name is a single command. Only holds come more than once."""
        named: dict[str, Verb] = {}
        if self._referee.is_settled and self._round_trip:
            named["return"] = "return"
        if self._referee.is_abandoned:
            named["land"] = "land"
        if verb := self._hold_or_resume(now_s, summary):
            named[f"{verb} {summary.beat}"] = verb
        return [
            Command(summary.run, summary.beat, zlib.crc32(name.encode()), verb)
            for name, verb in named.items()
        ]

    def _hold_or_resume(self, now_s: float, summary: Summary) -> Verb | None:
        if summary.phase in (Phase.LANDING, Phase.DONE):
            return None
        if self._saboteur.in_force(Kind.HOLD):
            self._held_s = now_s
            return None if summary.paused else "hold"
        if self._held_s is None:  # a person's hold is left alone
            return None
        if not summary.paused and self._referee.summary_s > self._held_s + _IN_TRANSIT_S:
            self._held_s = None
        return "resume" if summary.paused else None
