"""The wind, from the aircraft's lean: what its thrust does not accelerate, the air takes."""

import math

from hexswarm.geometry.dynamics import GUST_S, GUST_SHARE, Aircraft
from hexswarm_agent.localization.estimate import Estimate, Trust
from hexswarm_agent.localization.estimator import Estimator
from hexswarm_agent.ports import Telemetry

_SMOOTHED_S = 0.6
"""Attitude and velocity are sampled at different moments."""
_LASTING_S = 10 * GUST_S


class WindMeter:
    """Vectors are complex, in the lattice frame."""

    def __init__(self, aircraft: Aircraft) -> None:
        self.is_straining = False
        """It leans about as far as it can, so it is not to blame for where it goes."""
        self.lasting_mps = 0.0
        """The mean over many gusts. It begins at nothing, so it errs low."""
        self._aircraft = aircraft
        self._at_s = -math.inf
        self._aloft_s = 0.0
        self._drag_mps2 = self._velocity_mps = self._wind_mps = 0j

    @property
    def wind_mps(self) -> float | None:
        """Over the last gust or so."""
        return abs(self._wind_mps) if self._aloft_s >= _SMOOTHED_S else None

    def hear(self, telemetry: Telemetry, own: Estimate, estimator: Estimator) -> None:
        """It goes by the estimate, since the autopilot's own velocity may be the wrong one."""
        step_s, self._at_s = telemetry.at_s - self._at_s, telemetry.at_s
        if not (math.isfinite(step_s) and telemetry.lean_mps2 and telemetry.lifted):
            self._aloft_s, self.is_straining = 0.0, False
            return
        if step_s <= 0 or own.trust is Trust.DOUBTED:
            return
        self._aloft_s += step_s
        velocity_mps, gained_mps2 = complex(*own.velocity_mps[:2]), complex(*own.acceleration_mps2)
        lean_mps2, share = estimator.truly(telemetry.lean_mps2), self._share(step_s, _SMOOTHED_S)
        self._drag_mps2 += (gained_mps2 - lean_mps2 - self._drag_mps2) * share
        self._velocity_mps += (velocity_mps - self._velocity_mps) * share
        drag_mps2, aircraft = abs(self._drag_mps2), self._aircraft
        airspeed_mps = aircraft.airspeed_mps(drag_mps2)
        self.is_straining = airspeed_mps * (1 + GUST_SHARE / 2) > aircraft.top_airspeed_mps
        wind_mps = self._velocity_mps + self._drag_mps2 * airspeed_mps / (drag_mps2 + 1e-9)
        self._wind_mps += (wind_mps - self._wind_mps) * self._share(step_s, GUST_S / 2)
        lasting = -math.expm1(-step_s / _LASTING_S)
        self.lasting_mps += (abs(self._wind_mps) - self.lasting_mps) * lasting

    def _share(self, step_s: float, over_s: float) -> float:
        """Of a new sample in a mean, which at first has fewer."""
        return min(step_s / min(self._aloft_s, over_s), 1.0)
