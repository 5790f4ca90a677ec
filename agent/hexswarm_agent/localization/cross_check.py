"""Holds the drone's witnesses against each other: its ranges, and its autopilot's velocity.

Ranges are many, and each is to a neighbour that vouches for its own place. So where they agree on
another position, the autopilot is suspect. Where they fit no position but are all too long or too
short alike, the radio is. Either is then corrected. Where they agree on another height, neither is
blamed: the altimeter is for the coordinator to correct, which has everybody's ranges to go by.

A surprise starts a quiet *trial* of explanations. Only a fault that is proven makes the drone
doubt itself, since in a crowd every drone that does is an anchor less for the rest.
"""

import cmath
import math
from collections import deque
from collections.abc import Sequence

from hexswarm.geometry.dynamics import TICK_S
from hexswarm_agent.localization.estimate import Trust
from hexswarm_agent.localization.estimator import Estimator, Sighting
from hexswarm_agent.localization.explanations import Explanations
from hexswarm_agent.localization.second_opinion import Opinion, Ranges

_MEAN_OF, _USUAL_OF = 10, 80
_CAPPED_M = 1.2
_SURPRISE_M, _JUMP_M = 0.4, 0.7
_JITTER_A_HOP_M = 0.35
"""Far more than the fix jitters by, since that lasts for seconds and looks like a fault."""
_ENOUGH, _LEAST = 8, 4
"""Anchors for a second opinion."""
_TICKS = 4
_AGREE_M, _FAR_M = 0.4, 2.0
_CLEAR_SIGMAS = 5.0
_RISEN_M, _BETTER = 0.8, 0.7
"""Another height must fit this much better than any other opinion."""
_PULLED_MPS, _PULLED_A_HOP_MPS = 0.6, 0.15
"""Going by ranges, or on RTK, it never lags them, so there it is their steady pull that tells."""
_TRIAL_S, _DOUBT_S, _RELEARN_S = 4.0, 2.6, 12.0
_CONFIRM_S, _JUMP_AGAIN_S = 1.5, 4.0
_WORTH_TELLING_DEG, _WORTH_TELLING_MPS = 15, 0.7


class CrossCheck:
    def __init__(self, estimator: Estimator) -> None:
        self.jump_m = 0.0
        """What its radio has come to add to every range, beyond its calibration."""
        self.trust = Trust.SOUND
        self.relearning = False
        """The trial has proven a fault, and its best explanation is flown by."""
        self._estimator = estimator
        self._recent: deque[Sequence[Sighting]] = deque(maxlen=_TICKS)
        self._lag_m, self._excess_m = 0j, 0.0
        self._jitter_m = 0.0
        self._usual_m = 0.0
        """The excess over a few seconds. A jump is sudden, unlike a poor calibration."""
        self._trial: Explanations | None = None
        self._trial_ends_s = self._proven_s = self._velocity_s = self._jumped_s = -math.inf
        self._seeming_jump = (-math.inf, 0.0)
        self._found: tuple[float, complex] = (0.0, 0j)

    @property
    def findings(self) -> list[str]:
        """For the operator."""
        degrees, drift_mps, words = math.degrees(self._found[0]), abs(self._found[1]), []
        if abs(degrees) > _WORTH_TELLING_DEG:
            words.append(f"its compass is {abs(degrees):.0f}° off")
        if drift_mps > _WORTH_TELLING_MPS:
            words.append(f"its autopilot's velocity is {drift_mps:.1f} m/s off")
        if abs(self.jump_m) > _JUMP_M:
            words.append(f"its radio's ranges have jumped by {self.jump_m:+.1f} m")
        return [f"{finding}, which it makes up for" for finding in words]

    def review(
        self, now_s: float, sightings: Sequence[Sighting], *, settled: bool, hops: int
    ) -> Sequence[Sighting]:
        """Corrects the estimator where it must, and returns the sightings as they are then.

        Unless the calibration has `settled`, ranges may all be off without any jump. `hops` are
        those over which the fix jitters: none, unless the autopilot flies on it.
        """
        estimator, self._jitter_m = self._estimator, _JITTER_A_HOP_M * max(hops - 1, 0)
        if estimator.leap_mps:
            turn = cmath.rect(1, estimator.heading_error)
            true_mps = (estimator.reported_mps - estimator.leap_mps) * turn + estimator.drift_mps
            estimator.displace(-estimator.leap_mps * turn * TICK_S / 2)
            trial = self._begin_trial(now_s, 0j)
            trial.favour(true_mps)
            self._prove(now_s, trial)
            estimator.foresee_surge()
            sightings = []
        else:
            if self._is_surprised(sightings):
                sightings = self._explain(now_s, sightings, may_jump=settled)
            pulled = abs(estimator.pulled_mps) > _PULLED_MPS + _PULLED_A_HOP_MPS * hops
            if pulled and self.relearning and self.trust > Trust.DOUBTED:  # the fault has changed
                estimator.pulled_mps = 0j
                self._prove(now_s, self._begin_trial(now_s, 0j))
            elif self._trial:
                sightings = self._go_on(now_s, self._trial, sightings)
            elif pulled:
                self._begin_trial(now_s, 0j)
        self.trust = Trust.SUSPECT if self._trial else Trust.SOUND
        if now_s < self._proven_s + _DOUBT_S:
            self.trust = Trust.DOUBTED
        return sightings

    def _is_surprised(self, sightings: Sequence[Sighting]) -> bool:
        """Cheap, since it runs every tick. It need only miss nothing."""
        self._recent.append(sightings)
        lag_m, excess_m = self._lag_m, self._excess_m
        for _, ux, uy, _, _, error_m, _ in sightings:
            capped_m = error_m if abs(error_m) < _CAPPED_M else math.copysign(_CAPPED_M, error_m)
            lag_m += (2 * capped_m * complex(ux, uy) - lag_m) / _MEAN_OF
            excess_m += (capped_m - excess_m) / _MEAN_OF
        self._lag_m, self._excess_m = lag_m, excess_m
        self._usual_m += (excess_m - self._usual_m) * min(len(sightings), _MEAN_OF) / _USUAL_OF
        return bool(sightings) and max(abs(lag_m), abs(excess_m)) > _SURPRISE_M

    def _explain(
        self, now_s: float, sightings: Sequence[Sighting], *, may_jump: bool
    ) -> Sequence[Sighting]:
        newest: dict[int, Sighting] = {}
        for earlier in reversed(self._recent):
            if len(newest) < _ENOUGH:
                newest = {one[0]: one for one in earlier} | newest
        if len(newest) < _LEAST or not (may_jump or self._estimator.flying):
            return sightings
        ranges = Ranges(list(newest.values()))
        shifted, jumped = ranges.shifted(), ranges.jumped()
        if self._estimator.flying and len(newest) >= _ENOUGH:
            risen = ranges.shifted(and_risen=True)
            others_m = min(shifted.misfit_m, jumped.misfit_m, _AGREE_M)
            if abs(risen.rise_m) > _RISEN_M and risen.misfit_m < _BETTER * others_m:
                return _seen_by(Opinion(rise_m=risen.rise_m), sightings)
        fits_m = min(_AGREE_M, ranges.judged(Opinion()).misfit_m / 2)
        # No aircraft is metres away in a tick. But if its radio seems to jump again, it is moving.
        allowance_m = _AGREE_M * min(abs(shifted.shift_m) / _FAR_M, 1.0) ** 2
        allowance_m -= self._jitter_m / 3
        if (
            may_jump
            and now_s > self._jumped_s + _JUMP_AGAIN_S
            and abs(jumped.jump_m) > _JUMP_M + self._jitter_m + 1.5 * abs(self._usual_m)
            and jumped.misfit_m < min(fits_m, shifted.misfit_m + allowance_m)
            and ranges.support(jumped) > _LEAST
        ):
            # A few outliers may look the same, so it must show again in the next ranges.
            (first_s, first_m), self._seeming_jump = self._seeming_jump, (now_s, jumped.jump_m)
            if now_s > first_s + _CONFIRM_S:
                self._recent.clear()
                return []
            # One that keeps growing is the drone moving, with all its anchors on one side.
            if abs(jumped.jump_m - first_m) <= _AGREE_M:
                self._trial = self._trial if self.relearning else None
                return self._settle(now_s, sightings, jumped)
        if len(newest) >= _ENOUGH and shifted.misfit_m > _AGREE_M:
            both = ranges.shifted(and_jumped=True)  # as when it has taken the one for the other
            shifted = both if both.misfit_m < _AGREE_M / 2 and may_jump else shifted
        support = ranges.support(shifted)
        if not self._estimator.flying or shifted.misfit_m > fits_m or support < _LEAST - 1:
            return sightings
        clear_m = _SURPRISE_M + _CLEAR_SIGMAS * shifted.sigma_m + 2 * self._jitter_m
        if support > _LEAST and (shifted.jump_m or abs(shifted.shift_m) > clear_m):
            sightings = self._settle(now_s, sightings, shifted)
            self._seeming_jump = now_s, math.inf
            if self.trust > Trust.DOUBTED or abs(shifted.shift_m) > _FAR_M:
                quiet = self._trial and not self.relearning and not shifted.jump_m
                self._prove(
                    now_s, self._trial if self._trial and quiet else self._begin_trial(now_s, 0j)
                )
        elif not self._trial and abs(shifted.shift_m) > _SURPRISE_M:
            self._begin_trial(now_s, shifted.shift_m)
        return sightings

    def _begin_trial(self, now_s: float, shift_m: complex) -> Explanations:
        estimator = self._estimator
        known = estimator.reported_mps, estimator.heading_error, estimator.drift_mps
        self._trial = Explanations(self._place_m() + shift_m, abs(shift_m) / 2, *known)
        self._trial_ends_s, self._velocity_s = now_s + _TRIAL_S, estimator.at_s
        return self._trial

    def _prove(self, now_s: float, trial: Explanations) -> None:
        self.relearning, self._proven_s, self._trial_ends_s = True, now_s, now_s + _RELEARN_S
        self._estimator.relearn(*trial.best)

    def _go_on(
        self, now_s: float, trial: Explanations, sightings: Sequence[Sighting]
    ) -> Sequence[Sighting]:
        estimator = self._estimator
        step_s, self._velocity_s = estimator.at_s - self._velocity_s, estimator.at_s
        if step_s > 0:
            trial.advance(estimator.reported_mps, step_s)
        if step_s > 0 and len(sightings) >= _LEAST - 1:
            found = Ranges(sightings).shifted()
            if found.misfit_m < _AGREE_M:
                trial.weigh(self._place_m() + found.shift_m, found.sigma_m + self._jitter_m)
                if not self.relearning and trial.proves_a_fault:
                    sightings = self._settle(now_s, sightings, found)
                    self._prove(now_s, trial)
        if self.relearning:
            estimator.relearn(*trial.best)
        if now_s > self._trial_ends_s or not estimator.flying:
            self._found = trial.best if self.relearning else self._found
            self._trial, self.relearning, estimator.pulled_mps = None, False, 0j
        return sightings

    def _place_m(self) -> complex:
        return complex(*self._estimator.position_m(self._estimator.at_s)[:2])

    def _settle(
        self, now_s: float, sightings: Sequence[Sighting], found: Opinion
    ) -> list[Sighting]:
        self._estimator.displace(found.shift_m)
        if found.jump_m:
            self.jump_m, self._jumped_s = self.jump_m + found.jump_m, now_s
        self._recent.clear()
        self._lag_m, self._excess_m, self._usual_m = 0j, 0.0, 0.0
        return _seen_by(found, sightings)


def _seen_by(opinion: Opinion, sightings: Sequence[Sighting]) -> list[Sighting]:
    errors_m = Ranges(sightings).errors_m(opinion).tolist()
    return [(*one[:5], m, one[6]) for one, m in zip(sightings, errors_m, strict=True)]
