"""A three-cell battery, and what an ordinary power module makes of it."""

from typing import Literal, TypeAlias

import numpy as np

Monitor: TypeAlias = Literal["current", "voltage", "none"]

FULL_V = 12.6
LOW_V = 10.5
"""BATT_LOW_VOLT, as ArduCopter comes."""

_CHARGE = (0.0, 0.05, 0.12, 0.3, 0.5, 0.7, 0.9, 1.0)
_RESTING_V = (9.9, 10.8, 11.1, 11.34, 11.55, 11.88, 12.36, FULL_V)
_HOVER_SAG_V, _CLIMB_SAG_V_PER_MPS = 0.45, 0.15
_LOW_CHARGE = float(np.interp(LOW_V + _HOVER_SAG_V, _RESTING_V, _CHARGE))


class Pack:
    def __init__(self, endurance_s: float) -> None:
        self.charge = 1.0
        """The share that is truly left."""
        self.monitor: Monitor = "current"
        self.flat = False
        """The autopilot's battery failsafe is on."""
        self._endurance_s = endurance_s
        self._missing = 0.0

    @property
    def counted(self) -> float | None:
        """The autopilot counts down from 100% at each boot, if it can measure the current."""
        return self.charge + self._missing if self.monitor == "current" else None

    def fit(self, charge: float, monitor: Monitor) -> None:
        self.charge, self.monitor, self.flat, self._missing = charge, monitor, False, 1 - charge

    def spend(self, dt_s: float) -> None:
        self.charge = max(self.charge - dt_s / self._endurance_s, 0.0)
        self.flat = self.charge <= (0 if self.monitor == "none" else _LOW_CHARGE)

    def volts(self, flying: bool, climb_mps: float) -> float:
        """Zero without a monitor."""
        if self.monitor == "none":
            return 0.0
        sag_v = _HOVER_SAG_V + _CLIMB_SAG_V_PER_MPS * climb_mps if flying else 0.0
        return float(np.interp(self.charge, _CHARGE, _RESTING_V)) - sag_v
