"""Stands in for the operator: calls the swarm home, lands it, and gives orders as faults."""

import zlib

from hexswarm.wire.caller import signing_secret
from hexswarm.wire.calls import Deed
from hexswarm.wire.operator import Command, Phase, Summary, Verb
from hexswarm.wire.relay import Signer
from hexswarm_sitl.scenario.faults import Kind
from hexswarm_sitl.scenario.referee import Referee
from hexswarm_sitl.scenario.saboteur import Saboteur

OPERATOR_KEY = "simulated"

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
        ] + self._to_single_drones(now_s, summary)

    def _to_single_drones(self, now_s: float, summary: Summary) -> list[Command]:
        commands, caller, run, beat = [], self._referee.caller, summary.run, summary.beat
        strikes = [(strike.fault.kind, strike.victim or 0) for strike in self._saboteur.strikes]
        if summary.phase not in (Phase.LANDING, Phase.DONE):
            done = {*summary.recalled, *summary.lost}
            for drone in sorted({d for kind, d in strikes if kind is Kind.RECALL} - done):
                nonce = zlib.crc32(f"recall {drone} {summary.version}".encode())
                commands.append(Command(run, beat, nonce, "recall", drones=(drone,)))
        stopped = tuple(drone for kind, drone in strikes if kind is Kind.STOP)
        heard = (d for d in stopped if now_s < caller.heard_s.get(d, 0.0) + _IN_TRANSIT_S)
        wanted = [(drone, Deed.STOP) for drone in heard if not caller.obeys(drone, Deed.STOP)]
        if calls := tuple(caller.calls(wanted, now_s)):
            parcels = tuple(caller.parcels(calls, Signer(signing_secret(OPERATOR_KEY, run)), now_s))
            nonce = zlib.crc32(f"stop {stopped}".encode())
            commands.append(Command(run, beat, nonce, "stop", 0, stopped, calls, parcels))
        return commands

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
