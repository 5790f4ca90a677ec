"""RTK corrections on their way from the base station to the drones."""

import math
from typing import Annotated, TypeAlias

from msgspec import Meta, Struct

from hexswarm.wire import topics
from hexswarm.wire.reports import Count

LIFE_S = 2.0
"""Corrections that have been held up for longer are dropped, since newer ones follow."""
STOPPED_S = 5.0
"""After this long without any, people are told."""
USUAL_HZ, USUAL_BYTES_PER_S = 2.0, 1500
"""What the Wi-Fi's budget allows for: four constellations, observed once a second."""
MOST_BYTES = 3000
"""In one message, and in any one second."""
LONGEST_FRAME_BYTES = 1029

Frame: TypeAlias = Annotated[bytes, Meta(max_length=LONGEST_FRAME_BYTES)]

_DRIFT = 0.01
"""Far more than two clocks differ by, so that a lasting change of the delay is forgiven too."""


class Corrections(Struct, frozen=True, array_like=True):
    speaker: Count
    """Random for each start of a coordinator."""
    stamp_ms: Count
    """When the first of them came from the base, by the coordinator's own clock."""
    frames: Annotated[tuple[Frame, ...], Meta(max_length=MOST_BYTES)]
    """Whole RTCM 3 frames, as the base has sent them."""

    @property
    def topic(self) -> str:
        return topics.CORRECTIONS


class CorrectionsView(Struct, frozen=True, kw_only=True):
    """What an operator sees of them."""

    source: str
    age_s: float | None = None
    """Since the base's last observations were passed on."""
    base: tuple[float, float, float] | None = None
    """The latitude, longitude and height above the ellipsoid that the base gives as its own."""
    trouble: str = ""

    def __str__(self) -> str:
        age = "none yet" if self.age_s is None else f"{self.age_s:.0f} s old"
        return f"{age}, from {self.source}{': ' * bool(self.trouble)}{self.trouble}"


class Punctuality:
    """Judges each arrival against the quickest so far, so that no two clocks need agree."""

    def __init__(self) -> None:
        self._least_s, self._heard_s = math.inf, -math.inf

    def late_s(self, stamp_s: float, now_s: float) -> float:
        forgiven_s = self._least_s + _DRIFT * (now_s - self._heard_s)
        self._least_s, self._heard_s = min(forgiven_s, now_s - stamp_s), now_s
        return now_s - stamp_s - self._least_s
