"""An operator's end of the bus: gives one command, and finds out who has obeyed it."""

import asyncio
from collections.abc import AsyncIterator, Sequence

from msgspec import Struct
from msgspec.structs import replace

from hexswarm.runtime.bus import Bus
from hexswarm.runtime.operator_key import read_key
from hexswarm.runtime.realtime import Clock, nonce
from hexswarm.wire import topics
from hexswarm.wire.caller import DEEDS, Caller, signing_secret
from hexswarm.wire.calls import Call, Deed
from hexswarm.wire.operator import Command, DroneView, Overview, Reply, Verb
from hexswarm.wire.orders import Beat
from hexswarm.wire.relay import Hearsay, Parcel, Signer, Word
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
        self._caller, self._key = Caller(), read_key()
        self._nonces: set[int] = set()
        self._replies: dict[int, Reply] = {}
        self._overview: Overview | None = None
        reports = topics.status("+"), topics.hearsay("+")
        bus.subscribe(frozenset([topics.BEAT, topics.REPLY, *reports]))

    async def give(self, verb: Verb, pad: int = 0, drones: Sequence[int] = ()) -> Receipt:
        if verb in DEEDS:
            receipt = await self._call(verb, drones)
        elif verb == "land":
            receipt = await self._land()
        else:
            receipt = await self._through_coordinator(verb, pad, tuple(drones))
        receipt.overview = self._overview
        receipt.drones = self._overview.drones if self._overview else self._own_words()
        receipt.ok = not (receipt.refusals or receipt.unconfirmed)
        return receipt

    async def _through_coordinator(self, verb: Verb, pad: int, named: tuple[int, ...]) -> Receipt:
        ours = nonce()
        async for _ in self._rounds():
            if ours in self._replies:
                break
            self._ask(verb, ours, pad, named)
        else:
            return Receipt(verb=verb, refusals=[self._silence(verb)])
        receipt = Receipt(verb=verb, refusals=self._replies[ours].refusals)
        if verb in ("status", "clear") or receipt.refusals:
            return receipt
        confirmed: set[int] = set()
        async for _ in self._rounds():
            # Collected over time, since the next order may follow before the last drone's word.
            drones = [view for view in self._expected() if view.drone in named or not named]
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
            reports = self._caller.reports
            was_flying |= not all(report.state.on_pad for report in reports.values())
            journalled = ours in self._replies
            down = {drone for drone, one in reports.items() if _has_obeyed_land(one, journalled)}
            expected = {*reports, *(view.drone for view in self._expected())}
            receipt.confirmed, receipt.unconfirmed = sorted(down), sorted(expected - down)
            answered = journalled or self._beat is None
            if listened_s > _ROLL_CALL_S and down and answered and not receipt.unconfirmed:
                break
            self._ask("land", ours)
            relayed = (d for d in reports.keys() - down if isinstance(reports[d], Word))
            calls = self._caller.calls(((drone, Deed.LAND) for drone in relayed), self._clock())
            self._bus.publish(
                Command(run, beat, ours, "land", parcels=self._parcels(calls, run))
                for run, beat in self._runs().items()
            )
        if ours in self._replies and not was_flying:
            receipt.refusals = self._replies[ours].refusals
        elif not (self._statuses or self._replies):
            receipt.refusals = [self._silence("land")]
        return receipt

    async def _call(self, verb: Verb, named: Sequence[int]) -> Receipt:
        """Each drone is called as soon as it is heard, and only its own word confirms it."""
        receipt, deed, caller = Receipt(verb=verb), DEEDS[verb], self._caller
        confirmed: set[int] = set()
        nonces: dict[tuple[int, ...], int] = {}
        async for listened_s in self._rounds():
            heard = [drone for drone in sorted(caller.reports) if drone in named or not named]
            wanted = {*named} or {*heard, *(view.drone for view in self._expected())}
            if deed is Deed.IDENTIFY:
                aloft = {drone for drone in heard if caller.reports[drone].state.aloft}
                receipt.refusals = [f"drone {d} is in the air" for d in named if d in aloft]
                heard, wanted = sorted({*heard} - aloft), wanted - aloft
            confirmed |= {d for d in heard if nonces and caller.obeys(d, deed)}
            receipt.confirmed, receipt.unconfirmed = sorted(confirmed), sorted(wanted - confirmed)
            knows_all = bool(named) or (listened_s > _ROLL_CALL_S and bool(caller.reports))
            answered = self._beat is None or {*nonces.values()} <= self._replies.keys()
            if knows_all and answered and not receipt.unconfirmed:
                break
            if not (heard or self._overview):
                self._ask("status", nonce())
            if heard:
                # The coordinator is told of those alone that are called, so that its log is true.
                whom = tuple(heard) if named else ()
                self._nonces.add(ours := nonces.setdefault(whom, nonce()))
                calls = caller.calls(
                    ((d, deed) for d in heard if d not in confirmed), self._clock()
                )
                self._bus.publish(
                    Command(run, beat, ours, verb, 0, whom, tuple(calls), self._parcels(calls, run))
                    for run, beat in self._runs().items()
                )
        if not (caller.reports or self._replies):
            receipt.refusals = [self._silence(verb)]
        return receipt

    def _runs(self) -> dict[int, int]:
        """The latest beat of each run that is heard of."""
        beats = [(status.beat, status.run) for status in self._statuses.values()]
        beats += [(self._beat.number, self._beat.run)] if self._beat else []
        return {run: beat for beat, run in sorted(beats)}

    def _parcels(self, calls: Sequence[Call], run: int) -> tuple[Parcel, ...]:
        """A coordinator that answers sees to the radio itself."""
        if self._replies or not (calls and self._key):
            return ()
        signer = Signer(signing_secret(self._key, run))
        return tuple(self._caller.parcels(calls, signer, self._clock()))

    async def _rounds(self) -> AsyncIterator[float]:
        """Takes in what has come before each. Yields how long it has had the bus."""
        began_s = connected_s = self._clock()
        async for now_s in self._clock.ticks(_REPEAT_S, self._stop):
            for message, _ in self._bus.arrivals():
                if isinstance(message, Status | Hearsay):
                    self._caller.hear(message, now_s)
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

    def _ask(self, verb: Verb, its_nonce: int, pad: int = 0, drones: tuple[int, ...] = ()) -> None:
        self._nonces.add(its_nonce)
        if beat := self._beat:
            self._bus.publish([Command(beat.run, beat.number, its_nonce, verb, pad, drones)])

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
            return "no coordinator is heard; `land` and `stop` work without one"
        return f"nobody is heard at {bus.broker}; is the mission's name right?"

    def _own_words(self) -> list[DroneView]:
        return [_view(report) for _, report in sorted(self._caller.reports.items())]


def _view(report: Status | Word) -> DroneView:
    view = DroneView(
        drone=report.drone,
        state=report.state.name.lower(),
        position_m=report.position_m,
        battery=report.battery,
        fixed=report.fixed,
    )
    if isinstance(report, Word):
        return replace(view, warnings=("it is heard by radio only",))
    told = {"anchors": report.anchors, "waits_for": report.waits_for, "problems": report.problems}
    return replace(view, **told, lost=report.trouble or None)


def _has_obeyed_land(status: Status | Word, journalled: bool) -> bool:
    """One that still waits on its pad could be launched by a coordinator that has missed it."""
    if status.state.on_pad:
        return journalled
    return status.state in (DroneState.LANDING, DroneState.LANDED)
