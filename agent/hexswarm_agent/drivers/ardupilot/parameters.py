"""Reads the autopilot's parameters, under whichever name it has for each."""

import math
from collections import Counter
from collections.abc import Collection

_ASK_EVERY_S = 0.35
_BATCH = 12
"""The autopilot queues 20 requests, and drops the rest."""
_READ_AGAIN_S = 10.0
_TRIES = 3
"""An autopilot says nothing of a parameter that it lacks."""

_OTHER_NAMES = {
    "MAV_GCS_SYSID": {"SYSID_MYGCS": 1},
    "WP_ACC": {"WPNAV_ACCEL": 100},
    "WP_ACC_Z": {"WPNAV_ACCEL_Z": 100},
    "PSC_JERK_NE": {"PSC_NE_JERK": 1, "PSC_JERK_XY": 1},
    "LAND_SPD_MS": {"LAND_SPEED": 100},
    "LAND_SPD_HIGH_MS": {"LAND_SPEED_HIGH": 100},
    "LAND_ALT_LOW_M": {"LAND_ALT_LOW": 100},
    "RNGFND1_MAX": {"RNGFND1_MAX_CM": 100},
    "GPS1_TYPE": {"GPS_TYPE": 1},
    "GPS2_TYPE": {"GPS_TYPE2": 1},
    "GPS1_DELAY_MS": {"GPS_DELAY_MS": 1},
    "GPS2_DELAY_MS": {"GPS_DELAY_MS2": 1},
}
"""By the name in ArduCopter 4.7.0. 100 marks those in centimetres."""
_SPELLINGS = {
    other: (name, scale) for name, others in _OTHER_NAMES.items() for other, scale in others.items()
}


class Parameters:
    def __init__(self, now_s: float) -> None:
        self.values: dict[str, float] = {}
        """By the names and in the units of 4.7.0."""
        self._spelled: dict[str, tuple[str, int]] = {}
        self._tries: Counter[str] = Counter()
        self._queue: list[str] = []
        self._asked_s, self._read_s = -math.inf, now_s

    def hear(self, spelling: str, value: float, wanted: Collection[str]) -> bool:
        """Returns whether that was news."""
        name, scale = _SPELLINGS.get(spelling, (spelling, 1))
        if name not in wanted or not math.isfinite(value) or self.values.get(name) == value / scale:
            return False
        self.values[name], self._spelled[name] = value / scale, (spelling, scale)
        return True

    def spelled(self, name: str) -> tuple[str, int]:
        """This autopilot's name for it, and what its value is multiplied by there."""
        return self._spelled.get(name, (name, 1))

    def awaited(self, name: str) -> bool:
        """It has not come, and may yet."""
        return name not in self.values and self._tries[name] < _TRIES

    def to_ask(
        self, now_s: float, wanted: Collection[str], needed: Collection[str], armed: bool
    ) -> list[str]:
        """On the ground all are read again and again, since the crew may change them."""
        if now_s - self._asked_s < _ASK_EVERY_S:
            return []
        self._asked_s = now_s
        if not self._queue:
            names = [n for n in wanted if self.awaited(n) or (n in needed and n not in self.values)]
            if not armed and now_s - self._read_s > _READ_AGAIN_S:
                self._read_s, names = now_s, list(wanted)
            self._queue = [spelling for name in names for spelling in self._spellings(name)]
        batch, self._queue = self._queue[:_BATCH], self._queue[_BATCH:]
        if self.values:  # Until one has come, silence says nothing about the rest.
            self._tries.update(batch)
        return batch

    def _spellings(self, name: str) -> list[str]:
        if name in self._spelled:
            return [self._spelled[name][0]]
        return [*_OTHER_NAMES.get(name, ()), name]
