"""How much is left in the battery, from readings that are each wrong in their own way.

The autopilot's count is right about what has been used, but starts from 100% at each boot. The
voltage is right about a pack at rest, but sags under load. So the voltage at rest says where the
count began. Without a count there is only the voltage, with the sag of the first hover put back.
"""

import math
from collections import deque

import numpy as np

_FULL_CELL_V = 4.2
# Lithium polymer at rest. Lithium-ion has more left at the same voltage.
_CELL_V = (3.3, 3.6, 3.69, 3.73, 3.8, 3.84, 3.87, 3.95, 4.02, 4.11, 4.18)
_SHARES = (0.0, 0.05, 0.1, 0.2, 0.35, 0.47, 0.55, 0.68, 0.78, 0.88, 1.0)
_LEAST_V = 5.0
"""Less is a monitor that is not connected."""
_RECOVERY_S = 30.0
_SMOOTHING_S = 5.0
_DIP_S = 2.5
_SETTLED_S = 20.0
_MOST_SAG_CELL_V = 0.3
_NEW_PACK = 0.25
"""A pack at rest that shows this much more than is counted is not the one that was counted."""

_UNKNOWN = "its battery level is unknown: set up BATT_MONITOR and MOT_BAT_VOLT_MAX"
_BY_VOLTAGE = "its battery level is a rough one, by voltage alone"
_SWAPPED = "its battery is much fuller than its autopilot counts: if it is a new one, reboot that"
_NEVER_AT_REST = "its battery level may be too high: its agent has not seen the pack at rest"
_UNCHECKED = (
    "its battery level may be too high: set MOT_BAT_VOLT_MAX, to have it checked by voltage"
)


def cells_of(full_v: float) -> int:
    """From MOT_BAT_VOLT_MAX, or zero if that is not set."""
    return max(round(full_v / _FULL_CELL_V), 0)


class Gauge:
    def __init__(self) -> None:
        self.share: float | None = None
        self.warnings: tuple[str, ...] = ()
        self._missing: float | None = None
        """What the pack lacked when the count began."""
        self._lately: deque[tuple[float, float, float]] = deque(maxlen=32)
        self._smooth_v = self._resting_v = 0.0
        self._swapped = False
        self._sag_v: float | None = None
        self._heard_s = self._armed_s = -math.inf
        self._airborne_s = self._least_sag_v = math.inf

    def hear(
        self,
        now_s: float,
        volts: float,
        counted: float | None,
        full_v: float,
        armed: bool,
        airborne: bool,
    ) -> None:
        dt_s, self._heard_s = now_s - self._heard_s, now_s
        self._lately.append((now_s, volts, counted or 0.0))
        lately = [(v, count) for at_s, v, count in self._lately if now_s - at_s <= _DIP_S]
        volts = max(v for v, _ in lately)
        if armed:
            self._armed_s = now_s
        resting = now_s - self._armed_s > _RECOVERY_S
        measured, cells = volts >= _LEAST_V, cells_of(full_v)
        if measured and resting:
            self._smooth_v = self._resting_v = volts
            self._sag_v, self._airborne_s, self._least_sag_v = None, math.inf, math.inf
        elif measured and airborne:
            self._hear_under_load(now_s, dt_s, volts, cells)
        if counted is not None:
            counted = max(count for _, count in lately)
            if measured and resting and cells:
                missing = counted - _share(volts / cells)
                self._missing, self._swapped = max(missing, 0.0), missing < -_NEW_PACK
            self.share = max(counted - (self._missing or 0.0), 0.0)
            unchecked = _NEVER_AT_REST if measured and cells else _UNCHECKED
            self.warnings = (unchecked,) if self._missing is None else (_SWAPPED,) * self._swapped
        elif measured and cells:
            self._smooth_v = self._smooth_v or volts
            self.share, self.warnings = _share(self._smooth_v / cells), (_BY_VOLTAGE,)
        else:
            self.share, self.warnings = None, (_UNKNOWN,)

    def _hear_under_load(self, now_s: float, dt_s: float, volts: float, cells: int) -> None:
        """Keeps `_smooth_v` at what the pack would show at rest."""
        if not self._resting_v:  # An agent that started in flight cannot know the sag.
            self._sag_v, self._smooth_v = 0.0, self._smooth_v or volts
        self._airborne_s = min(self._airborne_s, now_s)
        if self._sag_v is not None:
            blend = -math.expm1(-dt_s / _SMOOTHING_S)
            self._smooth_v += (volts + self._sag_v - self._smooth_v) * blend
            return
        # The least sag seen, since a climb or a gust would make the pack seem fuller for good.
        self._least_sag_v = min(self._least_sag_v, self._resting_v - volts)
        if now_s - self._airborne_s >= _SETTLED_S:
            self._sag_v = min(max(self._least_sag_v, 0.0), _MOST_SAG_CELL_V * cells)


def _share(cell_v: float) -> float:
    return float(np.interp(cell_v, _CELL_V, _SHARES))
