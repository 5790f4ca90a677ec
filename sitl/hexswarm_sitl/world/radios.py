"""The ranging radios: who gets a range to whom, and whose user data is heard.

With airtime, up to 50 radios keep a schedule in which all pairs range. More of them broadcast:
each frame carries a range for seven peers that nobody chose, and frames collide.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from scipy.spatial import KDTree

from hexswarm.formats.mission import SimSettings
from hexswarm.formats.plan import Plan
from hexswarm.geometry.lattice import Floats, Ints, Mask
from hexswarm.geometry.ranging import MOST_SCHEDULED, PEERS_A_FRAME, frames_hz, share_heard
from hexswarm_agent.ports import Packet
from hexswarm_sitl.world.layout import laid_out_m
from hexswarm_sitl.world.range_errors import range_errors

_SCHEDULE_HZ = 10.0
_SCHEDULED_BYTES, _BROADCAST_BYTES = 100, 48
_BURST_S = 1.0

Reception: TypeAlias = tuple[dict[int, float], list[Packet]]
"""Ranges by drone or seed id, and user data."""


class Radios:
    def __init__(self, plan: Plan, settings: SimSettings, rng: np.random.Generator) -> None:
        self._range_m, self._settings, self._rng = plan.range_m, settings, rng
        planned_m = np.reshape(plan.seeds if plan.strategy == "flow" else [], (-1, 3))
        planned_m, self._surface = laid_out_m(planned_m, plan, settings), plan.surface
        self.tripods_m = planned_m + rng.standard_normal(planned_m.shape) * settings.seed_error_m
        """Where the seeds truly stand, in the plan's order."""
        # Aircraft first, and then the tripods backwards: seed -1 is the last row.
        self._ids = np.array([*range(1, plan.aircraft + 1), *range(-len(planned_m), 0)])
        self._aircraft, count = plan.aircraft, len(self._ids)
        self.errors = range_errors(count, settings, rng)
        self.is_broadcast = settings.radio_airtime and count > MOST_SCHEDULED
        self._exist = not plan.rtk
        self._working = np.full(count, self._exist)
        self._jumps_m = np.zeros(count)
        self._beyond = np.zeros(count, dtype=bool)
        self._frozen: dict[int, dict[int, float]] = {}
        self._last: list[dict[int, float]] = [{} for _ in range(plan.aircraft)]
        self._places_m: Floats | None = None
        self._travelled_m = np.zeros(count)
        self._lost, self._lost_until_s = np.zeros(count**2, bool), np.zeros(count**2, np.float32)
        self.senders: dict[Packet, int] = {}
        """Of the packets that `listen` has last given."""
        self._written: dict[int, Packet] = {}
        self._slots_s = rng.random(count) / _SCHEDULE_HZ
        self._now_s = 0.0

    def switch(self, radio: int, on: bool) -> None:
        self._working[radio - (radio > 0)] = on and self._exist

    def split(self, drones: Sequence[int]) -> None:
        """These hear only each other."""
        self._beyond = np.isin(self._ids, drones)

    def jump(self, drone: int, by_m: float) -> None:
        """Every range from or to it is this much longer than it was at first."""
        self._jumps_m[drone - 1] = by_m

    def freeze(self, drone: int, frozen: bool) -> None:
        """It repeats its last ranges. Others still range it, and its data still flows."""
        if frozen:
            self._frozen.setdefault(drone - 1, self._last[drone - 1])
        else:
            self._frozen.pop(drone - 1, None)

    def write(self, drone: int, data: bytes, now_s: float) -> None:
        """It goes out once, with the radio's next frame, unless newer data comes first."""
        most_bytes = _BROADCAST_BYTES if self.is_broadcast else _SCHEDULED_BYTES
        self._written[drone - 1] = (
            now_s,
            data[:most_bytes] if self._settings.radio_airtime else data,
        )

    def listen(self, now_s: float, positions_m: Floats) -> list[Reception]:
        """For each aircraft, its newest range to each radio since the last call, and the data."""
        step_s, self._now_s = now_s - self._now_s, now_s
        places_m = np.vstack([positions_m, self.tripods_m[::-1]])
        if self._places_m is not None:
            self._travelled_m += np.linalg.norm(places_m - self._places_m, axis=1)
        self._places_m = places_m
        a, b = KDTree(places_m).query_pairs(self._range_m, output_type="ndarray").T
        on = self._working[a] & self._working[b] & (self._beyond[a] == self._beyond[b])
        if not self._surface.is_flat:
            on &= self._surface.sees(places_m[a], places_m[b])
        a, b = a[on], b[on]
        crowd = np.bincount(np.concatenate([a, b]), minlength=len(places_m)).astype(float)
        open_ = ~self._is_lost(a * len(places_m) + b)
        a, b = a[open_], b[open_]
        self._last = ranges = self._ranges(a, b, places_m, crowd, step_s)
        for row, ranges_m in self._frozen.items():
            ranges[row] = ranges_m if self._working[row] else {}
        return list(zip(ranges, self._data(a, b, crowd), strict=True))

    def _is_lost(self, links: Ints) -> Mask:
        due = links[self._lost_until_s[links] <= self._now_s]
        self._lost[due] = self._rng.random(len(due)) < self._settings.range_loss
        if self._settings.world == "field":
            self._lost_until_s[due] = self._now_s + self._rng.exponential(_BURST_S, len(due))
        return self._lost[links]

    def _ranges(
        self, a: Ints, b: Ints, places_m: Floats, crowd: Floats, step_s: float
    ) -> list[dict[int, float]]:
        told = np.ones((2, len(a)), dtype=bool)
        if self.is_broadcast:
            each_hz = frames_hz(crowd) * PEERS_A_FRAME / np.maximum(crowd, PEERS_A_FRAME)
            chance = share_heard(crowd)[[a, b]] * each_hz[[b, a]] * step_s
            told = self._rng.random(told.shape) < chance
            either = told.any(axis=0)
            a, b, told = a[either], b[either], told[:, either]
        true_m = np.linalg.norm(places_m[a] - places_m[b], axis=1)
        ranges_m = true_m + self.errors.draw(self._now_s, a, b, true_m, self._travelled_m)
        ranges_m += self._jumps_m[a] + self._jumps_m[b]
        told &= ranges_m > 0
        own, other = np.array([a, b])[told], np.array([b, a])[told]
        order, spans = self._by_aircraft(own)
        ids = self._ids[other[order]].tolist()
        values_m = np.array([ranges_m, ranges_m])[told][order].tolist()
        return [dict(zip(ids[i:j], values_m[i:j], strict=True)) for i, j in spans]

    def _data(self, a: Ints, b: Ints, crowd: Floats) -> list[list[Packet]]:
        """In a schedule a radio's slot keeps its place, so some radios' data is always late."""
        waits_s = self._slots_s
        if self.is_broadcast:
            waits_s = self._rng.random(len(crowd)) / frames_hz(crowd)
        packets, sent = np.empty(len(crowd), dtype=object), np.zeros(len(crowd), dtype=bool)
        self.senders = {}
        for row, (written_s, data) in list(self._written.items()):
            if (at_s := written_s + float(waits_s[row])) <= self._now_s:
                packets[row], sent[row] = (at_s, data), True
                self.senders[at_s, data] = row + 1
                del self._written[row]
        own, other = np.concatenate([a, b]), np.concatenate([b, a])
        heard = sent[other]
        if self.is_broadcast:
            heard &= self._rng.random(len(own)) < share_heard(crowd)[own]
        order, spans = self._by_aircraft(own[heard])
        in_order = packets[other[heard][order]].tolist()
        return [in_order[i:j] for i, j in spans]

    def _by_aircraft(self, rows: Ints) -> tuple[Ints, Sequence[tuple[int, int]]]:
        """The order that sorts them, and where each aircraft's begin and end in it."""
        ends = np.bincount(rows, minlength=self._aircraft)[: self._aircraft].cumsum().tolist()
        return rows.astype(np.int16).argsort(kind="stable"), list(pairwise([0, *ends]))
