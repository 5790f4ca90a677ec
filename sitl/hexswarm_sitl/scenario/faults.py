"""What can be made to go wrong, and how it is written: `KIND[:WHO]@WHEN[+SECONDS]`."""

import re
from dataclasses import dataclass
from enum import StrEnum

from hexswarm.errors import InputError
from hexswarm.formats.plan import Plan

ROLES = ("mover", "interior", "any", "spare", "seed")

_NUMBER = r"\d+(?:\.\d+)?"
_SPEC = re.compile(rf"(\w+)(?::(\w+))?@({_NUMBER})(%|s)(?:\+({_NUMBER})s?)?", re.ASCII)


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

    @property
    def has_victim(self) -> bool:
        return self not in (Kind.COORDINATOR, Kind.BROKER, Kind.HOLD)


@dataclass(frozen=True)
class Fault:
    kind: Kind
    who: int | str = "any"
    at_percent: float | None = None
    """Of the first plan. 100 is the formed shape."""
    at_s: float = 0.0
    """After launch, if no share is given. This reaches into take-off and re-plans."""
    for_s: float | None = None

    def __str__(self) -> str:
        who = f":{self.who}" if self.kind.has_victim else ""
        when = f"{self.at_s:g}s" if self.at_percent is None else f"{self.at_percent:g}%"
        return f"{self.kind}{who}@{when}" + ("" if self.for_s is None else f"+{self.for_s:g}")


def parse_fault(spec: str) -> Fault:
    match = _SPEC.fullmatch(spec.strip())
    if not match:
        raise InputError(f"fault {spec}: expected KIND[:WHO]@PERCENT%[+SECONDS], as kill:mover@40%")
    name, who, when, unit, lasts = match.groups()
    if name not in list(Kind):
        raise InputError(f"fault {spec}: the kinds are {', '.join(Kind)}")
    kind = Kind(name)
    if who and not kind.has_victim:
        raise InputError(f"fault {spec}: {kind} is not of one drone, so it takes no WHO")
    if kind is Kind.HOLD and not lasts:
        raise InputError(f"fault {spec}: a hold must end: add +SECONDS")
    if who and who not in ROLES and not who.isdecimal():
        raise InputError(f"fault {spec}: WHO is a drone's id, or one of {', '.join(ROLES)}")
    if who == "seed" and kind is not Kind.CRASH:
        raise InputError(f"fault {spec}: a seed's radio can only crash")
    if unit == "%" and float(when) > 100:
        raise InputError(f"fault {spec}: 100% is the formed shape, and there is no more")
    return Fault(
        kind,
        who=int(who) if who and who.isdecimal() else who or "any",
        at_percent=float(when) if unit == "%" else None,
        at_s=float(when) if unit == "s" else 0.0,
        for_s=float(lasts) if lasts else None,
    )


def check_victim(fault: Fault, plan: Plan) -> None:
    if isinstance(fault.who, int) and not 1 <= fault.who <= plan.aircraft:
        raise InputError(f"fault {fault}: the drones are numbered 1 to {plan.aircraft}")
