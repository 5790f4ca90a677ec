"""What the ranging radio delivers: who it says it is, and each peer's range, rate and loss."""

import statistics
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from hexswarm.geometry.ranging import MOST_SCHEDULED
from hexswarm.wire.checkup import Finding, Grade, Peer
from hexswarm_agent.drivers.frames import DataFrame, Frame, Sender

_NODE = 0
_BROADCAST_FRAME = 5
_LEAST_RANGES_HZ, _MOST_LOSS = 2.0, 0.3
_STRETCH_M = 5.0


class RangeLog:
    def __init__(self, owners: Mapping[int, int], now_s: float) -> None:
        """`owners` has the drone or seed of each radio id."""
        self.sender: Sender | None = None
        self._owners, self._heard_bytes = owners, False
        self.begin(now_s)

    def begin(self, now_s: float) -> None:
        """Rates and losses count from now."""
        self._began_s, self._frames = now_s, 0
        self._ranges_m: dict[int, list[float]] = defaultdict(list)

    def hear(self, frames: Sequence[Frame | DataFrame]) -> None:
        """Call it whenever bytes have come, with what they came to."""
        self._heard_bytes = True
        for frame in frames:
            if isinstance(frame, Frame):
                self._frames, self.sender = self._frames + 1, frame.sender
                for radio, range_m in frame.ranges_m.items():
                    self._ranges_m[radio].append(range_m)

    @property
    def mode(self) -> str:
        if self.sender is None or self.sender.role != _NODE:
            return ""
        return "DR_MODE1" if self.sender.frame == _BROADCAST_FRAME else "DR_MODE0"

    def peers(self, now_s: float) -> list[Peer]:
        """The nearest first."""
        span_s, at_random = max(now_s - self._began_s, 0.1), self.mode == "DR_MODE1"
        peers = (
            Peer(
                radio,
                self._name(radio),
                statistics.median(ranges_m),
                len(ranges_m) / span_s,
                None if at_random else 1 - len(ranges_m) / self._frames,
            )
            for radio, ranges_m in self._ranges_m.items()
        )
        return sorted(peers, key=lambda peer: peer.range_m)

    def findings(self, drone: int, now_s: float) -> list[Finding]:
        return [Finding("radio", *one) for one in self._findings(drone, self.peers(now_s))]

    def _findings(self, drone: int, peers: list[Peer]) -> Iterator[tuple[Grade, str]]:
        if not self._heard_bytes:
            yield "fault", "nothing comes from it: see to its power, its cable and --radio"
            return
        if not self._frames:
            remedy = "see to its baud rate and --radio-protocol, and set it to node frame 2, 3 or 5"
            yield "fault", f"bytes come, but no ranges can be read from them: {remedy}"
            return
        if sender := self.sender:
            yield from self._identity(drone, sender)
        if strangers := [str(peer.radio) for peer in peers if peer.radio not in self._owners]:
            remedy = "if they are yours, add them to radio.drones or radio.seeds"
            yield "note", f"radios {', '.join(strangers[:8])} are heard, and ignored: {remedy}"
        rate_hz = sum(peer.rate_hz for peer in peers)
        if not peers:
            yield "later", "it ranges nobody: switch on another radio, with the same settings"
        elif rate_hz < _LEAST_RANGES_HZ:
            wanted = (
                f"must give {_LEAST_RANGES_HZ:g}: raise its rate, or bring another radio nearer"
            )
            yield "fault", f"it gives {rate_hz:.1f} ranges a second, and {wanted}"
        elif (loss := min(peer.loss or 0.0 for peer in peers)) > _MOST_LOSS:
            remedy = "mount it upright, clear of carbon and the battery"
            yield "note", f"even its best link loses {loss:.0%} of its ranges: {remedy}"
        else:
            yield "ok", f"it ranges {len(peers)} others, {rate_hz:.0f} times a second in all"

    def _identity(self, drone: int, sender: Sender) -> Iterator[tuple[Grade, str]]:
        if not self.mode:
            yield "fault", "it is an anchor or a tag: set it to DR_MODE0 or DR_MODE1, as a node"
        elif self._owners.get(sender.radio) == drone:
            limit = f", which serves up to {MOST_SCHEDULED} radios" * (self.mode == "DR_MODE0")
            yield "ok", f"it has id {sender.radio}, and is in {self.mode}{limit}"
        else:
            own = next(radio for radio, owner in self._owners.items() if owner == drone)
            remedy = f"set it to that, or add {drone} = {sender.radio} to [radio.drones]"
            yield "fault", f"it has id {sender.radio}, and the mission says {own}: {remedy}"

    def _name(self, radio: int) -> str:
        owner = self._owners.get(radio)
        return "unknown" if owner is None else f"drone {owner}" if owner > 0 else f"seed {-owner}"


class Walk:
    """Finds a radio's reach, from its peers second by second while somebody carries it away."""

    def __init__(self) -> None:
        self._last_m: dict[int, float] = {}
        self._rates_hz: dict[int, dict[int, list[float]]] = defaultdict(lambda: defaultdict(list))
        """By radio and stretch of range."""

    def add(self, peers: Sequence[Peer]) -> None:
        """A peer that is missing was lost just beyond where it was last ranged."""
        rates_hz = {peer.radio: peer.rate_hz for peer in peers}
        self._last_m |= {peer.radio: peer.range_m for peer in peers}
        for radio, range_m in self._last_m.items():
            self._rates_hz[radio][int(range_m // _STRETCH_M)].append(rates_hz.get(radio, 0.0))

    def reach_m(self) -> float:
        """Up to which some link has kept most of its best rate, in every stretch on the way."""
        return max(map(_reach_m, self._rates_hz.values()), default=0.0)


def _reach_m(rates_hz: Mapping[int, Sequence[float]]) -> float:
    usual_hz = {stretch: statistics.median(rates) for stretch, rates in sorted(rates_hz.items())}
    least_hz, reach_m = (1 - _MOST_LOSS) * max(usual_hz.values()), 0.0
    for stretch, rate_hz in usual_hz.items():
        if rate_hz < least_hz or not rate_hz:
            break
        reach_m = stretch * _STRETCH_M
    return reach_m
