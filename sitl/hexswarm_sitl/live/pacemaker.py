"""The launcher's side of the run's clock."""

import asyncio
import math
import struct
import tempfile
import time
from collections.abc import Callable

from hexswarm.geometry.dynamics import TICK_S
from hexswarm.runtime.realtime import SimulatedClock

STEP_S = 0.05
"""The world moves on in steps of this."""

_SLACK_S = 0.05
"""How late a step may be before the clock waits for it."""
_OVERDUE_S = 2 * TICK_S
_ASK_S = 1.0
"""Real seconds. After this it is worth asking whether the run is still on."""
_PATIENCE_S = 30.0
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

    async def step(self, is_ending: Callable[[], bool]) -> float:
        """Waits until the world's next step is due, and returns the time at its end.

        Nobody is waited for once the run `is_ending`.
        """
        due_s = round(self.world_s + STEP_S, 6)
        self._started_s = self._started_s or time.monotonic()
        if self._can_wait:
            await self._wait_for_agents(due_s - _OVERDUE_S, is_ending)
        if self() >= self._shared[self.LIMIT]:  # it has stood, and must not leap to make up for it
            self._shared[self.ORIGIN] = time.monotonic() - self() / self.speedup
        self._shared[self.LIMIT] = due_s + _SLACK_S if self._can_wait else math.inf
        await asyncio.sleep((due_s - self()) / self.speedup)
        self.world_s = due_s if self._can_wait else round(self(), 2)
        return self.world_s

    async def _wait_for_agents(self, since_s: float, is_ending: Callable[[], bool]) -> None:
        began_s = time.monotonic()
        while late := [n for n, at_s in enumerate(self._ticks_s, start=1) if at_s < since_s]:
            await asyncio.sleep(0.002)
            waited_s = time.monotonic() - began_s
            if waited_s > _PATIENCE_S or (waited_s > _ASK_S and is_ending()):
                self.excuse(late[0])
