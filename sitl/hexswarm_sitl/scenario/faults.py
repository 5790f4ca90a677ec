"""What can be made to go wrong, and how it is written: `KIND[=SIZE][:WHO]@WHEN[+SECONDS]`."""

import re
from dataclasses import dataclass
from enum import StrEnum
from typing import Literal, NamedTuple, TypeAlias, cast

from hexswarm.errors import InputError
from hexswarm.formats.plan import Plan

ROLES = ("mover", "interior", "any", "upwind", "spare", "seed", "all")

Milestone: TypeAlias = Literal["launch", "return", "land"]
"""What a fault's seconds count from: when the swarm was launched, turned home or began to land."""

_NUMBER = r"\d+(?:\.\d+)?"
_SPEC = re.compile(
    rf"(\w+)(?:=([-+]?{_NUMBER}))?(?::(\w+))?"
    rf"(?:@(?:(return|land):)?({_NUMBER})(%|s))?(?:\+({_NUMBER})s?)?",
    re.ASCII,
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
    WIND = "wind"
    THRUST = "thrust"
    FLOAT = "float"
    SHIFT = "shift"
    UNPLUG = "unplug"
    """The agent's computer loses power, and with it the radio."""
    RECALL = "recall"
    STOP = "stop"
    """This and the last are the operator's, to one drone."""

    @property
    def has_victim(self) -> bool:
        return self not in _OF_NOBODY


_OF_NOBODY = Kind.COORDINATOR, Kind.BROKER, Kind.HOLD, Kind.CROWD, Kind.SPLIT, Kind.WIND
OF_OPERATOR = Kind.RECALL, Kind.STOP
OF_RTK = Kind.FLOAT, Kind.SHIFT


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
    Kind.WIND: Sizes(8.0, 0, 50, "metres a second"),
    Kind.SHIFT: Sizes(2.0, -100, 100, "metres"),
}


@dataclass(frozen=True)
class Fault:
    kind: Kind
    who: int | str = "any"
    at_percent: float | None = None
    """Of the first plan. 100 is the formed shape."""
    at_s: float = 0.0
    """After the milestone `since`, if no share is given."""
    for_s: float | None = None
    size: float = 0.0
    since: Milestone = "launch"

    def __str__(self) -> str:
        size = f"={self.size:g}" if self.kind in SIZES else ""
        who = f":{self.who}" if self.kind.has_victim else ""
        since = f"{self.since}:" * (self.since != "launch")
        when = f"@{since}{self.at_s:g}s" if self.at_percent is None else f"@{self.at_percent:g}%"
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
    name, size, who, since, when, unit, lasts = match.groups()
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
    if kind in OF_OPERATOR and lasts:
        raise ValueError(f"a {kind} cannot be taken back, so it takes no +")
    if who and who not in ROLES and not who.isdecimal():
        raise ValueError(f"WHO is a drone's id, or one of {', '.join(ROLES)}")
    if who == "seed" and kind is not Kind.CRASH:
        raise ValueError("a seed's radio can only crash")
    if unit == "%" and float(when) > 100:
        raise ValueError("100% is the formed shape, and there is no more")
    if unit == "%" and since:
        raise ValueError(f"@{since}: counts in seconds, as @{since}:3s")
    return Fault(
        kind,
        who=int(who) if who and who.isdecimal() else who or "any",
        at_percent=float(when) if unit == "%" else None,
        at_s=float(when) if unit == "s" else 0.0,
        for_s=float(lasts) if lasts else None,
        size=_size(kind, size),
        since=cast(Milestone, since or "launch"),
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


def check_fault(fault: Fault, plan: Plan) -> None:
    if fault.kind in OF_RTK and not plan.rtk:
        raise InputError(f'fault {fault}: it is of an RTK receiver, so set radio.kind = "rtk"')
    if isinstance(fault.who, int) and not 1 <= fault.who <= plan.aircraft:
        raise InputError(f"fault {fault}: the drones are numbered 1 to {plan.aircraft}")
