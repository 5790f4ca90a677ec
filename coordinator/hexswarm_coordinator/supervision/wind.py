"""The wind, from what the aircraft in the air feel, and what it allows.

Nothing measures it on the ground. So one drone, the *scout*, takes off before the rest. Gusts make
a short measurement unsure: a verdict waits until the wind is clearly on one side of the limit.
"""

import math
import statistics
from collections import deque

from hexswarm.geometry.dynamics import GUST_S, GUST_SHARE
from hexswarm.geometry.envelope import Envelope

_SPANS_S = 1, 3, 10, 45
_STRONG_SIGMAS, _CALM_SIGMAS = 4.0, 2.0
"""The first is asked every second of every flight, and the second only until it says yes."""
_OF_A_MEDIAN = 1.25


class Anemometer:
    def __init__(self, envelope: Envelope) -> None:
        self._envelope = envelope
        self._samples: deque[tuple[float, int]] = deque(maxlen=_SPANS_S[-1])
        """For each second: the median of the drones, and how many they were."""
        self._due_s = -math.inf

    def hear(self, winds_mps: list[float], clock_s: float) -> None:
        if winds_mps and clock_s >= self._due_s:
            if clock_s > self._due_s + _SPANS_S[-1]:
                self._samples.clear()
            self._due_s = clock_s + 1
            self._samples.append((statistics.median(winds_mps), len(winds_mps)))

    @property
    def wind_mps(self) -> float | None:
        return self._mean(_SPANS_S[2])[0] if self._samples else None

    @property
    def is_too_strong(self) -> bool:
        if not self._samples:
            return False
        most_mps, means = self._envelope.wind_mps, list(map(self._mean, _SPANS_S))
        if self._is_full and means[-1][0] > self._envelope.gusting_mps:
            return True
        return any(mps > most_mps * (1 + _STRONG_SIGMAS * sigma) for mps, sigma in means)

    @property
    def allows_launch(self) -> bool:
        """The fleet could at least come down again in good order."""
        if not self._samples:
            return False
        mean_mps, sigma = self._mean(_SPANS_S[-1])
        return (
            mean_mps * (1 + _CALM_SIGMAS * sigma * (not self._is_full))
            <= self._envelope.gusting_mps
        )

    @property
    def _is_full(self) -> bool:
        return len(self._samples) == _SPANS_S[-1]

    def _mean(self, span_s: int) -> tuple[float, float]:
        """With its sigma, as a share of it."""
        winds_mps, counts = zip(*list(self._samples)[-span_s:], strict=True)
        gusts = max(len(counts) / (2 * GUST_S), 1.0) * max(
            statistics.mean(counts) / _OF_A_MEDIAN**2, 1
        )
        return statistics.fmean(winds_mps, counts), GUST_SHARE / math.sqrt(gusts)
