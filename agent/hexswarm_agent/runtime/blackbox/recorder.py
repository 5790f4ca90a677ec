"""The agent's logic, with all that crosses its boundary noted."""

import contextlib
import time
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from hexswarm.wire.codec import Message
from hexswarm_agent.logic.agent import Agent, Output
from hexswarm_agent.ports import Packet, Scan, Telemetry
from hexswarm_agent.runtime.blackbox.files import Heading
from hexswarm_agent.runtime.blackbox.ticks import (
    Censor,
    Decision,
    Tick,
    decision_of,
    encode,
    packed_scans,
)


class Given(NamedTuple):
    """All that the logic learns in one tick."""

    messages: Sequence[tuple[Message, float]]
    undecoded: int
    now_s: float
    telemetry: Telemetry | None
    scans: Sequence[Scan]
    packets: Sequence[Packet]


class Logic:
    """The one way into it, for a flight and for its replay."""

    def __init__(self, heading: Heading) -> None:
        started = heading.drone, heading.boot, heading.born_s, heading.host
        self.agent = Agent(*started, data_channel=heading.data_channel)
        self._topics: frozenset[str] = frozenset()

    def step(self, given: Given) -> Output:
        for message, at_s in given.messages:
            self.agent.receive(message, at_s)
        self.agent.dropped += given.undecoded
        return self.agent.step(given.now_s, given.telemetry, given.scans, given.packets)

    def decision(self, output: Output) -> Decision:
        """Call it once for each step."""
        before, self._topics = self._topics, self.agent.topics
        return decision_of(output, None if before == self._topics else self._topics)


class Recorder:
    def __init__(self, logic: Logic, keep: Callable[[bytes], None]) -> None:
        self._logic, self._keep, self._censor, self._ticks = logic, keep, Censor(), 0

    @contextlib.contextmanager
    def step(self, given: Given) -> Iterator[Output]:
        """Act on the output first: the tick is noted afterwards, even if the logic has failed."""
        output = None
        try:
            output = self._logic.step(given)
            yield output
        finally:
            censor = self._censor
            tick = Tick(
                self._ticks,
                time.time(),
                given.now_s,
                [censor.message(*arrival) for arrival in given.messages],
                given.undecoded,
                given.telemetry,
                packed_scans(given.scans),
                [censor.packet(*packet) for packet in given.packets],
                self._logic.decision(output) if output else None,
            )
            self._ticks += 1
            self._keep(encode(tick))
