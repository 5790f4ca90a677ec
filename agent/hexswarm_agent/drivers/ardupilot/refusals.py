"""The autopilot's own words for why it will not arm. They come apart from the refusal itself."""

import re

from hexswarm.wire.checks import Problem
from hexswarm_agent.drivers.ardupilot.codec import Message

_PIECE = 50
_LONGEST = 250
_MOST = 6
_LIFE_S = 8.0
_PASSING = re.compile(
    r"not initiali[sz]ed|need \w+ estimate|(accels|gyros) inconsistent|waiting for|ekf|ahrs"
    r"|gps|gcs failsafe|still settling|visodom|requires position",
    re.IGNORECASE,
)
"""What ArduCopter says while it boots or while its sensors settle."""


class Refusals:
    def __init__(self) -> None:
        self._said_s: dict[str, float] = {}
        self._text = ""
        self._next_piece = (0, 0)

    def hear(self, message: Message, now_s: float) -> None:
        if message.chunk_seq == 0:
            self._text = ""
        elif (message.id, message.chunk_seq) != self._next_piece:
            return
        # Each piece counts at once, since the last one may be lost.
        self._said_s.pop(self._text, None)
        self._text = (self._text + message.text[:_PIECE])[:_LONGEST]
        self._next_piece = (message.id, message.chunk_seq + 1)
        if self._text.startswith(("Arm:", "PreArm:")):
            self._said_s.pop(self._text, None)
            self._said_s[self._text] = now_s
        if len(self._said_s) > _MOST:
            del self._said_s[next(iter(self._said_s))]

    def problems(self, now_s: float, prefix: str, booting: bool) -> list[Problem]:
        return [
            Problem("arming", "wait" if booting or _PASSING.search(text) else "person", text)
            for text, said_s in self._said_s.items()
            if now_s - said_s < _LIFE_S and text.startswith(prefix)
        ]
