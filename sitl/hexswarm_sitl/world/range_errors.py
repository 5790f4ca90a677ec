"""What is wrong with each range: by a model, or as real radios were recorded.

Radios are rows here. A link is a pair of rows, the lower first, and errs alike at both its ends.
"""

import csv
import math
from collections import defaultdict
from pathlib import Path
from typing import Protocol

import numpy as np

from hexswarm.errors import InputError
from hexswarm.formats.files import read_text
from hexswarm.formats.mission import SimSettings
from hexswarm.geometry.lattice import Floats, Ints

_LONG_M, _SHORT_M = (0.5, 3.0), (1.0, 17.0)
_SHORT_RUN = 3
_RENEWED_M = 10.0
_COLUMNS = ("link", "t_s", "error_m")
_LARGEST = {"t_s": 1e10, "error_m": 10_000.0}
"""A time may count from 1970. No radio ranges so far."""


class RangeErrors(Protocol):
    def draw(self, now_s: float, a: Ints, b: Ints, true_m: Floats, travelled_m: Floats) -> Floats:
        """For each link once. `travelled_m` is how far each radio has moved in all."""


def range_errors(radios: int, settings: SimSettings, rng: np.random.Generator) -> RangeErrors:
    if settings.range_errors_file is None:
        return Modelled(radios, settings, rng)
    return Recorded(radios, read_recording(Path(settings.range_errors_file)), rng)


class Modelled:
    def __init__(self, radios: int, settings: SimSettings, rng: np.random.Generator) -> None:
        self._settings, self._rng, self._radios = settings, rng, radios
        self.offsets_m = rng.standard_normal(radios) * settings.range_bias_m
        self._wander = rng.standard_normal(radios**2, np.float32)
        self._drawn_at_m = np.zeros(radios**2, np.float32)
        self._short_m = np.zeros(radios**2, np.float16)
        self._shorts_left = np.zeros(radios**2, np.int8)

    def draw(self, now_s: float, a: Ints, b: Ints, true_m: Floats, travelled_m: Floats) -> Floats:
        settings, links = self._settings, a * self._radios + b
        white, fresh = self._rng.standard_normal((2, len(links)))
        long, short, size = self._rng.random((3, len(links)))

        both_m = travelled_m[a] + travelled_m[b]
        kept = np.exp(-np.abs(both_m - self._drawn_at_m[links]) / _RENEWED_M)
        wander = kept * self._wander[links] + np.sqrt(1 - kept**2) * fresh
        self._wander[links], self._drawn_at_m[links] = wander, both_m

        begins = short < settings.range_short_outliers / _SHORT_RUN
        self._short_m[links[begins]] = np.interp(size[begins], (0, 1), _SHORT_M)
        left = np.where(begins, _SHORT_RUN, self._shorts_left[links])
        self._shorts_left[links] = np.maximum(left - 1, 0)

        errors_m: Floats = self.offsets_m[a] + self.offsets_m[b]
        errors_m += settings.range_noise_m * white + settings.range_wander_m * wander
        errors_m += settings.range_curve_m * (0.5 + np.log10(np.maximum(true_m, 0.1) / 10))
        errors_m += (long < settings.range_outliers) * np.interp(size, (0, 1), _LONG_M)
        return np.asarray(errors_m - (left > 0) * self._short_m[links])


class Recorded:
    """Each link replays one recorded link from a random start, round and round."""

    def __init__(self, radios: int, recording: list[Floats], rng: np.random.Generator) -> None:
        # End to end on one time line, each with a mean step after its last row.
        spans_s = np.array([np.ptp(rows[:, 0]) * (1 + 1 / len(rows)) for rows in recording]) + 1e-3
        starts_s = np.cumsum(spans_s) - spans_s
        times_s = (rows[:, 0] - rows[0, 0] + s for rows, s in zip(recording, starts_s, strict=True))
        self._times_s = np.concatenate(list(times_s))
        self._errors_m: Floats = np.concatenate([rows[:, 1] for rows in recording])
        self._starts_s, self._spans_s, self._radios = starts_s, spans_s, radios
        self._chosen = rng.integers(len(recording), size=radios**2, dtype=np.int32)
        self._phases = rng.random(radios**2, np.float32)

    def draw(self, now_s: float, a: Ints, b: Ints, true_m: Floats, travelled_m: Floats) -> Floats:
        links = a * self._radios + b
        chosen = self._chosen[links]
        spans_s = self._spans_s[chosen]
        at_s = self._starts_s[chosen] + (self._phases[links] * spans_s + now_s) % spans_s
        return np.asarray(self._errors_m[np.searchsorted(self._times_s, at_s, side="right") - 1])


def read_recording(path: Path) -> list[Floats]:
    """For each link of a CSV file, rows of a time and an error, in time order."""
    lines = read_text(path).split("\n")
    heading = next((line for line in lines if line.strip()), "")
    reader = csv.reader(lines, delimiter=max(",;\t", key=heading.count))
    links: dict[str, list[tuple[float, float]]] = defaultdict(list)
    try:
        rows = (row for row in reader if any(map(str.strip, row)))
        names = [name.strip().lower() for name in next(rows, [])]
        if missing := [name for name in _COLUMNS if name not in names]:
            raise ValueError(f"the heading has no column {' or '.join(missing)}")
        for row in rows:
            if len(row) < len(names):
                raise ValueError(f"it has {len(row)} of the heading's {len(names)} columns")
            link, at_s, error_m = (row[names.index(name)].strip() for name in _COLUMNS)
            links[link].append((_number(at_s, "t_s"), _number(error_m, "error_m")))
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}: line {reader.line_num}: {error}") from error
    if not links:
        raise InputError(f"{path}: has no range errors under its heading")
    return [np.array(sorted(rows)) for rows in links.values()]


def _number(text: str, column: str) -> float:
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"{text!r} is not a number")
    if abs(number) > _LARGEST[column]:
        raise ValueError(f"{column} is {text[:40]}, and must be within ±{_LARGEST[column]:,.0f}")
    return number
