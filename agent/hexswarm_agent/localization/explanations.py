"""Why the autopilot's velocity and the ranges disagree: every explanation is followed at once.

Each is a heading error and a drift, with a small Kalman filter on positions from ranges alone. The
one that has foretold those best is believed. Vectors are complex.
"""

import math

import numpy as np

_TURNS = 36
_PRIORS = np.r_[0.0, -5.5, -6.0, np.full(_TURNS, -3.0)]
_PRIORS_AFTER_A_LEAP = np.r_[0.0, -1.5, -2.0, np.full(_TURNS, -4.0)]
"""Log likelihoods, as are the scores.

A large drift begins with a leap of the reported velocity, while a hover hides a turned compass.
At a steady speed the two look alike, and to fly against a drift that is none doubles the harm.
"""
_KEPT = 0.97
_TAIL = 3.0
"""Of the likelihood. Outliers put a position from few ranges metres off now and then."""
_PROOF, _HARMFUL_MPS, _HARMFUL = 4.0, 0.9, math.radians(25)
_FIX_M2 = 0.2**2
_SOUND_MPS, _FAULTY_MPS = 0.15, 2.0
"""Sigmas of a drift."""
_LEAP_MPS = 0.6
_SLIP = 0.1
"""Of the way flown, since the headings that are tried are coarse."""
_DRIFT_WANDER_M2PS3 = 0.002


class Explanations:
    def __init__(
        self,
        place_m: complex,
        sigma_m: float,
        reported_mps: complex,
        heading: float,
        drift_mps: complex,
    ) -> None:
        """A place that outliers have made up must not turn into a drift when they are gone."""
        # Nothing has changed; the drift has; it has and the compass is sound; the compass has.
        self._headings = np.r_[heading, heading, 0, np.arange(_TURNS) * math.tau / _TURNS]
        self._drifts_mps = np.r_[drift_mps, drift_mps, np.zeros(1 + _TURNS, complex)]
        self._priors, self._scores = _PRIORS, _PRIORS.copy()
        sigmas_mps = np.r_[_SOUND_MPS, _FAULTY_MPS, _FAULTY_MPS, np.full(_TURNS, _SOUND_MPS)]
        self._turns = np.exp(1j * self._headings)
        self._places_m = np.full(len(self._turns), place_m)
        self._pp = np.full(len(sigmas_mps), _FIX_M2 + sigma_m**2)
        self._pd = np.zeros(len(sigmas_mps))
        self._dd = sigmas_mps**2
        """The covariance of place and drift, along either axis."""
        self._beaten = 0
        """How many positions in a row have spoken against all being as it was."""
        self._reported_mps = reported_mps

    def favour(self, true_mps: complex) -> None:
        """The reported velocity has leapt, and the true one can only be what it just was."""
        self._priors, self._scores = _PRIORS_AFTER_A_LEAP, _PRIORS_AFTER_A_LEAP.copy()
        misses_mps = true_mps - self._reported_mps * self._turns - self._drifts_mps
        spreads_m2ps2 = self._dd + _LEAP_MPS**2 + (_SLIP * abs(true_mps)) ** 2
        self._scores -= np.abs(misses_mps) ** 2 / (2 * spreads_m2ps2) + np.log(spreads_m2ps2)
        self._scores[0] -= _PROOF
        self._drifts_mps += misses_mps * self._dd / spreads_m2ps2
        self._dd -= self._dd**2 / spreads_m2ps2

    @property
    def best(self) -> tuple[float, complex]:
        """Its heading error and its drift."""
        row = self._scores.argmax()
        return math.remainder(self._headings[row], math.tau), complex(self._drifts_mps[row])

    @property
    def proves_a_fault(self) -> bool:
        """One that the estimator could not learn by itself in time."""
        heading, drift_mps = self.best
        turned = abs(math.remainder(heading - self._headings[0], math.tau)) > _HARMFUL
        harmful = turned or abs(drift_mps - self._drifts_mps[0]) > _HARMFUL_MPS
        return harmful and self._beaten > 1

    def advance(self, reported_mps: complex, step_s: float) -> None:
        mean_mps, self._reported_mps = (self._reported_mps + reported_mps) / 2, reported_mps
        self._places_m += (mean_mps * self._turns + self._drifts_mps) * step_s
        self._pp += step_s * (2 * self._pd + step_s * self._dd)
        self._pp += (_SLIP * abs(mean_mps) * step_s) ** 2
        self._pd += step_s * self._dd
        self._dd += _DRIFT_WANDER_M2PS3 * step_s

    def weigh(self, place_m: complex, sigma_m: float) -> None:
        fix_m2 = _FIX_M2 / 2 + sigma_m**2
        misses_m, spreads_m2 = place_m - self._places_m, self._pp + fix_m2
        self._scores *= _KEPT
        oddness = np.abs(misses_m) ** 2 / (2 * spreads_m2)
        self._scores -= _TAIL * np.log1p(oddness / _TAIL) + np.log(spreads_m2 / fix_m2)
        self._scores += (1 - _KEPT) * self._priors
        misses_m /= np.maximum(np.sqrt(oddness / (2 * _TAIL)), 1.0)
        self._places_m += misses_m * self._pp / spreads_m2
        self._drifts_mps += misses_m * self._pd / spreads_m2
        self._dd -= self._pd**2 / spreads_m2
        self._pd *= fix_m2 / spreads_m2
        self._pp *= fix_m2 / spreads_m2
        self._beaten = self._beaten + 1 if self._scores.max() > self._scores[0] + _PROOF else 0
