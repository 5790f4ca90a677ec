"""The estimator's covariance, as fifteen plain floats: at this size numpy is several times slower.

They are named for their pairs. `x` and `y` are the place, `u` and `v` the drift along each, and `a`
is the compass's error.
"""

import math
from collections.abc import Iterable
from typing import TypeAlias

_PLACE_M2, _DRIFT_M2PS2, _HEADING_RAD2 = 0.5**2, 0.1**2, math.radians(2.5) ** 2
_WANDER_M2PS, _DRIFT_WANDER_M2PS3, _HEADING_WANDER_RAD2PS = 0.02, 6e-4, 1e-7

Change: TypeAlias = tuple[float, float, float, float, float]
"""In `x`, `y`, `u`, `v` and `a`."""


class Covariance:
    def __init__(self) -> None:
        self._of_place = (_PLACE_M2, 0.0, _PLACE_M2)
        """`xx`, `xy` and `yy`."""
        self._across = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        """`x`, and then `y`, with each of `u`, `v` and `a`."""
        self._of_rest = (_DRIFT_M2PS2, 0.0, 0.0, _DRIFT_M2PS2, 0.0, _HEADING_RAD2)
        """`uu`, `uv`, `ua`, `vv`, `va` and `aa`."""

    @property
    def sigma_m(self) -> float:
        """Along the direction in which it is least sure."""
        xx, xy, yy = self._of_place
        return math.sqrt((xx + yy) / 2 + math.hypot((xx - yy) / 2, xy))

    def loosen(self, by_m2: float) -> None:
        """The place alone."""
        xx, xy, yy = self._of_place
        self._of_place = xx + by_m2, xy, yy + by_m2

    def spread(self, t: float, k: float, sx: float, sy: float) -> None:
        """In `t` seconds, `x` gains `t·u + sx·a` and `y` gains `t·v + sy·a`. Drift keeps `k`."""
        (xx, xy, yy), (xu, xv, xa, yu, yv, ya) = self._of_place, self._across
        uu, uv, ua, vv, va, aa = self._of_rest
        xu2, xv2, xa2 = xu + t * uu + sx * ua, xv + t * uv + sx * va, xa + t * ua + sx * aa
        yu2, yv2, ya2 = yu + t * uv + sy * ua, yv + t * vv + sy * va, ya + t * va + sy * aa
        self._of_place = (
            xx + t * (xu + xu2) + sx * (xa + xa2) + _WANDER_M2PS * t,
            xy + t * (yu + xv2) + sx * ya + sy * xa2,
            yy + t * (yv + yv2) + sy * (ya + ya2) + _WANDER_M2PS * t,
        )
        self._across = k * xu2, k * xv2, xa2, k * yu2, k * yv2, ya2
        fresh, kk = _DRIFT_WANDER_M2PS3 * t, k * k
        aa += _HEADING_WANDER_RAD2PS * t
        self._of_rest = kk * uu + fresh, kk * uv, k * ua, kk * vv + fresh, k * va, aa

    def absorb(self, ranges: Iterable[tuple[float, float, float, float]]) -> Change:
        """All at once. Each is `x` and `y` of its direction, its error and its weight."""
        ixx = ixy = iyy = pull_x = pull_y = 0.0
        for ux, uy, error_m, weight in ranges:
            wx, wy = weight * ux, weight * uy
            ixx, ixy, iyy = ixx + wx * ux, ixy + wx * uy, iyy + wy * uy
            pull_x, pull_y = pull_x + wx * error_m, pull_y + wy * error_m
        (xx, xy, yy), (xu, xv, xa, yu, yv, ya) = self._of_place, self._across
        uu, uv, ua, vv, va, aa = self._of_rest
        # M is the inverse of (1 + information · covariance), and W is M · information.
        a, b = 1 + ixx * xx + ixy * xy, ixx * xy + ixy * yy
        c, d = ixy * xx + iyy * xy, 1 + ixy * xy + iyy * yy
        det = a * d - b * c
        mx, my = (d * pull_x - b * pull_y) / det, (a * pull_y - c * pull_x) / det
        wxx, wxy, wyy = (
            (d * ixx - b * ixy) / det,
            (d * ixy - b * iyy) / det,
            (a * iyy - c * ixy) / det,
        )

        # Each part of the state loses its covariance with the place, through W and back.
        x1, x2 = xx * wxx + xy * wxy, xx * wxy + xy * wyy
        y1, y2 = xy * wxx + yy * wxy, xy * wxy + yy * wyy
        u1, u2 = xu * wxx + yu * wxy, xu * wxy + yu * wyy
        v1, v2 = xv * wxx + yv * wxy, xv * wxy + yv * wyy
        a1, a2 = xa * wxx + ya * wxy, xa * wxy + ya * wyy
        self._of_place = xx - x1 * xx - x2 * xy, xy - x1 * xy - x2 * yy, yy - y1 * xy - y2 * yy
        self._across = (
            *(xu - x1 * xu - x2 * yu, xv - x1 * xv - x2 * yv, xa - x1 * xa - x2 * ya),
            *(yu - y1 * xu - y2 * yu, yv - y1 * xv - y2 * yv, ya - y1 * xa - y2 * ya),
        )
        self._of_rest = (
            *(uu - u1 * xu - u2 * yu, uv - u1 * xv - u2 * yv, ua - u1 * xa - u2 * ya),
            *(vv - v1 * xv - v2 * yv, va - v1 * xa - v2 * ya, aa - a1 * xa - a2 * ya),
        )
        place_m = xx * mx + xy * my, xy * mx + yy * my
        return *place_m, xu * mx + yu * my, xv * mx + yv * my, xa * mx + ya * my
