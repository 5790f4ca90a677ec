"""What has been heard from each drone and of each seed, and how long ago."""

import math
from collections import defaultdict, deque
from collections.abc import Collection, Iterator

from msgspec.structs import replace

from hexswarm.formats.plan import Plan
from hexswarm.geometry.lattice import Point3
from hexswarm.wire.reports import BUS_TIMEOUT_S, Gone, Status

_LONGEST_STEP_S = 0.5
_LATELY_S = 3.0
_SURE_RANGE = 0.9
_MISSES = 12
_FEWEST_TO_MISS = 4
_BEHIND_S = 30.0
_CROWDED_S, _LONGEST_DELAY_S = 1.0, 8.0


def grounded_seeds_m(plan: Plan) -> dict[int, Point3]:
    """Where each seed stands. One that hovers does so before take-off, and after a fault."""
    seeds = zip(plan.seed_ids, plan.seeds, strict=True)
    return {seed: (x, y, z if seed < 0 else 0.0) for seed, (x, y, z) in seeds}


class StatusLog:
    """Its clock runs only while the coordinator listens, so that nobody is blamed for an outage."""

    def __init__(self, plan: Plan, silence_s: float, now_s: float) -> None:
        self.clock_s = 0.0
        self.has_bus = False
        self.statuses: dict[int, Status] = {}
        """With levels of the plan's surface for heights, as all of supervision has them."""
        self._surface = plan.surface
        self.received_s: dict[int, float] = {}
        """When each came, by the real clock."""
        self.seeds_m = grounded_seeds_m(plan)
        self._ranges_m: dict[int, deque[tuple[float, Point3, float]]] = defaultdict(
            lambda: deque(maxlen=60)
        )
        """To each seed and watched drone: when, from where, and how far."""
        self._sure_m, self._silence_s = plan.range_m * _SURE_RANGE, silence_s
        self._delay_s = 0.0
        """To the broker and back, as the drones have lately measured it."""
        self._now_s, self._traffic_s, self._back_s = now_s, -math.inf, 0.0
        self._began_s = now_s
        self._heard_s: dict[int, float] = {}
        self._boots: dict[int, dict[int, tuple[float, str]]] = defaultdict(dict)
        self._behind_s: dict[int, float] = {}
        self._gone: dict[int, float] = {}
        """When each one's will came."""
        self._ranged_s: dict[int, float] = {}
        self._misses: dict[int, tuple[float, int]] = {}
        """For a seed that drones in range have not heard: since when, and in how many reports."""

    def hear_anything(self, now_s: float) -> None:
        self._traffic_s = now_s

    def misses_most(self, members: Collection[int], now_s: float) -> bool:
        """Whether half or more are unheard, and not known to have died."""
        oldest_s = now_s - self.silence_s
        unheard = sum(
            self.received_s.get(drone, self._began_s) < oldest_s and drone not in self._gone
            for drone in members
        )
        return len(members) >= _FEWEST_TO_MISS and 2 * unheard >= len(members)

    def tick(self, now_s: float, *, cut_off: bool = False) -> None:
        had_bus = self.has_bus
        self.has_bus = now_s - self._traffic_s <= BUS_TIMEOUT_S and not cut_off
        if self.has_bus:
            self.clock_s += min(now_s - self._now_s, _LONGEST_STEP_S)
            if not had_bus:  # the drones need time to find the broker too
                self._back_s = self.clock_s
                self._misses.clear()
        if len(self._gone) > 1 and 2 * len(self._gone) > len(self.statuses):
            self._gone.clear()  # a broker that shuts down sends every will
        self._now_s = now_s

    @property
    def is_crowded(self) -> bool:
        return self._delay_s > _CROWDED_S

    @property
    def silence_s(self) -> float:
        """On a slow link it takes longer to call a drone silent."""
        return self._silence_s + 2 * self._delay_s * self.is_crowded

    def hear(self, status: Status, now_s: float) -> bool:
        """False if it is no newer than the last."""
        drone, last = status.drone, self.statuses.get(status.drone)
        if last and last.boot == status.boot and status.stamp_ms <= last.stamp_ms:
            return False
        self.statuses[drone], self._heard_s[drone] = status, self.clock_s
        if status.position_m and not self._surface.is_flat:
            self.statuses[drone] = replace(
                status, position_m=self._surface.level(status.position_m)
            )
        self.received_s[drone] = now_s
        self._gone.pop(drone, None)
        if status.reception:
            delay_s = min(status.reception.delay_s, _LONGEST_DELAY_S)
            self._delay_s += (delay_s - self._delay_s) / len(self.statuses)
        if status.host:
            self._boots[drone][status.boot] = (self.clock_s, status.host)
        for other in status.ranges_m:
            self._misses.pop(other, None)
            self._ranged_s[other] = self.clock_s
        if status.position_m is not None and status.anchors > 0 and not status.state.out:
            self._note_ranges(status, status.position_m)
        return True

    def hear_behind(self, status: Status) -> None:
        """One that shows no recent beat."""
        self._behind_s[status.drone] = self.clock_s

    def behind(self) -> list[int]:
        """The drones whose statuses come, but only ever too late to count."""
        lately = (d for d, at_s in self._behind_s.items() if self.clock_s - at_s < _BEHIND_S)
        return sorted(drone for drone in lately if self.current(drone) is None)

    def hear_will(self, will: Gone) -> None:
        last = self.statuses.get(will.drone)
        if last and last.boot == will.boot:
            self._gone[will.drone] = self.clock_s

    def age_s(self, drone: int) -> float:
        return self.clock_s - max(self._heard_s.get(drone, 0.0), self._back_s)

    def is_silent(self, drone: int) -> bool:
        willed = self.clock_s > self._gone.get(drone, math.inf)
        return willed or self.age_s(drone) > self.silence_s

    def current(self, drone: int) -> Status | None:
        """Its last status, unless it has since fallen silent."""
        return None if self.is_silent(drone) else self.statuses.get(drone)

    def present(self) -> Iterator[Status]:
        return (status for drone, status in self.statuses.items() if not self.is_silent(drone))

    def hosts(self, drone: int) -> list[str]:
        """Of the agents that have lately used this id."""
        boots = self._boots[drone]
        for boot in [boot for boot, (at_s, _) in boots.items() if self.clock_s - at_s > _LATELY_S]:
            del boots[boot]
        return sorted(host for _, host in boots.values())

    def lately_ranged(self, other: int, within_s: float = _LATELY_S) -> list[tuple[Point3, float]]:
        """From which true position, and how far."""
        oldest_s = self.clock_s - within_s
        return [(at_m, range_m) for at_s, at_m, range_m in self._ranges_m[other] if at_s > oldest_s]

    def is_ranged(self, other: int) -> bool:
        return self.clock_s - self._ranged_s.get(other, -math.inf) < _LATELY_S

    def silent_seeds(self) -> list[int]:
        oldest_s = self.clock_s - self.silence_s
        misses = self._misses.items()
        return [
            seed for seed, (since_s, count) in misses if since_s < oldest_s and count >= _MISSES
        ]

    def _note_ranges(self, status: Status, position_m: Point3) -> None:
        if status.fixed:
            for other, range_m in status.ranges_m.items():
                if other in self.seeds_m or other in self.statuses:
                    self._ranges_m[other].append((self.clock_s, position_m, range_m))
        for seed, seed_m in self.seeds_m.items():
            if seed not in status.ranges_m and math.dist(position_m, seed_m) < self._sure_m:
                since_s, count = self._misses.get(seed, (self.clock_s, 0))
                self._misses[seed] = (since_s, count + 1)
