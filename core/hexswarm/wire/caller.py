"""The ground's end of a call: it is repeated, on the bus and by radio, until the drone obeys."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable

from msgspec.structs import replace

from hexswarm.wire.calls import CALL_LIFE_S, Call, Deed
from hexswarm.wire.operator import Verb
from hexswarm.wire.relay import Dispatch, Hearsay, Parcel, Signer, Word
from hexswarm.wire.reports import DroneState, Status

DEEDS: dict[Verb, Deed] = {"identify": Deed.IDENTIFY, "descend": Deed.LAND, "stop": Deed.STOP}

_RENEW_S = CALL_LIFE_S / 4
"""Couriers need a call to stay the same for long enough to pass on all its pieces."""
_COURIERS, _COURIER_LIFE_S = 5, 3.0
_CALLS_A_SECOND = 400
"""Every drone receives every call, so those to a large fleet are repeated less often."""


def signing_secret(operator_key: str, run: int) -> str:
    """Each run has its own, so nothing that was signed in one counts in another."""
    return hashlib.sha256(f"{run} {operator_key}".encode()).hexdigest()


def has_obeyed(deed: Deed, report: Status | Word) -> bool:
    if deed is Deed.IDENTIFY:
        return isinstance(report, Status) and report.identifying
    return report.state is DroneState.LANDED or (
        deed is Deed.LAND and report.state is DroneState.LANDING
    )


class Caller:
    def __init__(self) -> None:
        self.reports: dict[int, Status | Word] = {}
        """The newest of each drone, whichever way it has come."""
        self.heard_s: dict[int, float] = {}
        self._couriers: dict[int, dict[int, float]] = defaultdict(dict)
        """For each drone, when each neighbour last passed on its word."""
        self._made: dict[int, tuple[Call, float]] = {}
        self._quiet_s = 0.0

    def hear(self, message: Status | Hearsay, now_s: float) -> None:
        report = message if isinstance(message, Status) else message.word
        if isinstance(message, Hearsay):
            self._couriers[report.drone][message.courier] = now_s
        last = self.reports.get(report.drone)
        if not last or (last.boot - report.boot) % 2**16 or report.stamp_ms > last.stamp_ms:
            self.reports[report.drone], self.heard_s[report.drone] = report, now_s

    def obeys(self, drone: int, deed: Deed) -> bool:
        return drone in self.reports and has_obeyed(deed, self.reports[drone])

    def calls(self, wanted: Iterable[tuple[int, Deed]], now_s: float) -> list[Call]:
        """Those that are due. A drone that has never been heard cannot be called."""
        if now_s < self._quiet_s:
            return []
        calls = [self._call(*one, now_s) for one in wanted if one[0] in self.reports]
        self._quiet_s = now_s + len(calls) / _CALLS_A_SECOND
        return calls

    def parcels(self, calls: Iterable[Call], signer: Signer, now_s: float) -> list[Parcel]:
        """For those of the drones that are heard through their neighbours."""
        parcels = []
        for call in calls:
            heard_s = self._couriers.get(call.drone, {})
            couriers = [one for one, at_s in heard_s.items() if at_s > now_s - _COURIER_LIFE_S]
            if couriers:
                data = signer.sign(Dispatch(call.drone, call=replace(call, boot=call.boot % 2**16)))
                parcels += [Parcel(courier, call.drone, data) for courier in couriers[:_COURIERS]]
        return parcels

    def _call(self, drone: int, deed: Deed, now_s: float) -> Call:
        call, made_s = self._made.get(drone, (None, 0.0))
        if call is None or call.deed is not deed or now_s > made_s + _RENEW_S:
            report = self.reports[drone]
            call = Call(drone, report.boot, report.stamp_ms, deed)
            self._made[drone] = call, now_s
        return call
