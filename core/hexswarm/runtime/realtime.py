"""What the processes need around their logic: a clock, a log, a way to stop, random numbers."""

import asyncio
import contextlib
import logging
import logging.handlers
import mmap
import queue
import secrets
import signal
import time
from collections.abc import AsyncIterator, Iterable, Iterator
from datetime import UTC, datetime
from typing import Any

_LEAST_NAP_S = 0.002


class Clock:
    """Monotonic seconds since it was made."""

    speedup = 1.0

    def __init__(self) -> None:
        self._origin_s = time.monotonic()

    def __call__(self) -> float:
        return time.monotonic() - self._origin_s

    async def ticks(self, period_s: float, stop: asyncio.Event) -> AsyncIterator[float]:
        """The time, once a period. Ticks that were missed are not made up for."""
        due_s = self()
        while not stop.is_set():
            if (now_s := self()) >= due_s:
                yield now_s
                now_s = self()
                due_s = max(due_s + period_s, now_s + period_s / 4)
            await asyncio.sleep(max((due_s - now_s) / self.speedup, _LEAST_NAP_S))


class SimulatedClock(Clock):
    """The clock of a `sitl` run, which all its processes read from one open file.

    It may run fast, but never past a limit. The launcher moves that on as the world and the agents
    keep up, so on a busy machine time slows down for everybody alike.

    The file holds doubles: these three, and then the time of each agent's last tick.
    """

    SPEEDUP, ORIGIN, LIMIT = range(3)

    def __init__(self, descriptor: int, drone: int | None = None) -> None:
        self._shared = memoryview(mmap.mmap(descriptor, 0)).cast("d")
        self.speedup = self._shared[self.SPEEDUP]
        self._drone, self._last_s = drone, 0.0

    def __call__(self) -> float:
        limit_s = self._shared[self.LIMIT]  # before the origin, since the launcher writes it last
        free_s = (time.monotonic() - self._shared[self.ORIGIN]) * self.speedup
        self._last_s = now_s = max(self._last_s, min(free_s, limit_s))
        return now_s

    async def ticks(self, period_s: float, stop: asyncio.Event) -> AsyncIterator[float]:
        async for now_s in super().ticks(period_s, stop):
            yield now_s
            if self._drone:
                self._shared[self.LIMIT + self._drone] = self()


def time_of_day(unix_s: float) -> str:
    """In UTC, as ISO 8601, so that the accounts of all machines can be laid side by side."""
    moment = datetime.fromtimestamp(unix_s, UTC)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


class _Stamped(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return f"{time_of_day(record.created)}  {super().format(record)}"


@contextlib.contextmanager
def flight_log() -> Iterator[None]:
    """Each line gets the time of day, and is written by a thread, since a disk may be slow."""
    root, lines = logging.getLogger(), queue.SimpleQueue[logging.LogRecord]()
    handlers, handler = root.handlers, logging.handlers.QueueHandler(lines)
    handler.setFormatter(_Stamped())
    listener = logging.handlers.QueueListener(lines, *handlers)
    root.handlers = [handler]
    listener.start()
    try:
        yield
    finally:
        root.handlers = handlers
        listener.stop()


def stop_on_signals() -> asyncio.Event:
    """Set by Ctrl-C or SIGTERM, for as long as the running loop lasts."""
    stop = asyncio.Event()
    with contextlib.suppress(NotImplementedError):  # Windows has Ctrl-C alone
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
    return stop


async def cancel(tasks: Iterable[asyncio.Future[Any]]) -> None:
    """Insists, because Python 3.11's `wait_for` swallows a cancellation that meets a result."""
    pending = set(tasks)
    while pending:
        for task in pending:
            task.cancel()
        done, pending = await asyncio.wait(pending, timeout=0.05)
        for task in done:
            if not task.cancelled():
                task.exception()


def nonce() -> int:
    return 1 + secrets.randbelow((1 << 32) - 1)
