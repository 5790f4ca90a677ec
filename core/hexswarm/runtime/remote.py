"""An operator's end of the bus: gives one command, and finds out who has obeyed it."""

import asyncio
from collections.abc import AsyncIterator

from msgspec import Struct

from hexswarm.runtime.bus import Bus
from hexswarm.runtime.realtime import Clock, nonce
from hexswarm.wire import topics
from hexswarm.wire.operator import Command, DroneView, Overview, Reply, Verb
from hexswarm.wire.orders import Beat
from hexswarm.wire.reports import DroneState, Status

_REPEAT_S = 0.2
_ROLL_CALL_S = 2.5
"""In this time every drone that has the bus reports at least twice."""


class Receipt(Struct, kw_only=True):
    """What came of a command. This is what `--json` prints."""

    verb: Verb
    ok: bool = False
    refusals: list[str] = []
    confirmed: list[int] = []
    unconfirmed: list[int] = []
    drones: list[DroneView] = []
    """By the coordinator's word, or else by their own."""
    overview: Overview | None = None
    """None if no coordinator answered."""


class Remote:
    def __init__(self, bus: Bus, clock: Clock, stop: asyncio.Event, patience_s: float) -> None:
        """It waits `patience_s` for an answer, and as long again for the drones."""
        self._bus, self._clock, self._stop, self._patience_s = bus, clock, stop, patience_s
        self._beat: Beat | None = None
        self._statuses: dict[int, Status] = {}
        self._nonces: set[int] = set()
        self._replies: dict[int, Reply] = {}
        self._overview: Overview | None = None
        bus.subscribe(frozenset([topics.BEAT, topics.REPLY, topics.status("+")]))

    async def give(self, verb: Verb, pad: int = 0) -> Receipt:
        receipt = await (self._land() if verb == "land" else self._through_coordinator(verb, pad))
        receipt.overview = self._overview
        receipt.drones = self._overview.drones if self._overview else self._own_words()
        receipt.ok = not (receipt.refusals or receipt.unconfirmed)
        return receipt

    async def _through_coordinator(self, verb: Verb, pad: int) -> Receipt:
        ours = nonce()
        async for _ in self._rounds():
            if ours in self._replies:
                break
            self._ask(verb, ours, pad)
        else:
            return Receipt(verb=verb, refusals=[self._silence(verb)])
        receipt = Receipt(verb=verb, refusals=self._replies[ours].refusals)
        if verb in ("status", "clear") or receipt.refusals:
            return receipt
        confirmed: set[int] = set()
        async for _ in self._rounds():
            # Collected over time, since the next order may follow before the last drone's word.
            drones = self._expected()
            confirmed |= {view.drone for view in drones if view.acknowledged}
            receipt.confirmed = sorted(confirmed)
            receipt.unconfirmed = [view.drone for view in drones if view.drone not in confirmed]
            if not receipt.unconfirmed:
                break
            self._ask("status", nonce())
        return receipt

    async def _land(self) -> Receipt:
        """Agents obey this one themselves, so it waits for no coordinator and trusts none."""
        receipt, ours, was_flying = Receipt(verb="land"), nonce(), False
        async for listened_s in self._rounds():
            statuses = self._statuses.values()
            was_flying |= not all(status.state.on_pad for status in statuses)
            journalled = ours in self._replies
            down = {status.drone for status in statuses if _has_obeyed_land(status, journalled)}
            expected = {*self._statuses, *(view.drone for view in self._expected())}
            receipt.confirmed, receipt.unconfirmed = sorted(down), sorted(expected - down)
            answered = journalled or self._beat is None
            if listened_s > _ROLL_CALL_S and down and answered and not receipt.unconfirmed:
                break
            self._ask("land", ours)
            beats = {status.run: status.beat for status in sorted(statuses, key=lambda s: s.beat)}
            self._bus.publish(Command(run, beat, ours, "land") for run, beat in beats.items())
        if ours in self._replies and not was_flying:
            receipt.refusals = self._replies[ours].refusals
        elif not (self._statuses or self._replies):
            receipt.refusals = [self._silence("land")]
        return receipt

    async def _rounds(self) -> AsyncIterator[float]:
        """Takes in what has come before each. Yields how long it has had the bus."""
        began_s = connected_s = self._clock()
        async for now_s in self._clock.ticks(_REPEAT_S, self._stop):
            for message, _ in self._bus.arrivals():
                if isinstance(message, Beat):
                    self._beat = message
                elif isinstance(message, Status):
                    self._statuses[message.drone] = message
                elif isinstance(message, Reply) and message.nonce in self._nonces:
                    self._replies.setdefault(message.nonce, message)
                    self._overview = message.overview
            if not self._bus.connected:
                connected_s = now_s
            yield now_s - connected_s
            if now_s > began_s + self._patience_s:
                return

    def _ask(self, verb: Verb, its_nonce: int, pad: int = 0) -> None:
        self._nonces.add(its_nonce)
        if beat := self._beat:
            self._bus.publish([Command(beat.run, beat.number, its_nonce, verb, pad)])

    def _expected(self) -> list[DroneView]:
        """Not those that are out of the mission, or have never been heard."""
        drones = self._overview.drones if self._overview else []
        return [view for view in drones if view.lost is None and view.link_age_s is not None]

    def _silence(self, verb: Verb) -> str:
        bus = self._bus
        if not bus.connected:
            return f"the broker at {bus.broker} cannot be reached: {bus.error or 'no answer'}"
        if self._beat:
            doubt = "" if verb == "status" else f", so `{verb}` may or may not be in force"
            return f"the coordinator does not answer{doubt}; may user {bus.broker.user} command?"
        if self._statuses:
            return "no coordinator is heard; `land` works without one"
        return f"nobody is heard at {bus.broker}; is the mission's name right?"

    def _own_words(self) -> list[DroneView]:
        return [
            DroneView(
                drone=drone,
                state=status.state.name.lower(),
                position_m=status.position_m,
                battery=status.battery,
                fixed=status.fixed,
                anchors=status.anchors,
                waits_for=status.waits_for,
                problems=status.problems,
                lost=status.trouble or None,
            )
            for drone, status in sorted(self._statuses.items())
        ]


def _has_obeyed_land(status: Status, journalled: bool) -> bool:
    """One that still waits on its pad could be launched by a coordinator that has missed it."""
    if status.state.on_pad:
        return journalled
    return status.state in (DroneState.LANDING, DroneState.LANDED)
