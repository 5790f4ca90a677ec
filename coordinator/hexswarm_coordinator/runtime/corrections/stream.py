"""Decides which of the base's frames go to the drones, and what the operator is told. No IO."""

import math
from collections import defaultdict, deque

from hexswarm.geometry.globe import east_north_m
from hexswarm.wire.corrections import (
    LIFE_S,
    MOST_BYTES,
    STOPPED_S,
    USUAL_BYTES_PER_S,
    USUAL_HZ,
    Corrections,
    CorrectionsView,
    Punctuality,
)
from hexswarm_coordinator.runtime.corrections import rtcm

_QUIET_S, _LONGEST_WAIT_S = 0.1, 0.5
"""A base sends in bursts. Each becomes one message, since airtime goes by the message."""
_NEW_CLOCK_S = 120.0
"""No backlog is this long, so a new week or day has begun."""
_WINDOW_S = 10.0
_POSITION_S = 35.0
"""Bases tell their position at least every 30 s."""
_FURTHEST_BASE_M = 30_000

_NO_OBSERVATIONS = "it sends no observations: switch on its MSM4 messages, such as 1074"
_HELD_UP = "its observations come too late to be of use"
_NO_POSITION = "it does not tell its position: let its survey end, and switch on message 1005"
_TOO_MUCH = "it sends more than the Wi-Fi's budget allows for: use MSM4, once a second"


class Stream:
    def __init__(self, source: str, speaker: int, site: tuple[float, float] | None) -> None:
        self._source, self._speaker, self._site = source, speaker, site
        self._failure = ""
        self._punctuality: dict[int, Punctuality] = defaultdict(Punctuality)
        self._waiting: deque[bytes] = deque()
        self._sent: deque[tuple[float, int]] = deque()
        self._base: tuple[float, float, float] | None = None
        self._observed_s: float | None = None
        self._began_s = self._first_s = math.inf
        self._heard_s = self._late_s = self._cut_s = -math.inf

    def fail(self, words: str) -> None:
        """The connection has ended. The words stand until frames come again."""
        self._failure, self._began_s = words, math.inf
        self._punctuality.clear()

    def hear(self, frame: bytes, now_s: float) -> None:
        self._failure, self._heard_s, self._began_s = "", now_s, min(self._began_s, now_s)
        if (observed_s := rtcm.observed_s(frame)) is not None:
            late_s = self._punctuality[kind := rtcm.number(frame)].late_s(observed_s, now_s)
            if late_s > _NEW_CLOCK_S:
                del self._punctuality[kind]
            elif late_s > LIFE_S:
                self._late_s = now_s
                return
        elif position_m := rtcm.base_position_m(frame):
            self._base = rtcm.on_the_map(position_m)
        self._waiting.append(frame)
        self._first_s = min(self._first_s, now_s)

    def due(self, now_s: float) -> Corrections | None:
        """Of more than the Wi-Fi is to carry, the oldest are dropped."""
        if now_s < min(self._heard_s + _QUIET_S, self._first_s + _LONGEST_WAIT_S):
            return None
        frames, first_s = self._waiting, self._first_s
        self._waiting, self._first_s = deque(), math.inf
        while self._sent and self._sent[0][0] < now_s - _WINDOW_S:
            self._sent.popleft()
        # A little under a second, or a base's next burst would often count with its last.
        room = MOST_BYTES - sum(size for at_s, size in self._sent if at_s > now_s - 0.8)
        size = sum(map(len, frames))
        while frames and size > room:
            size, self._cut_s = size - len(frames.popleft()), now_s
        if not frames or now_s - first_s > LIFE_S:
            return None
        self._sent.append((now_s, size))
        if any(rtcm.observed_s(frame) is not None for frame in frames):
            self._observed_s = first_s
        return Corrections(self._speaker, round(first_s * 1000), tuple(frames))

    def view(self, now_s: float) -> CorrectionsView:
        age_s = None if self._observed_s is None else max(now_s - self._observed_s, 0.0)
        trouble = self._failure or self._trouble(now_s, math.inf if age_s is None else age_s)
        return CorrectionsView(source=self._source, age_s=age_s, base=self._base, trouble=trouble)

    def _trouble(self, now_s: float, age_s: float) -> str:
        if min(age_s, now_s - self._began_s) > STOPPED_S:
            if now_s - self._heard_s > STOPPED_S - 1:
                return "it has gone silent"
            return _HELD_UP if now_s - self._late_s < STOPPED_S else _NO_OBSERVATIONS
        if not self._base and now_s - self._began_s > _POSITION_S:
            return _NO_POSITION
        if self._base and self._site:
            off_m = math.hypot(*east_north_m(self._base[:2], self._site))
            if off_m > _FURTHEST_BASE_M:
                return f"it says that it stands {off_m / 1000:.0f} km away, which is too far"
        too_often = len(self._sent) > 1.2 * USUAL_HZ * _WINDOW_S
        too_long = sum(size for _, size in self._sent) > 1.2 * USUAL_BYTES_PER_S * _WINDOW_S
        return _TOO_MUCH if too_often or too_long or now_s - self._cut_s < _WINDOW_S else ""
