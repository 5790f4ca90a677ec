"""Gathers the links that drones report, solves the network now and then, and tells each drone."""

import numpy as np

from hexswarm.formats.plan import Plan
from hexswarm.geometry.chain import least_eigenvalue
from hexswarm.geometry.dynamics import LINKS_S, SHIFT_S
from hexswarm.geometry.lattice import Floats, Mask
from hexswarm.wire.operator import CalibrationView
from hexswarm.wire.orders import Calibration
from hexswarm.wire.reports import Status
from hexswarm_coordinator.calibration.altimeters import Altimeters
from hexswarm_coordinator.calibration.network import Known, Network, Snapshot

_PERIOD_S = SHIFT_S + LINKS_S + 1.4
"""Time for each drone to shift, to gather ranges, and to send its next status."""
_REPEAT_S = 0.7
_SNAPSHOTS = 3
_MOVED_M = 15.0
"""A link's error lasts, so a snapshot adds to the last only if the swarm has moved this far."""
_AIRBORNE_M, _URGENT_M = 2.0, 0.45
_LARGEST_SHIFT_M, _LARGEST_SHIFT_ON_PADS_M = 0.6, 8.0
_LEAST_LINKS, _LEAST_STRENGTH = 5, 0.3
_LEAST_SHARE = 0.5
"""Of the drones that are heard. A few alone could be shifted against their neighbours."""


class Calibrator:
    def __init__(
        self, plan: Plan, known: Known, now_s: float, *, rough_tripods: bool = False
    ) -> None:
        self.view: CalibrationView | None = None
        tripods = [seed for seed in plan.seed_ids if seed < 0]
        self._ids = [*range(1, plan.aircraft + 1), *tripods]
        self._rows = {radio: row for row, radio in enumerate(self._ids)}
        self._tripods_m = dict(zip(tripods, plan.seeds, strict=False))
        self._network = Network(self._ids, plan.seed_ids, known, rough_tripods=rough_tripods)
        self._altimeters = Altimeters()
        self._first_offsets_m: Floats | None = None
        self._reports: dict[int, Status] = {}
        self._surface = plan.surface
        self._places_m = plan.surface.lifted(np.zeros((plan.aircraft, 3)))
        self._height_errors_m = np.zeros(len(self._ids))
        """As the drones apply them."""
        self._jumps_m = np.zeros(len(self._ids))
        """The drones see to these themselves."""
        self._jumped_s: dict[int, float] = {}
        self._snapshots: list[Snapshot] = []
        self._kept_at_m = self._places_m.copy()
        self._solved_s = self._told_s = now_s
        self._ranged = set(known.offsets_m)
        self._unconfirmed: dict[int, Calibration] = {}
        """An altimeter that is drifting cannot wait for the next solution."""

    def hear(self, status: Status, now_s: float) -> None:
        if status.position_m and status.drone in self._rows:
            self._places_m[status.drone - 1] = status.position_m
            if status.state.on_pad:  # where its altimeter is zeroed afresh
                self._altimeters.forget(status.drone - 1)
            if self._height_errors_m[status.drone - 1] != status.height_error_m:
                self._unconfirmed.pop(status.drone, None)
            self._height_errors_m[status.drone - 1] = status.height_error_m
            if self._jumps_m[status.drone - 1] != status.jump_m:
                self._jumps_m[status.drone - 1] = status.jump_m
                self._jumped_s[status.drone] = now_s
            if status.links and now_s > self._solved_s + SHIFT_S:
                self._reports[status.drone] = status

    def step(self, now_s: float, run: int, beat: int, heard: int) -> list[Calibration]:
        """`heard` drones could have reported."""
        if now_s < self._solved_s + _PERIOD_S or len(self._reports) < _LEAST_SHARE * max(heard, 1):
            return self._repeats(now_s)
        snapshot, reporters = self._snapshot(), self._reports.keys()
        waiting = not any(status.version for status in self._reports.values())
        self._solved_s, self._told_s, self._reports = now_s, now_s, {}
        if not len(snapshot.a):
            return []
        self._keep(snapshot)
        self._network.solve(self._snapshots)
        if snapshot.airborne.any():
            self._review_altimeters(snapshot)
        most_m = _LARGEST_SHIFT_ON_PADS_M if waiting else _LARGEST_SHIFT_M
        drones = sorted({*reporters, *(row + 1 for row in self._altimeters.errors_m)})
        calibrations = self._tell(snapshot, _shifts_m(snapshot, most_m), drones, run, beat)
        self._unconfirmed = {
            one.drone: one
            for one in calibrations
            if abs(one.height_error_m - self._height_errors_m[one.drone - 1]) > _URGENT_M
        }
        return calibrations

    def _repeats(self, now_s: float) -> list[Calibration]:
        if not self._told_s + _REPEAT_S <= now_s < self._solved_s + LINKS_S:
            return []
        self._told_s = now_s
        return [*self._unconfirmed.values()]

    def _snapshot(self) -> Snapshot:
        # Links that were gathered while a radio jumped are part before, and part after.
        torn = {d for d, at_s in self._jumped_s.items() if at_s > self._solved_s - LINKS_S}
        links = [
            (self._rows[drone], self._rows[link.peer], *link.offset_m, link.excess_m)
            for drone, status in self._reports.items()
            for link in status.links
            if link.peer in self._rows and link.peer != drone and not torn & {drone, link.peer}
        ]
        table = np.array(links, dtype=float).reshape(-1, 6)
        (a, b), offsets_m = table[:, :2].T.astype(np.intp), table[:, 2:5]
        airborne = self._surface.clearances_m(self._places_m) > _AIRBORNE_M
        applied_m = self._applied_m(airborne)
        steepness = offsets_m[:, 2] / np.maximum(np.linalg.norm(offsets_m, axis=1), 0.5)
        excess_m = table[:, 5] + steepness * (applied_m[a] - applied_m[b])
        excess_m -= self._jumps_m[a] + self._jumps_m[b]
        return Snapshot(a, b, offsets_m, excess_m, airborne)

    def _applied_m(self, airborne: Mask) -> Floats:
        """Of the corrections to altimeters, those that come from the network's solution.

        That must have no say in a suspect's height, or it would hide what is left of its drift.
        """
        applied_m = self._height_errors_m.copy()
        applied_m[list(self._altimeters.errors_m)] = 0.0
        applied_m[: len(airborne)] *= airborne
        return applied_m

    def _review_altimeters(self, snapshot: Snapshot) -> None:
        applied_m = self._applied_m(snapshot.airborne)[: len(snapshot.airborne)]
        left_m = self._network.left_m(snapshot, applied_m)
        # The solution puts a slow drift down to the radio's offset, which does not really creep.
        if self._first_offsets_m is None:
            self._first_offsets_m = self._network.offsets_m
        crept_m = self._network.offsets_m - self._first_offsets_m
        crept_m = np.maximum(crept_m - np.median(crept_m), 0.0)  # it makes no range shorter
        left_m += crept_m[snapshot.a] + crept_m[snapshot.b]
        self._altimeters.review(snapshot, left_m, self._height_errors_m, self._jumps_m)

    def _keep(self, snapshot: Snapshot) -> None:
        """The last on the pads stays, since all radios are near each other and the seeds there."""
        moved_m = np.median(np.linalg.norm(self._places_m - self._kept_at_m, axis=1))
        just_left = len(self._snapshots) == 1 and snapshot.airborne.any()
        if moved_m > _MOVED_M or (just_left and not self._snapshots[0].airborne.any()):
            self._kept_at_m = self._places_m.copy()
            self._snapshots.append(snapshot)
            del self._snapshots[1 : 1 - _SNAPSHOTS]
        else:
            self._snapshots[-1:] = [snapshot]

    def _tell(
        self, snapshot: Snapshot, shifts_m: Floats, drones: list[int], run: int, beat: int
    ) -> list[Calibration]:
        network = self._network
        offsets_m = dict(zip(self._ids, network.offsets_m.tolist(), strict=True))
        seeds_off_m = dict(zip(self._tripods_m, network.tripods_off_m, strict=True))
        self._ranged |= {self._ids[row] for row in np.r_[snapshot.a, snapshot.b].tolist()}
        self.view = CalibrationView(
            offsets_m={radio: m for radio, m in offsets_m.items() if radio in self._ranged},
            per_decade_m=network.per_decade_m,
            seeds_off_m=seeds_off_m,
            misfit_m=network.misfit_m,
        )
        seeds = {
            seed: (tuple(np.add(at_m, seeds_off_m[seed]).tolist()), offsets_m[seed])
            for seed, at_m in self._tripods_m.items()
        }
        heights_m = network.height_errors_m.tolist()
        for row, error_m in self._altimeters.errors_m.items():
            heights_m[row] = error_m
        return [
            Calibration(
                drone=drone,
                run=run,
                beat=beat,
                offset_m=offsets_m[drone],
                per_decade_m=network.per_decade_m,
                height_error_m=heights_m[drone - 1],
                shift_m=tuple(shifts_m[drone - 1].tolist()),
                seeds=seeds,
            )
            for drone in drones
        ]


def _shifts_m(snapshot: Snapshot, most_m: float) -> Floats:
    """Scaled down together where they are large, so that neighbours still shift alike."""
    assert snapshot.errors_m is not None
    shifts_m: Floats = snapshot.errors_m * _is_well_placed(snapshot)[:, None]
    sizes_m = np.linalg.norm(shifts_m, axis=1, keepdims=True)
    usual_m = max(float(np.percentile(sizes_m, 95)), most_m)
    return np.asarray(shifts_m * most_m / np.maximum(sizes_m, usual_m))


def _is_well_placed(snapshot: Snapshot) -> Mask:
    """For each aircraft, whether its links are enough, and not all along one line."""
    ends, aircraft = np.r_[snapshot.a, snapshot.b], len(snapshot.airborne)
    lengths_m = np.maximum(np.linalg.norm(snapshot.offsets_m, axis=1), 0.5)
    x, y, _ = np.tile(snapshot.offsets_m.T / lengths_m, 2)
    count, xx, xy, yy = (
        np.bincount(ends, weights, aircraft)[:aircraft].astype(float)
        for weights in (None, x * x, x * y, y * y)
    )
    return np.asarray((count >= _LEAST_LINKS) & (least_eigenvalue(xx, xy, yy) > _LEAST_STRENGTH))
