"""The launcher's side of the run's clock."""

import asyncio
import math
import struct
import tempfile
import time

from hexswarm.dynamics import TICK_S
from hexswarm.realtime import SimulatedClock

STEP_S = 0.05
"""The world moves on in steps of this."""

_SLACK_S = 0.05
"""How late a step may be before the clock waits for it."""
_OVERDUE_S = 2 * TICK_S
_PATIENCE_S = 2.0
"""Real seconds. An agent that takes longer has hung, and the world goes on without it."""


class Pacemaker(SimulatedClock):
    """It stands at zero until the first step."""

    def __init__(self, speedup: float, drones: int, *, can_wait: bool) -> None:
        """Real autopilots keep their own time, so with them it cannot wait."""
        self.file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self.file.write(struct.pack(f"{3 + drones}d", speedup, 0, 0, *[math.inf] * drones))
        super().__init__(self.file.fileno())
        self.world_s = 0.0
        self._ticks_s = self._shared[self.LIMIT + 1 :]
        self._can_wait, self._started_s = can_wait, 0.0

    @property
    def achieved_speedup(self) -> float:
        return self.world_s / (time.monotonic() - self._started_s)

    def excuse(self, drone: int) -> None:
        """It is not waited for until it ticks again."""
        self._shared[self.LIMIT + drone] = math.inf

    async def step(self) -> float:
        """Waits until the world's next step is due, and returns the time at its end."""
        due_s = round(self.world_s + STEP_S, 6)
        self._started_s = self._started_s or time.monotonic()
        if self._can_wait:
            await self._wait_for_agents(due_s - _OVERDUE_S)
        if self() >= self._shared[self.LIMIT]:  # it has stood, and must not leap to make up for it
            self._shared[self.ORIGIN] = time.monotonic() - self() / self.speedup
        self._shared[self.LIMIT] = due_s + _SLACK_S if self._can_wait else math.inf
        await asyncio.sleep((due_s - self()) / self.speedup)
        self.world_s = due_s if self._can_wait else round(self(), 2)
        return self.world_s

    async def _wait_for_agents(self, since_s: float) -> None:
        deadline_s = time.monotonic() + _PATIENCE_S
        while late := [n for n, at_s in enumerate(self._ticks_s, start=1) if at_s < since_s]:
            await asyncio.sleep(0.002)
            if time.monotonic() > deadline_s:
                self.excuse(late[0])
