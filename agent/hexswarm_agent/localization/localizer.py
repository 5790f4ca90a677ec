"""Feeds the estimator with whatever ranges arrive, and says how good the result is.

Any seed is an anchor, and so is any peer whose beacon is fresh. Neighbours therefore agree closely
about each other. Where the swarm as a whole lies is put right by the seeds, and by the shifts that
come with each calibration.

An autopilot that flies on our fix only echoes it, and drones that all leaned on each other would
swing together. So such a drone leans on the anchors that are nearer to the seeds.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import islice, takewhile

from hexswarm.geometry.dynamics import SHIFT_S, TICK_S
from hexswarm.geometry.lattice import Point3
from hexswarm.geometry.ranging import BIAS_FROM_M
from hexswarm.wire.orders import Calibration
from hexswarm.wire.reports import Beacon
from hexswarm_agent.gossip.packet import NO_HOPS
from hexswarm_agent.gossip.peers import BEACON_LIFE_S, DOUBTED_M, Peer, Peers
from hexswarm_agent.localization.blackout import Blackout
from hexswarm_agent.localization.cross_check import CrossCheck
from hexswarm_agent.localization.estimate import Estimate, Trust
from hexswarm_agent.localization.estimator import Estimator, Sighting
from hexswarm_agent.localization.links import LinkTally
from hexswarm_agent.ports import Scan, Telemetry

WORST_ERROR_M = 0.6
"""A position that is less sure than this is no fix."""

_SEED_VARIANCE_M2, _PEER_VARIANCE_M2 = 0.04, 0.1
_HEIGHT_M2 = 0.4**2
_USUAL_ERROR_M = 0.15
_USUAL_MISFIT_M = 0.5
_SURPRISE_MPS2 = 1.0
"""How much a peer's acceleration may have changed since its beacon."""
_PARKED_BEACON_LIFE_S = BEACON_LIFE_S + 1
_RANGES_A_TICK = 10
"""Of more, each gets its turn. A link's error lasts, so ranging it more often gains little."""
_MOST_HOPS, _LEAP_HOPS, _HOPS_HZ = 120, 10, 1.0
"""Drones that vouch only for each other count their hops up faster than this, and have no fix."""
_ABREAST, _BEHIND = 20.0, 100.0
"""On our fix, a peer as far from the seeds counts so many times less, and one that is further."""
_MUCH_M, _SETTLING_S = 0.15, 2.0
"""After a calibration that changes this much, the peers' take this long to show."""
_COASTS_S = 0.5
_TURNED = math.radians(15)
_FIX_LIFE_S, _FIX_LIFE_RANGES = (1.5, 5.0), 14
"""An anchor counts for as long as so many ranges take to come, within these bounds."""


class Localizer:
    def __init__(self, estimator: Estimator, peers: Peers, now_s: float) -> None:
        self.estimator = estimator
        self.links = LinkTally(now_s)
        self.anchors = 0
        """How many good ones it has had lately."""
        self.hops = NO_HOPS
        self.error_m = math.inf
        """One sigma, against its neighbours."""
        self.offset_m = 0.0
        self.ranged_s = self._tied_s = -math.inf
        """When an anchor last made sense, and when one did that is tied to the seeds."""
        self._sensed_s = now_s
        """When it last had any range at all."""
        self.cross_check = CrossCheck(estimator)
        self.on_our_fix = False
        self.floats, self.step_m = False, 0j
        """On RTK: whether its solution is float, and the steps in it that it has not followed."""
        self._calibrated_m, self._recalibrated_s = 0.0, -math.inf
        self._peers, self._blackout = peers, Blackout()
        self._per_decade_m, self._calibrated_at = 0.0, 0
        self._seeds: Mapping[int, tuple[Point3, float]] = {}
        self._good_s: dict[int, float] = {}
        """When each anchor last made sense, the oldest first."""
        self._good_hops: dict[int, int] = {}
        self._turn, self._most_hops = 0, float(_MOST_HOPS)

    @property
    def fixed(self) -> bool:
        return self.anchors >= 3 and self.hops < NO_HOPS and self.error_m < WORST_ERROR_M

    def is_tied(self, now_s: float) -> bool:
        """Something keeps its position from drifting away."""
        return now_s - self._tied_s <= _COASTS_S

    def estimate(self, now_s: float, *, expects_beacons: bool) -> Estimate:
        estimator = self.estimator
        return Estimate(
            now_s,
            estimator.position_m(now_s),
            estimator.velocity_mps,
            self._trust(now_s, expects_beacons),
            self.error_m,
            self.anchors,
            estimator.acceleration_mps2,
        )

    def ranges_m(self, scans: Sequence[Scan]) -> dict[int, float]:
        """The newest to each drone that it has ever heard, less both radios' offsets."""
        peers, own_m = self._peers, self.offset_m
        return {
            other: range_m - own_m - peers[other].beacon.offset_m
            for scan in scans
            for other, range_m in scan.ranges_m.items()
            if other in peers
        }

    def _trust(self, now_s: float, expects_beacons: bool) -> Trust:
        if now_s - self._sensed_s > _COASTS_S:
            return Trust.BLIND
        if self.cross_check.relearning and not expects_beacons:  # nobody would warn it of a miss
            return Trust.DOUBTED
        if self.fixed or self.cross_check.trust is Trust.DOUBTED:
            return self.cross_check.trust
        is_tied = now_s - self.ranged_s <= _COASTS_S and self.hops < NO_HOPS
        return Trust.ADRIFT if expects_beacons and not is_tied else Trust.UNFIXED

    def calibrate(self, calibration: Calibration, now_s: float) -> bool:
        """False if it is no newer than the last."""
        if calibration.beat <= self._calibrated_at:
            return False
        if not self._calibrated_at or abs(calibration.offset_m - self._calibrated_m) > _MUCH_M:
            self._recalibrated_s = now_s
        self._calibrated_at, self._seeds = calibration.beat, calibration.seeds
        self._calibrated_m, self._per_decade_m = calibration.offset_m, calibration.per_decade_m
        self.offset_m = self._calibrated_m + self.cross_check.jump_m
        self.estimator.adjust(calibration.shift_m, calibration.height_error_m, now_s)
        self.links.start_at(now_s + SHIFT_S)
        return True

    def corrected_m(self, range_m: float) -> float:
        """But for the other radio's offset."""
        return range_m - self.offset_m - self._per_decade_m * math.log10(range_m / BIAS_FROM_M)

    def update(
        self,
        now_s: float,
        telemetry: Telemetry | None,
        scans: Sequence[Scan],
        seeds_m: Mapping[int, Point3],
        *,
        ranges_hz: float,
        unheard: bool = False,
    ) -> None:
        """If `unheard`, it keeps station on peers whose beacons no longer come."""
        estimator, check = self.estimator, self.cross_check
        self.on_our_fix = bool(telemetry and telemetry.on_our_fix and telemetry.lifted)
        if self.on_our_fix and not check.relearning:  # the autopilot learns the rest from the fix
            is_turned = abs(estimator.heading_error) > _TURNED
            estimator.relearn(estimator.heading_error * is_turned, 0j)
        estimator.go_by_ranges(self.on_our_fix or check.relearning)
        estimator.predict(now_s, telemetry)
        self.links.tick(now_s)
        if (telemetry and telemetry.solution) or any(scan.ranges_m for scan in scans):
            self._sensed_s = now_s
        if not unheard:
            self._blackout.end()
        seen, vouching = self._sight(telemetry, scans, seeds_m, unheard)
        seen = self._checked(now_s, seen)
        leaning = {a: self._leaning(h) for a, h in vouching.items()} if self.on_our_fix else None
        for anchor in estimator.correct(seen, leaning):
            self.ranged_s = now_s
            if 0 <= vouching[anchor] < NO_HOPS:
                self._tied_s = now_s
            if vouching[anchor] >= 0:
                self._good_s.pop(anchor, None)
                self._good_s[anchor], self._good_hops[anchor] = now_s, vouching[anchor]
        self._judge(now_s, ranges_hz)

    def _checked(self, now_s: float, sightings: Sequence[Sighting]) -> Sequence[Sighting]:
        check, known = self.cross_check, self._calibrated_at > 0 or self.estimator.flying
        settled = known and now_s > self._recalibrated_s + _SETTLING_S
        seen = check.review(now_s, sightings, settled=settled, hops=self.hops * self.on_our_fix)
        self.offset_m = self._calibrated_m + check.jump_m
        return seen

    def _leaning(self, hops: int) -> float:
        return 1.0 if 0 <= hops < self.hops else 1 / (_ABREAST if hops == self.hops else _BEHIND)

    def _sight(
        self,
        telemetry: Telemetry | None,
        scans: Sequence[Scan],
        seeds_m: Mapping[int, Point3],
        unheard: bool,
    ) -> tuple[Sequence[Sighting], Mapping[int, int]]:
        """With each anchor's hops."""
        self._turn += 1
        stride = 1 + sum([len(scan.ranges_m) for scan in scans]) // (_RANGES_A_TICK + 1)
        if self.on_our_fix:  # few of them are to peers nearer the seeds, and each one counts
            stride = 1
        sightings: list[Sighting] = []
        vouching: dict[int, int] = {}
        for scan in scans:
            own_m = self.estimator.position_m(scan.at_s)
            for other, range_m in islice(scan.ranges_m.items(), self._turn % stride, None, stride):
                seen = None
                if other in seeds_m:
                    seen = self._of_seed(other, seeds_m[other], own_m, range_m), 0
                elif peer := self._peers.get(other):
                    seen = self._of_peer(peer, own_m, range_m, scan.at_s, unheard)
                if seen:
                    sightings.append(seen[0])
                    vouching[other] = seen[1]
        return sightings, vouching

    def _of_seed(self, seed: int, surveyed_m: Point3, own_m: Point3, range_m: float) -> Sighting:
        x, y, z = own_m
        offset_m = x - surveyed_m[0], y - surveyed_m[1], z - surveyed_m[2]
        self.links.samples[seed].append((range_m - math.hypot(*offset_m), *offset_m))
        (sx, sy, sz), its_offset_m = self._seeds.get(seed, (surveyed_m, 0.0))
        distance_m = math.hypot(x - sx, y - sy, z - sz) + 1e-9
        error_m = self.corrected_m(range_m) - its_offset_m - distance_m
        ux, uy, uz = (x - sx) / distance_m, (y - sy) / distance_m, (z - sz) / distance_m
        return seed, ux, uy, uz, distance_m, error_m, _SEED_VARIANCE_M2 + uz**2 * _HEIGHT_M2

    def _of_peer(
        self, peer: Peer, own_m: Point3, range_m: float, at_s: float, alone: bool
    ) -> tuple[Sighting, int] | None:
        """With its hops, or -1 if it keeps the formation in shape but can vouch for nothing."""
        beacon, age_s = peer.beacon, at_s - peer.sent_s
        its_error_m = error_of(beacon)
        if its_error_m > 3 * WORST_ERROR_M:
            return None
        corrected_m = self.corrected_m(range_m) - beacon.offset_m
        variance_m2 = _PEER_VARIANCE_M2 + 4 * its_error_m * its_error_m
        fresh = age_s < (_PARKED_BEACON_LIFE_S if beacon.parked else BEACON_LIFE_S)
        if fresh:
            px, py, pz = peer.position_m(at_s)
            variance_m2 += (_SURPRISE_MPS2 * age_s * age_s / (8 if beacon.parked else 2)) ** 2
        elif alone and (place_m := self._blackout.place(peer, age_s, own_m, corrected_m)):
            px, py, pz = place_m
        else:
            return None
        dx, dy, dz = own_m[0] - px, own_m[1] - py, own_m[2] - pz
        distance_m = math.hypot(dx, dy, dz) + 1e-9
        variance_m2 += 2 * (dz / distance_m) ** 2 * _HEIGHT_M2
        hops = -1
        if fresh and its_error_m < WORST_ERROR_M:
            hops = hops_of(beacon)
            self.links.samples[beacon.drone].append((range_m - distance_m, dx, dy, dz))
        line = dx / distance_m, dy / distance_m, dz / distance_m, distance_m
        return (beacon.drone, *line, corrected_m - distance_m, variance_m2), hops

    def _judge(self, now_s: float, ranges_hz: float) -> None:
        least_s, most_s = _FIX_LIFE_S
        oldest_s = now_s - min(max(_FIX_LIFE_RANGES / max(ranges_hz, 1e-9), least_s), most_s)
        good_s, good_hops = self._good_s, self._good_hops
        for anchor in list(takewhile(lambda anchor: good_s[anchor] <= oldest_s, good_s)):
            del good_s[anchor], good_hops[anchor]
        self.anchors = len(good_s)
        # A fix takes three anchors, so it is as far from the seeds as the third nearest.
        hops = 1 + max(sorted(good_hops.values())[:3], default=NO_HOPS)
        self._most_hops = min(self._most_hops + _HOPS_HZ * TICK_S, hops + _LEAP_HOPS, _MOST_HOPS)
        self.hops = hops if hops <= self._most_hops else NO_HOPS
        unexplained_m = max(self.estimator.misfit_m - _USUAL_MISFIT_M, 0.0)
        self.error_m = math.hypot(self.estimator.sigma_m, unexplained_m)
        if self.cross_check.trust is Trust.DOUBTED:
            self.error_m = max(self.error_m, DOUBTED_M)


def error_of(beacon: Beacon) -> float:
    """The first release, and a status, say only whether there is a fix."""
    if beacon.error_m is not None:
        return beacon.error_m
    return _USUAL_ERROR_M if beacon.fixed else WORST_ERROR_M


def hops_of(beacon: Beacon) -> int:
    return min(beacon.gradient, _MOST_HOPS // 2) if beacon.hops is None else beacon.hops
