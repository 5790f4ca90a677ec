"""The launcher's side of the run's clock."""

import asyncio
import math
import os
import tempfile
import time

from hexswarm.realtime import SimulatedClock

STEP_S = 0.05
"""The world moves on in steps of this."""

_SLACK_S = 0.05
"""How late a step may be before the clock waits for it."""


class Pacemaker(SimulatedClock):
    """It stands at zero until the first step."""

    def __init__(self, speedup: float, *, can_wait: bool) -> None:
        """Real autopilots keep their own time, so with them it cannot wait."""
        self.descriptor, path = tempfile.mkstemp()
        os.unlink(path)  # noqa: PTH108
        os.ftruncate(self.descriptor, self.SIZE)
        super().__init__(self.descriptor)
        self._shared[0] = self.speedup = speedup
        self.world_s = 0.0
        self._can_wait, self._started_s = can_wait, 0.0

    @property
    def achieved_speedup(self) -> float:
        return self.world_s / (time.monotonic() - self._started_s)

    def close(self) -> None:
        os.close(self.descriptor)

    async def step(self) -> float:
        """Waits until the world's next step is due, and returns the time at its end."""
        due_s = round(self.world_s + STEP_S, 6)
        self._started_s = self._started_s or time.monotonic()
        if self() >= self._shared[2]:  # it has stood, and must not leap to make up for that
            self._shared[1] = time.monotonic() - self() / self.speedup
        self._shared[2] = due_s + _SLACK_S if self._can_wait else math.inf
        await asyncio.sleep((due_s - self()) / self.speedup)
        self.world_s = due_s if self._can_wait else self()
        return self.world_s
