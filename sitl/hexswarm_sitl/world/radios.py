"""The ranges that the radios measure, with their errors."""

from collections.abc import Collection, Sequence
from itertools import islice

import numpy as np

from hexswarm.formats.mission import SimSettings
from hexswarm.formats.plan import Plan
from hexswarm.geometry.lattice import Floats

_OUTLIER_M = (0.5, 3.0)


class Radios:
    def __init__(self, plan: Plan, settings: SimSettings, rng: np.random.Generator) -> None:
        self._range_m, self._settings, self._rng = plan.range_m, settings, rng
        on_tripods = [
            at_m for seed, at_m in zip(plan.seed_ids, plan.seeds, strict=True) if seed < 0
        ]
        # Rows are laid out so that an id is its row: row 0 is unused, and seed -1 is the last.
        self._places_m = np.vstack([np.zeros((1 + plan.aircraft, 3)), *reversed(on_tripods)])
        self._ids = np.array([*range(1 + plan.aircraft), *range(-len(on_tripods), 0)])
        self._bias_m = rng.standard_normal(len(self._ids)) * settings.range_bias_m
        self._working = self._ids != 0

    def switch(self, radio: int, on: bool) -> None:
        self._working[radio] = on

    def scan(
        self, positions_m: Floats, wanted: Sequence[Collection[int] | None]
    ) -> list[dict[int, float]]:
        """One frame for each aircraft, of the radios that it wants, or of all for None."""
        self._places_m[1 : 1 + len(positions_m)] = positions_m
        others = [
            self._in_range(drone) if radios is None else radios
            for drone, radios in enumerate(wanted, start=1)
        ]
        own = np.repeat(np.arange(1, len(others) + 1), [len(radios) for radios in others])
        other = np.array([radio for radios in others for radio in radios], dtype=np.intp)
        settings, rng = self._settings, self._rng
        true_m = np.linalg.norm(self._places_m[own] - self._places_m[other], axis=1)
        lost, outlier, size = rng.random((3, len(own)))
        ranges_m = true_m + self._bias_m[own] + self._bias_m[other]
        ranges_m += rng.standard_normal(len(own)) * settings.range_noise_m
        ranges_m += (outlier < settings.range_outliers) * np.interp(size, (0, 1), _OUTLIER_M)
        heard = (true_m <= self._range_m) & (lost >= settings.range_loss) & (own != other)
        heard &= self._working[own] & self._working[other]
        pairs = zip(other[heard].tolist(), ranges_m[heard].tolist(), strict=True)
        counts = np.bincount(own[heard], minlength=len(others) + 1)[1:]
        return [dict(islice(pairs, count)) for count in counts.tolist()]

    def _in_range(self, drone: int) -> list[int]:
        distances_m = np.linalg.norm(self._places_m - self._places_m[drone], axis=1)
        near: list[int] = self._ids[distances_m <= self._range_m].tolist()
        return near
