"""Keeps in touch with a drone that has lost the bus, through the neighbours that hear its radio."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from msgspec.structs import replace

from hexswarm.geometry.grants import Tether, Wait, last_epoch
from hexswarm.wire.checks import Problem
from hexswarm.wire.operator import Phase
from hexswarm.wire.orders import Beat, FlowTask, Part
from hexswarm.wire.relay import MOST_PARCEL_BYTES, Dispatch, Hearsay, Parcel, Signer, Word
from hexswarm.wire.reports import Status
from hexswarm_coordinator.supervision.swarm import Swarm

RELAYED = "it has lost the bus, and its neighbours pass its orders on by radio"

_TROUBLED = Problem("link", "wait", "it reports a problem, which cannot be told by radio")
_COURIERS, _HEARD_S = 5, 3.0
_DIRECT_S = 2.5
"""For so long, a status that came on the bus counts for more than a word."""
_REPEAT_S, _RENEW_S = 0.99, 2.9
_EARSHOT, _EPOCHS = 0.7, 8


@dataclass
class _Line:
    """To one drone."""

    couriers: dict[int, float] = field(default_factory=dict)
    """When each last passed on its word."""
    beat: Beat | None = None
    epochs: dict[int, int] = field(default_factory=dict)
    signed: bytes = b""
    signed_s: float = -math.inf
    sent_s: float = -math.inf
    told: dict[int, int] = field(default_factory=dict)
    """The peers' epochs that it is known to have."""


class Couriers:
    def __init__(self, swarm: Swarm) -> None:
        self._swarm, self.signer = swarm, Signer(swarm.state.secret)
        self._lines: dict[int, _Line] = {}

    def hear(self, hearsay: Hearsay, beat: int, now_s: float) -> Status | None:
        """The word as a status, if it is of an agent that the coordinator knows."""
        swarm, word = self._swarm, hearsay.word
        last, part = swarm.heard.statuses.get(word.drone), swarm.part_of(word.drone)
        known = part or last
        if known is None or known.boot % 2**16 != word.boot:
            return None
        self._lines.setdefault(word.drone, _Line()).couriers[hearsay.courier] = now_s
        if last and RELAYED not in last.warnings and swarm.heard.age_s(word.drone) < _DIRECT_S:
            return None
        status = Status(
            drone=word.drone,
            boot=known.boot,
            run=known.run,
            version=word.version,
            stamp_ms=word.stamp_ms,
            beat=max(beat - (beat - word.beat) % 2**32, 0),
            state=word.state,
            epoch=word.epoch,
            position_m=word.position_m,
            station_m=word.station_m,
            fixed=word.fixed,
            battery=word.battery,
            problems=(_TROUBLED,) * word.troubled,
            trouble=_TROUBLED.detail * (word.troubled and word.state.out),
            warnings=(RELAYED,),
            went_alone=word.went_alone,
        )
        if last:
            kept = last.reception, last.height_error_m, last.on_our_fix
            status = replace(status, reception=kept[0], height_error_m=kept[1], on_our_fix=kept[2])
        return _on_its_route(status, word, part)

    def parcels(self, beat: Beat, now_s: float) -> Iterator[Parcel]:
        """Each dispatch goes out again, unchanged, until it is acknowledged or outdated."""
        for drone, line in list(self._lines.items()):
            lately = [c for c, at_s in line.couriers.items() if at_s > now_s - _HEARD_S]
            status = self._swarm.heard.statuses.get(drone)
            if not (lately and status):
                del self._lines[drone]
                continue
            if line.beat and status.beat >= line.beat.number:
                line.told |= line.epochs
            news = line.beat is None or _gist(line.beat) != _gist(beat)
            if news or now_s > line.signed_s + _RENEW_S:
                self._renew(line, status, beat, now_s)
            if now_s >= line.sent_s + _REPEAT_S:
                line.sent_s = now_s
                lately.sort(key=line.couriers.__getitem__)
                for data in self._unacknowledged(line, status):
                    yield from (Parcel(courier, drone, data) for courier in lately[-_COURIERS:])

    def _renew(self, line: _Line, status: Status, beat: Beat, now_s: float) -> None:
        if line.beat and line.beat.version != beat.version:
            line.told = {}
        line.beat, line.epochs = replace(beat, missing=frozenset()), self._epochs(status, line.told)
        line.signed = self.signer.sign(Dispatch(status.drone, line.beat, line.epochs))
        line.signed_s, line.sent_s = now_s, -math.inf

    def _unacknowledged(self, line: _Line, status: Status) -> Iterator[bytes]:
        swarm = self._swarm
        if line.beat and status.beat < line.beat.number:
            yield line.signed
        part = swarm.part_of(status.drone)
        if part and swarm.state.phase is Phase.PUSHING and status.version != part.version:
            data = self.signer.sign(Dispatch(status.drone, part=part))
            yield from [data] * (len(data) <= MOST_PARCEL_BYTES)

    def _epochs(self, status: Status, told: dict[int, int]) -> dict[int, int]:
        """Of the peers beyond its radio's reach that would hold it up first."""
        swarm, part = self._swarm, self._swarm.part_of(status.drone)
        if not (part and isinstance(part.task, FlowTask) and status.position_m):
            return {}
        rules: list[Wait | Tether] = [*part.task.waits, *part.task.tethers]
        route_m = part.task.route_m
        epochs: dict[int, int] = {}
        for rule in sorted(rules, key=lambda rule: rule.limit(route_m, told.get(rule.peer, 0))):
            peer = swarm.heard.statuses.get(rule.peer)
            if peer and peer.position_m and peer.version == part.version:
                far = math.dist(peer.position_m, status.position_m) > _EARSHOT * swarm.plan.range_m
                if far and peer.epoch > told.get(rule.peer, 0) and len(epochs) < _EPOCHS:
                    epochs[rule.peer] = peer.epoch
        return epochs


def _gist(beat: Beat) -> object:
    return beat.speaker, beat.version, beat.order, beat.lost, beat.cordoned


def _on_its_route(status: Status, word: Word, part: Part | None) -> Status:
    if not (part and part.version == word.version and isinstance(part.task, FlowTask)):
        return status
    route_m = part.task.route_m
    length_m = sum(map(math.dist, route_m, route_m[1:]))
    share = min(word.epoch / last_epoch(route_m), 1.0)
    return replace(status, goal_m=route_m[-1], flown_m=share * length_m, route_m=length_m)
