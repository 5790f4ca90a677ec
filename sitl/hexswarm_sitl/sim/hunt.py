"""A search for the worst case: keep the runs that came closest, and vary them.

It knows nothing of what a fault does, only who came closest, and when. So that one weakness cannot
take up the whole search, it keeps the closest run for each set of kinds of fault. It tires of a
kind, and sooner of an encounter, as it finds breaches with it.
"""

import dataclasses
import math
import random
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from hexswarm.formats.mission import Mission
from hexswarm.formats.plan import Plan
from hexswarm_sitl.scenario.faults import Fault, Kind, parse_fault
from hexswarm_sitl.sim.cases import (
    MOST_WIND_MPS,
    Case,
    draw_case,
    draw_fault,
    draw_length_s,
    draw_size,
    draw_world,
)
from hexswarm_sitl.sim.ledger import Entry

_LEAST_GENERATION, _GROWTH = 12, 8
_AT_RANDOM, _AIMED = 0.08, 0.3
"""The shares of runs that are not varied from an earlier one, but have new faults altogether."""
_RUN_UP_S = 15.0
"""An aimed fault strikes up to this long before a closest approach, and lasts at most as long."""
_KEENNESS = 6.0
"""A run that came one separation closer is varied e to this power times as often."""
_PATIENCE = 12
"""After so many tries of a run, or finds with one of its kinds, it is varied half as often."""
_NUDGES_S = 0.5, 2.0, 6.0


def generations(seeds: range) -> Iterator[range]:
    """Each is drawn from the results of those before it. They grow, to keep a cluster busy."""
    done = 0
    while done < len(seeds):
        size = max(_LEAST_GENERATION, done // _GROWTH)
        yield seeds[done : done + size]
        done += size


@dataclass
class _Niche:
    """The closest run with one set of kinds."""

    case: Case
    entry: Entry
    closest_m: float
    tries: int = 0

    @property
    def encounter(self) -> object:
        """Runs that differ only in a fault that has no part in it have the same."""
        return self.case.seed, self.entry.closest_pair


class Hunt:
    def __init__(self, plan: Plan, mission: Mission, most_faults: int) -> None:
        self._plan, self._mission, self._most_faults = plan, mission, most_faults
        self._niches: dict[frozenset[tuple[Kind, bool]], _Niche] = {}
        self._finds: Counter[object] = Counter()
        """By kind, and by encounter."""
        self._drawn: set[tuple[str, ...]] = set()

    def draw(self, seed: int) -> Case:
        rng, niches = random.Random(f"hunt {seed}"), list(self._niches.values())
        if not niches or rng.random() < _AT_RANDOM:
            case = draw_case(self._plan, self._mission, seed, self._most_faults)
            return dataclasses.replace(case, round_trip=False)
        alike = Counter(niche.encounter for niche in niches)
        weights = [self._promise(n) / alike[n.encounter] for n in niches]
        niche, mate = rng.choices(niches, weights, k=2)
        if rng.random() < _AIMED:
            return self._aimed(rng, seed, niche.entry)
        niche.tries += 1
        case = niche.case
        for _ in range(rng.choice([1, 1, 2, 3])):
            case = self._varied(rng, case, niche.entry.closest_pair, mate.case)
        is_known = case == niche.case or tuple(case.options()) in self._drawn
        self._drawn.add(tuple(case.options()))
        return self._elsewhere(rng, case) if is_known else case

    def learn(self, case: Case, entry: Entry) -> None:
        faults = [parse_fault(spec) for spec in entry.struck]
        if not faults or entry.closest_m is None:
            return
        closest_m = min(entry.closest_m, self._plan.separation_m if entry.breached else math.inf)
        found = _Niche(dataclasses.replace(case, faults=faults), entry, closest_m)
        niche = self._niches.setdefault(_kinds(faults), found)
        self._finds.update([*_kinds(faults), found.encounter] * entry.breached)
        if closest_m < niche.closest_m:
            niche.case, niche.entry, niche.closest_m = found.case, entry, closest_m
            niche.tries //= 2

    def _promise(self, niche: _Niche) -> float:
        """For each second that is simulated."""
        margin = max(niche.closest_m / self._plan.separation_m - 1, 0.0)
        finds = max(self._finds[kind] for kind in _kinds(niche.case.faults))
        tired = 1 + (niche.tries + finds + self._finds[niche.encounter] ** 2) / _PATIENCE
        return math.exp(-_KEENNESS * margin) / tired / niche.entry.ended_s

    def _aimed(self, rng: random.Random, seed: int, entry: Entry) -> Case:
        """New faults, in another world, shortly before the time at which that run came closest."""
        since, at_s = entry.closest_when
        near = Fault(Kind.HOLD, at_s=abs(at_s - rng.uniform(0, _RUN_UP_S)), since=since)
        drones = [rng.randint(1, len(self._plan.pads))]
        count = max(rng.randint(1, self._most_faults), min(self._most_faults, 2))
        new = (draw_fault(rng, self._plan, None) for _ in range(count))
        faults = [_beside(rng, fault, near, drones) for fault in new]
        return self._elsewhere(rng, Case(seed, draw_world(rng, self._mission), faults))

    def _varied(self, rng: random.Random, case: Case, pair: tuple[int, int], mate: Case) -> Case:
        """A new fault is often the `mate`'s, since two that each do harm may do more together."""
        faults = list(case.faults)
        rng.shuffle(faults)
        fault, *others = faults
        drones = [*pair, *(one.who for one in faults if isinstance(one.who, int))]
        new = rng.choice([rng.choice(mate.faults), draw_fault(rng, self._plan, None)])
        match rng.choice(["moment", "moment", "victim", "size", "kind", "kind", "more", "world"]):
            case "moment":
                by_s = rng.gauss(0, rng.choice(_NUDGES_S))
                others = [_moved(one, by_s) for one in others] if rng.random() < 0.5 else others
                faults = [_moved(fault, by_s), *others]
            case "victim" if fault.kind.has_victim and fault.who not in ("all", "seed"):
                whom: list[int | str] = [*drones, *drones, "upwind", "mover", "any"]
                faults = [dataclasses.replace(fault, who=rng.choice(whom)), *others]
            case "size" if fault.kind is not Kind.HOLD:
                size, for_s = draw_size(rng, fault), _short(draw_length_s(rng, fault.kind))
                faults = [dataclasses.replace(fault, size=size, for_s=for_s), *others]
            case "kind" if others and rng.random() < 0.25:
                faults = others
            case "more" if len(faults) < self._most_faults:
                faults.append(_beside(rng, new, fault, drones))
            case "kind" | "more":
                faults = [_beside(rng, new, rng.choice(faults), drones), *others]
            case _:
                return self._elsewhere(rng, case)
        return dataclasses.replace(case, faults=sorted(faults, key=str))

    def _elsewhere(self, rng: random.Random, case: Case) -> Case:
        """With the wind and the drifts in other directions, or with other noise altogether."""
        turned = {
            "sim.wind_from_deg": float(rng.randrange(360)),
            "sim.wind_mps": round(rng.triangular(0, MOST_WIND_MPS, MOST_WIND_MPS), 1),
            "sim.aim_faults": rng.random() < 0.8,
        }
        settings = case.settings | {k: v for k, v in turned.items() if k not in self._mission.given}
        if rng.random() < 0.7:
            return dataclasses.replace(case, settings=settings)
        settings |= draw_world(rng, self._mission)
        return dataclasses.replace(case, settings=settings, seed=rng.randrange(1 << 20))


def _beside(rng: random.Random, fault: Fault, near: Fault, drones: list[int]) -> Fault:
    """Moved to about the same time, and mostly among the same drones."""
    if fault.kind.has_victim and fault.who not in ("all", "seed") and rng.random() < 0.8:
        fault = dataclasses.replace(fault, who=rng.choice(drones))
    for_s = fault.for_s if fault.kind is Kind.HOLD else _short(fault.for_s)
    fault = dataclasses.replace(
        fault, at_percent=None, at_s=near.at_s, since=near.since, for_s=for_s
    )
    return _moved(fault, rng.gauss(0, rng.choice(_NUDGES_S)))


def _kinds(faults: list[Fault]) -> frozenset[tuple[Kind, bool]]:
    return frozenset((fault.kind, fault.who == "all") for fault in faults)


def _short(for_s: float | None) -> float | None:
    """Waiting for its end takes time, and until then a long fault is as one for good."""
    return for_s if for_s and for_s <= _RUN_UP_S else None


def _moved(fault: Fault, by_s: float) -> Fault:
    if fault.kind is Kind.OFF:
        return dataclasses.replace(fault, at_s=0.0, since="launch")
    return dataclasses.replace(fault, at_s=round(abs(fault.at_s + by_s), 1))
