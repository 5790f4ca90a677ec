"""Notices a touchdown that the autopilot does not: in a strong wind it leans, and stays armed."""

import math

from hexswarm_agent.drivers.ardupilot.codec import Message

STANDING_S = 3.0
"""With its throttle closed for this long, an aircraft in the air would be falling fast."""

_CLOSED_PERCENT = 2
_STILL_MPS = 0.3
_GAP_S = 1.2


class Touchdown:
    def __init__(self) -> None:
        self._since_s, self._heard_s = math.inf, -math.inf

    def hear(self, message: Message, now_s: float) -> None:
        resting = message.throttle <= _CLOSED_PERCENT and abs(message.climb) < _STILL_MPS
        if not resting or now_s - self._heard_s > _GAP_S:
            self._since_s = math.inf
        if resting:
            self._since_s = min(self._since_s, now_s)
        self._heard_s = now_s

    def standing(self, now_s: float) -> bool:
        return self._heard_s - self._since_s >= STANDING_S and now_s - self._heard_s <= _GAP_S
