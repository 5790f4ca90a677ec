"""Where an aircraft may be after its agent has died, if it flew on that agent's fix.

It stops, coasts on its inertial sensors, and its failsafe lands it. Once its autopilot gives the
position up, it flies level and the wind takes it. Times count from the agent's last tick, and
distances from where an aircraft with GNSS would have stopped.
"""

import math

from hexswarm.geometry.dynamics import ARDUCOPTER, QUICK_DESCENT, Descent

LOST_S = 7.1
"""Without a fix, the autopilot has a position this long..."""
ADRIFT_S = 7.9
"""...and holds it this long."""

_LATE_S = 0.6
"""The failsafe looks three times a second, and the airframe lags."""
_SLOWING_M = 1.0
_ASTRAY_M, _SLIP_MPS, _TILT_MPS2 = 0.3, 0.5, 0.12
"""On a fix that is declared 10 m unsure, its gyros' drift leaves its velocity 0.3 m/s wrong."""
_GUSTS = 1.4
_WIND_LAG_S = 1.8


OWN = ARDUCOPTER.descent._replace(fast_mps=ARDUCOPTER.sink_mps)
"""The slowest that pre-flight lets pass with `own`, for one that has lost GNSS as well."""


def below_s(drop_m: float, height_m: float, descent: Descent = QUICK_DESCENT) -> float:
    """By when it has sunk this far from that height. A drop of the whole height is the landing."""
    drop_m, top_mps = min(drop_m, height_m), descent.fast_mps
    fast_m = min(drop_m, max(height_m - descent.slow_below_m - _SLOWING_M, 0.0))
    gaining_m = min(fast_m, top_mps**2 / (2 * ARDUCOPTER.climb_mps2))
    sinking_s = math.sqrt(2 * gaining_m / ARDUCOPTER.climb_mps2) + (fast_m - gaining_m) / top_mps
    hovering_s = descent.failsafe_s + ARDUCOPTER.failsafe_pause_s + _LATE_S
    return hovering_s + sinking_s + (drop_m - fast_m) / ARDUCOPTER.sink_mps


def astray_m(age_s: float, wind_mps: float) -> float:
    """How far it may have gone sideways, 99 times in 100, in a mean wind of up to 6 m/s."""
    held_s, adrift_s = min(age_s, ADRIFT_S), max(age_s - ADRIFT_S, 0.0)
    coasted_m = _ASTRAY_M + _SLIP_MPS * age_s + _TILT_MPS2 * held_s * (age_s - held_s / 2)
    blown_s = adrift_s + _WIND_LAG_S * math.expm1(-adrift_s / _WIND_LAG_S)
    return coasted_m + _GUSTS * wind_mps * blown_s
