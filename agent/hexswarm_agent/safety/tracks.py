"""The range to each radio nearby, and how fast it changes. It needs no word from the other end."""

from collections.abc import Mapping
from dataclasses import dataclass

_OUTLIERS = 3
"""So many may come in a row, and agree with each other."""
_GATE_M = 0.8
_LIFE_S = 1.0


@dataclass(slots=True)
class Track:
    at_s: float
    range_m: float
    rate_mps: float = 0.0
    agreed: int = 1
    refused: int = 0


class Tracks:
    def __init__(self, reach_m: float) -> None:
        self._reach_m = reach_m
        self._tracks: dict[int, Track] = {}
        self._far_s: dict[int, float] = {}

    def hear(self, ranges_m: Mapping[int, float], at_s: float) -> None:
        for other, range_m in ranges_m.items():
            track = self._tracks.get(other)
            if track and at_s - track.at_s <= _LIFE_S and track.refused < _OUTLIERS:
                _follow(track, range_m, at_s)
            elif range_m < self._reach_m:
                self._tracks[other] = Track(at_s, range_m)
            else:
                self._far_s[other] = at_s
                self._tracks.pop(other, None)

    def is_far(self, other: int, now_s: float) -> bool:
        return other not in self._tracks and now_s - self._far_s.get(other, -_LIFE_S) < _LIFE_S

    def sure(self, now_s: float) -> dict[int, Track]:
        """Those that outliers cannot have made up."""
        return {
            other: track
            for other, track in self._tracks.items()
            if track.agreed > _OUTLIERS and now_s - track.at_s <= _LIFE_S
        }


def _follow(track: Track, range_m: float, at_s: float) -> None:
    """An alpha-beta filter, which begins as a least-squares line."""
    step_s = at_s - track.at_s
    miss_m = range_m - track.range_m - track.rate_mps * step_s
    if step_s <= 0 or abs(miss_m) > _GATE_M * (2 if track.agreed == 1 else 1):
        track.refused += (step_s > 0) * (1 if track.agreed > _OUTLIERS else _OUTLIERS)
        return
    track.agreed, track.refused, track.at_s = track.agreed + 1, 0, at_s
    count = min(track.agreed, _OUTLIERS + 2)
    gain = 2 / (count * (count + 1))
    track.range_m = range_m - miss_m * (1 - gain * (2 * count - 1))
    track.rate_mps += miss_m * gain * 3 / step_s
