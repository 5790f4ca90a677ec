"""What can be made to go wrong, and how it is written: `KIND[=SIZE][:WHO]@WHEN[+SECONDS]`."""

import re
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from hexswarm.errors import InputError
from hexswarm.formats.plan import Plan

ROLES = ("mover", "interior", "any", "spare", "seed", "all")

_NUMBER = r"\d+(?:\.\d+)?"
_SPEC = re.compile(
    rf"(\w+)(?:=([-+]?{_NUMBER}))?(?::(\w+))?(?:@({_NUMBER})(%|s))?(?:\+({_NUMBER})s?)?", re.ASCII
)
_EXPECTED = "expected KIND[=SIZE][:WHO]@PERCENT%[+SECONDS], as kill:mover@40%"


class Kind(StrEnum):
    KILL = "kill"
    CRASH = "crash"
    MUTE = "mute"
    BLIND = "blind"
    STALL = "stall"
    BATTERY = "battery"
    PILOT = "pilot"
    COORDINATOR = "coordinator"
    BROKER = "broker"
    HOLD = "hold"
    """The operator's, followed by `resume`."""
    FREEZE = "freeze"
    OFFSET = "offset"
    COMPASS = "compass"
    DRIFT = "drift"
    BARO = "baro"
    PAUSE = "pause"
    OFF = "off"
    JAM = "jam"
    CROWD = "crowd"
    SPLIT = "split"
    """No radio hears across a line through the swarm."""

    @property
    def has_victim(self) -> bool:
        return self not in (Kind.COORDINATOR, Kind.BROKER, Kind.HOLD, Kind.CROWD, Kind.SPLIT)


class Sizes(NamedTuple):
    usual: float
    least: float
    most: float
    unit: str


SIZES = {
    Kind.OFFSET: Sizes(2.0, -100, 100, "metres"),
    Kind.COMPASS: Sizes(90.0, -360, 360, "degrees"),
    Kind.DRIFT: Sizes(2.0, -20, 20, "metres a second"),
    Kind.BARO: Sizes(4.0, -100, 100, "metres"),
    Kind.CROWD: Sizes(0.8, 0, 0.999, "a share of the airtime"),
    Kind.SPLIT: Sizes(0.3, 0, 1, "the share of the flying drones that is cut off from the seeds"),
}


@dataclass(frozen=True)
class Fault:
    kind: Kind
    who: int | str = "any"
    at_percent: float | None = None
    """Of the first plan. 100 is the formed shape."""
    at_s: float = 0.0
    """After launch, if no share is given. This reaches into take-off and re-plans."""
    for_s: float | None = None
    size: float = 0.0

    def __str__(self) -> str:
        size = f"={self.size:g}" if self.kind in SIZES else ""
        who = f":{self.who}" if self.kind.has_victim else ""
        when = f"@{self.at_s:g}s" if self.at_percent is None else f"@{self.at_percent:g}%"
        lasts = "" if self.for_s is None else f"+{self.for_s:g}"
        return f"{self.kind}{size}{who}{when * (self.kind is not Kind.OFF)}{lasts}"


def parse_fault(spec: str) -> Fault:
    try:
        return _parse(spec)
    except ValueError as error:
        raise InputError(f"fault {spec}: {error}") from error


def _parse(spec: str) -> Fault:
    match = _SPEC.fullmatch(spec.strip())
    if not match:
        raise ValueError(_EXPECTED)
    name, size, who, when, unit, lasts = match.groups()
    if name not in list(Kind):
        raise ValueError(f"the kinds are {', '.join(Kind)}")
    kind = Kind(name)
    if kind is Kind.OFF and (when or lasts):
        raise ValueError("a drone is off from the start and for good, so it takes no @ and no +")
    if kind is not Kind.OFF and not when:
        raise ValueError(_EXPECTED)
    if who and not kind.has_victim:
        raise ValueError(f"{kind} is not of one drone, so it takes no WHO")
    if kind is Kind.HOLD and not lasts:
        raise ValueError("a hold must end: add +SECONDS")
    if who and who not in ROLES and not who.isdecimal():
        raise ValueError(f"WHO is a drone's id, or one of {', '.join(ROLES)}")
    if who == "seed" and kind is not Kind.CRASH:
        raise ValueError("a seed's radio can only crash")
    if unit == "%" and float(when) > 100:
        raise ValueError("100% is the formed shape, and there is no more")
    return Fault(
        kind,
        who=int(who) if who and who.isdecimal() else who or "any",
        at_percent=float(when) if unit == "%" else None,
        at_s=float(when) if unit == "s" else 0.0,
        for_s=float(lasts) if lasts else None,
        size=_size(kind, size),
    )


def _size(kind: Kind, given: str | None) -> float:
    if kind not in SIZES:
        if given:
            raise ValueError(f"{kind} has no size; {', '.join(SIZES)} have")
        return 0.0
    usual, least, most, unit = SIZES[kind]
    if given and not least <= float(given) <= most:
        raise ValueError(f"the size of {kind} is {unit}, from {least:g} to {most:g}")
    return float(given) if given else usual


def check_victim(fault: Fault, plan: Plan) -> None:
    if isinstance(fault.who, int) and not 1 <= fault.who <= plan.aircraft:
        raise InputError(f"fault {fault}: the drones are numbered 1 to {plan.aircraft}")
