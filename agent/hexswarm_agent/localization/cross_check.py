"""Holds the drone's witnesses against each other: its ranges, and its autopilot's velocity.

Ranges are many, and each is to a neighbour that vouches for its own place. So where they agree on
another position, they are right, and the autopilot is suspect. Where they fit no position but are
all too long or too short alike, the radio is. Either is then corrected.
"""

import cmath
import math
from collections import deque
from collections.abc import Sequence

from hexswarm.geometry.dynamics import TICK_S
from hexswarm_agent.localization.estimator import Estimator, Sighting
from hexswarm_agent.localization.explanations import Explanations
from hexswarm_agent.localization.second_opinion import Opinion, Ranges

_MEAN_OF, _USUAL_OF = 10, 80
_CAPPED_M = 1.2
_SURPRISE_M = 0.4
_JUMP_M = 0.7
_ENOUGH, _LEAST = 8, 4
"""Anchors for a second opinion."""
_TICKS = 4
_AGREE_M, _MISSED_M, _FAR_M = 0.4, 0.7, 2.0
_PULLED_MPS, _PULLED_A_HOP_MPS = 0.6, 0.15
"""Going by ranges it never lags them, so there it is their steady pull that tells."""
_DOUBT_S, _RELEARN_S = 2.6, 12.0
_JUMP_AGAIN_S = 4.0
_WORTH_TELLING_DEG, _WORTH_TELLING_MPS = 15, 0.7


class CrossCheck:
    def __init__(self, estimator: Estimator) -> None:
        self.jump_m = 0.0
        """What its radio has come to add to every range, beyond its calibration."""
        self.doubting = False
        """It must stop, and nobody may anchor on it."""
        self._estimator = estimator
        self._recent: deque[Sequence[Sighting]] = deque(maxlen=_TICKS)
        self._lag_m, self._excess_m = 0j, 0.0
        self._usual_m = 0.0
        """The excess over a few seconds. A jump is sudden, unlike a poor calibration."""
        self._explanations: Explanations | None = None
        self._began_s = self._velocity_s = self._jumped_s = -math.inf
        self._found: tuple[float, complex] = (0.0, 0j)

    @property
    def relearning(self) -> bool:
        return self._explanations is not None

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

        Unless the calibration has `settled`, ranges may all be off without any jump.
        """
        estimator = self._estimator
        if estimator.leap_mps:
            turn = cmath.rect(1, estimator.heading_error)
            true_mps = (estimator.reported_mps - estimator.leap_mps) * turn + estimator.drift_mps
            estimator.displace(-estimator.leap_mps * turn * TICK_S / 2)
            self._suspect_autopilot(now_s, true_mps)
            sightings = []
        elif self._explanations:
            sightings = self._relearn(self._explanations, now_s, sightings)
        elif self._is_surprised(sightings):
            sightings = self._explain(now_s, sightings, may_jump=settled)
        elif abs(estimator.pulled_mps) > _PULLED_MPS + _PULLED_A_HOP_MPS * hops:
            self._suspect_autopilot(now_s)
        self.doubting = now_s < self._began_s + _DOUBT_S
        return sightings

    def _is_surprised(self, sightings: Sequence[Sighting]) -> bool:
        """Cheap, since it runs every tick. It need only miss nothing."""
        self._recent.append(sightings)
        lag_m, excess_m = self._lag_m, self._excess_m
        for _, ux, uy, _, error_m, _ in sightings:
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
        if len(newest) < _LEAST:
            return sightings
        ranges = Ranges(list(newest.values()))
        as_is, best, jumped = ranges.opinion(), ranges.shifted(), ranges.jumped()
        # No aircraft is metres away in a tick. But if its radio seems to jump again, it is moving.
        may_jump &= now_s > self._jumped_s + _JUMP_AGAIN_S
        may_jump &= abs(jumped.jump_m) > _JUMP_M + 1.5 * abs(self._usual_m)
        allowance_m = _AGREE_M * min(abs(best.shift_m) / _FAR_M, 1.0) ** 2
        if may_jump and jumped.misfit_m < best.misfit_m + allowance_m:
            best = jumped
        elif may_jump and len(newest) >= _ENOUGH:
            best = self._or_both(best, ranges)
        if max(abs(best.shift_m), abs(best.jump_m)) < _SURPRISE_M:
            return sightings
        if best.misfit_m > min(_AGREE_M, as_is.misfit_m / 2):
            return sightings
        sightings = self._settle(now_s, sightings, best)
        if abs(best.shift_m) > _SURPRISE_M:
            self._suspect_autopilot(now_s)
        return sightings

    def _or_both(self, shifted: Opinion, ranges: Ranges) -> Opinion:
        """As when it has taken the one for the other before."""
        if shifted.misfit_m < _AGREE_M / 2:
            return shifted
        both = ranges.shifted(and_jumped=True)
        return (
            both if both.misfit_m < shifted.misfit_m / 2 and abs(both.jump_m) > _JUMP_M else shifted
        )

    def _suspect_autopilot(self, now_s: float, true_mps: complex | None = None) -> None:
        estimator = self._estimator
        if estimator.flying:
            known = estimator.reported_mps, estimator.heading_error, estimator.drift_mps
            self._explanations = Explanations(self._place_m(), *known)
            self._began_s, self._velocity_s = now_s, estimator.at_s
            if true_mps is not None:
                self._explanations.favour(true_mps)
                estimator.relearn(*self._explanations.best)

    def _relearn(
        self, explanations: Explanations, now_s: float, sightings: Sequence[Sighting]
    ) -> Sequence[Sighting]:
        estimator = self._estimator
        explanations.advance(estimator.reported_mps, estimator.at_s - self._velocity_s)
        self._velocity_s = estimator.at_s
        if len(sightings) >= _LEAST:
            ranges = Ranges(sightings)
            best = ranges.shifted()
            best = self._or_both(best, ranges) if len(sightings) >= _ENOUGH else best
            if best.misfit_m < _AGREE_M:
                sightings = self._settle(now_s, sightings, best)
                missed = explanations.weigh(self._place_m()) > _MISSED_M and not self.doubting
                if missed or best.jump_m:  # something has changed again
                    self._suspect_autopilot(now_s)
                    return sightings
        estimator.relearn(*explanations.best)
        if now_s > self._began_s + _RELEARN_S or not estimator.flying:
            self._found, self._explanations = explanations.best, None
            estimator.pulled_mps = 0j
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
        errors_m = Ranges(sightings).errors_m(found.shift_m, found.jump_m).tolist()
        return [(*one[:4], m, one[5]) for one, m in zip(sightings, errors_m, strict=True)]
