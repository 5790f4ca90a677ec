"""Seeded random runs: faults of any kind at any moment, in wind and on a bad network."""

import dataclasses
import random
from dataclasses import dataclass

from msgspec.structs import replace

from hexswarm.formats.mission import Mission
from hexswarm.formats.plan import Plan
from hexswarm_coordinator.groundwork.endurance import home_s, round_s, round_trip_s
from hexswarm_coordinator.groundwork.figures import flight_s
from hexswarm_coordinator.groundwork.navigation import with_stay
from hexswarm_sitl.scenario.faults import OF_OPERATOR, OF_RTK, Fault, Kind

MOST_FAULTS = 4
MOST_WIND_MPS = 6.0

_REPLAN_S = 15.0
_SIZES = {
    Kind.OFFSET: (1, 3),
    Kind.COMPASS: (45, 180),
    Kind.DRIFT: (1.5, 3),
    Kind.BARO: (3, 6),
    Kind.CROWD: (0.5, 0.8),
    Kind.SPLIT: (0.1, 0.7),
    Kind.WIND: (4, MOST_WIND_MPS),
    Kind.SHIFT: (1, 3),
}
_OF_RADIOS = Kind.SPLIT, Kind.FREEZE, Kind.OFFSET
_DRIFT_OF_ALL_MPS = 0.4
_STAYS = 0.06
"""The share of runs in which the swarm stays, and is relieved."""


@dataclass(frozen=True)
class Case:
    seed: int
    settings: dict[str, object]
    """As for `--set`, on top of the campaign's mission."""
    faults: list[Fault]
    round_trip: bool = False

    def mission(self, base: Mission) -> Mission:
        for name, value in self.settings.items():
            section, key = name.split(".")
            base = replace(base, **{section: replace(getattr(base, section), **{key: value})})
        return replace(base, given=base.given | self.settings.keys())

    def options(self) -> list[str]:
        """What to add to `hexswarm sim` of that mission."""
        pairs = [("--seed", str(self.seed))] * bool(self.seed)
        pairs += [("--set", f"{name}={value}".lower()) for name, value in self.settings.items()]
        pairs += [("--fault", str(fault)) for fault in self.faults]
        return [word for pair in pairs for word in pair] + ["--round-trip"] * self.round_trip


def draw_case(plan: Plan, mission: Mission, seed: int, most_faults: int = MOST_FAULTS) -> Case:
    rng = random.Random(seed)
    settings, round_trip = draw_world(rng, mission), rng.random() < 0.2
    if plan.strategy == "flow" and not plan.hold_s and rng.random() < _STAYS:
        settings |= _a_stay(mission, plan)
    plan = with_stay(plan, Case(seed, settings, []).mission(mission))
    faults: list[Fault] = []
    for _ in range(rng.randint(1, most_faults)):
        faults.append(draw_fault(rng, plan, faults[-1] if faults else None))
    for _ in range(min(rng.choice([0, 0, 1, 3]), most_faults - len(faults))):
        faults.append(_draw_hold(rng, plan, rng.choice(faults)))
    return Case(seed, settings, faults, round_trip)


def draw_world(rng: random.Random, mission: Mission) -> dict[str, object]:
    """Never kinder than the mission's. A wind or an aim that the mission sets is left alone."""
    worse = {
        "bus_loss": rng.choice([0.01, 0.05, 0.1, 0.2]),
        # Over a tick, messages overtake each other.
        "bus_delay_s": rng.choice([0.05, 0.15, 0.3, 0.5]),
        "bus_duplicates": rng.choice([0.0, 0.05, 0.2]),
        "wind_mps": round(rng.uniform(0, MOST_WIND_MPS), 1),
        "aim_faults": rng.random() < 0.5,
    }
    fixed = mission.given & {"sim.wind_mps", "sim.aim_faults"}
    return {
        f"sim.{key}": value
        for key, value in worse.items()
        if value > getattr(mission.sim, key) and f"sim.{key}" not in fixed
    }


def kinds(plan: Plan) -> list[Kind]:
    """Those of the parts that this fleet has."""
    absent = Kind.HOLD, *(_OF_RADIOS if plan.rtk else OF_RTK)
    return [kind for kind in Kind if kind not in absent]


def draw_fault(rng: random.Random, plan: Plan, last: Fault | None) -> Fault:
    """It is often aimed at the victim of the `last`, or into the re-plan that this sets off."""
    kind = rng.choice(kinds(plan))
    roles: list[int | str] = ["any", "mover", "interior", "upwind", "spare"]
    who = rng.choices([*roles, rng.randint(1, len(plan.pads))], [3, 2, 1, 2, 1, 2])[0]
    if last and isinstance(last.who, int) and rng.random() < 0.5:
        who = last.who
    if kind is Kind.OFF:
        return Fault(kind, who)
    if kind in (Kind.JAM, Kind.DRIFT, *OF_RTK) and rng.random() < 0.25:
        who = "all"
    if kind is Kind.CRASH and plan.seeds and rng.random() < 0.3:
        who = "seed"
    if last and last.who == "seed" and rng.random() < 0.5:  # as when tripods reboot in turn
        kind, who = Kind.CRASH, "seed"
    fault = Fault(kind, who if kind.has_victim else "any", for_s=draw_length_s(rng, kind))
    return _at_any_moment(rng, plan, dataclasses.replace(fault, size=draw_size(rng, fault)), last)


def draw_size(rng: random.Random, fault: Fault) -> float:
    if fault.kind is Kind.DRIFT and fault.who == "all":
        return _DRIFT_OF_ALL_MPS
    size = round(rng.uniform(*_SIZES[fault.kind]), 2) if fault.kind in _SIZES else 0.0
    return (
        size * rng.choice([-1, 1]) if fault.kind in (Kind.OFFSET, Kind.COMPASS, Kind.BARO) else size
    )


def draw_length_s(rng: random.Random, kind: Kind) -> float | None:
    if kind is Kind.PAUSE:
        return round(rng.uniform(0.5, rng.choice([3.5, 15])), 1)
    if kind in (Kind.BATTERY, Kind.OFF, *OF_OPERATOR) or rng.random() > (
        0.5 if kind.has_victim else 0.8
    ):
        return None
    of_ground = kind in (Kind.BROKER, Kind.COORDINATOR)
    return round(rng.uniform(1, rng.choice([15, 40, 120]) if of_ground else 40), 1)


def _a_stay(mission: Mission, plan: Plan) -> dict[str, object]:
    """One that the batteries do not outlast."""
    usable_s = max(round_trip_s(plan) + round_s(plan), 3.5 * round_s(plan))
    endurance_s = round(usable_s / (1 - mission.safety.battery_reserve + 1e-3))
    return {
        "plan.hold_s": float(round(3 * round_s(plan))),
        "safety.endurance_s": float(mission.safety.endurance_s or endurance_s),
    }


def _draw_hold(rng: random.Random, plan: Plan, near: Fault) -> Fault:
    """Half of them are lifted while the drones are still braking."""
    for_s = round(rng.uniform(0.4, rng.choice([4, 40])), 1)
    return _at_any_moment(rng, plan, Fault(Kind.HOLD, for_s=for_s), near)


def _at_any_moment(rng: random.Random, plan: Plan, fault: Fault, last: Fault | None) -> Fault:
    climb_s = plan.altitude_m / plan.envelope.aircraft.climb_mps
    spans_s = {
        "take-off": 10 + climb_s,
        "flight": 10 + flight_s(plan) + (plan.hold_s or 0),
        "return": home_s(plan) / 2,
        "land": 3 + climb_s,
    }
    follows = last is not None and last.at_percent is None
    moment = rng.choices([*spans_s, "share", "re-plan"], [2, 3, 0.5, 1, 3, 6 * follows])[0]
    if moment == "share":
        return dataclasses.replace(fault, at_percent=min(rng.randint(0, 130), 100))
    if moment == "re-plan" and last:
        at_s = last.at_s + rng.uniform(0, _REPLAN_S)
        return dataclasses.replace(fault, at_s=round(at_s, 1), since=last.since)
    fault = dataclasses.replace(fault, at_s=round(rng.uniform(0, spans_s[moment]), 1))
    if moment in ("return", "land"):
        return dataclasses.replace(fault, since="return" if moment == "return" else "land")
    return fault
