"""Agents that run in another process, so that a large fleet uses more than one core.

Within a tick no agent depends on another, so the run is the same however they are shared out.
"""

import contextlib
import gc
import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Mapping
from typing import IO, Any, TypeAlias

from hexswarm.errors import InputError
from hexswarm.wire.codec import Message
from hexswarm_agent.logic.agent import Agent, Output
from hexswarm_agent.ports import Packet, Scan, Telemetry

Senses: TypeAlias = tuple[Telemetry, dict[int, float], list[Packet]]
Acts: TypeAlias = dict[int, tuple[Output, frozenset[str] | None]]
"""With the agent's topics, if they have changed."""


def cores() -> int:
    """That this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Shard:
    """The agents of this process."""

    def __init__(self) -> None:
        self.agents: dict[int, Agent] = {}
        self._topics: dict[int, frozenset[str]] = {}
        self._tick: tuple[float, Mapping[int, Senses]] = (0.0, {})

    def start(self, drone: int, boot: int, now_s: float, data_channel: bool) -> None:
        self.agents[drone] = Agent(drone, boot, now_s, "sim", data_channel=data_channel)

    def stop(self, drone: int) -> None:
        del self.agents[drone]
        self._topics.pop(drone, None)

    def receive(self, drone: int, message: Message, now_s: float) -> None:
        self.agents[drone].receive(message, now_s)

    def begin(self, now_s: float, senses: Mapping[int, Senses]) -> None:
        self._tick = now_s, senses

    def finish(self) -> Acts:
        now_s, senses = self._tick
        acts: Acts = {}
        for drone, (telemetry, ranges_m, packets) in senses.items():
            agent = self.agents[drone]
            output = agent.step(now_s, telemetry, [Scan(now_s, ranges_m)], packets)
            acts[drone] = output, None if agent.topics is self._topics.get(drone) else agent.topics
            self._topics[drone] = agent.topics
        return acts

    def close(self) -> None:
        """Nothing, in this process."""


class RemoteShard(Shard):
    """It saves up the calls, and makes them in the other process when a tick begins."""

    def __init__(self) -> None:
        super().__init__()
        command = [sys.executable, "-P", "-m", __name__]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert self._process.stdin is not None
        assert self._process.stdout is not None
        self._to, self._from = self._process.stdin, self._process.stdout
        self._calls: list[tuple[Any, ...]] = []

    def start(self, drone: int, boot: int, now_s: float, data_channel: bool) -> None:
        self._calls.append(("start", drone, boot, now_s, data_channel))

    def stop(self, drone: int) -> None:
        self._calls.append(("stop", drone))

    def receive(self, drone: int, message: Message, now_s: float) -> None:
        self._calls.append(("receive", drone, message, now_s))

    def begin(self, now_s: float, senses: Mapping[int, Senses]) -> None:
        with contextlib.suppress(BrokenPipeError):  # `finish` says so
            _send(self._to, [*self._calls, ("begin", now_s, senses)])
        self._calls = []

    def finish(self) -> Acts:
        try:
            acts: Acts = pickle.load(self._from)
        except (EOFError, pickle.UnpicklingError) as error:
            raise InputError("a process of the simulator has died: is memory short?") from error
        return acts

    def close(self) -> None:
        self._process.kill()
        with contextlib.suppress(BrokenPipeError):
            self._process.communicate()


def _send(pipe: IO[bytes], content: object) -> None:
    pipe.write(pickle.dumps(content, pickle.HIGHEST_PROTOCOL))
    pipe.flush()


def _serve() -> None:
    """Until the parent has gone."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(50_000)
    shard = Shard()
    with contextlib.suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        while True:
            for name, *arguments in pickle.load(sys.stdin.buffer):
                getattr(shard, name)(*arguments)
            _send(sys.stdout.buffer, shard.finish())


if __name__ == "__main__":
    _serve()
