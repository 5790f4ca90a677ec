"""What the processes need around their logic: a clock, a way to be stopped, and random numbers."""

import asyncio
import contextlib
import secrets
import signal
import time
from collections.abc import AsyncIterator, Iterable
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Clock:
    """Monotonic seconds since `origin_s`. Only a simulation speeds it up."""

    speedup: float = 1.0
    origin_s: float = field(default_factory=time.monotonic)

    def __call__(self) -> float:
        return (time.monotonic() - self.origin_s) * self.speedup

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds / self.speedup)

    async def ticks(self, period_s: float, stop: asyncio.Event) -> AsyncIterator[float]:
        """The time, once a period. Ticks that were missed are not made up for."""
        due_s = self()
        while not stop.is_set():
            yield self()
            now_s = self()
            due_s = max(due_s + period_s, now_s + period_s / 4)
            await self.sleep(due_s - now_s)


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
