"""Runs today's logic on what a black box has kept, and finds where it first decides otherwise."""

import math
from typing import Any

from msgspec import Struct

from hexswarm_agent.runtime.blackbox.files import Heading
from hexswarm_agent.runtime.blackbox.recorder import Given, Logic
from hexswarm_agent.runtime.blackbox.ticks import (
    KINDS,
    Decision,
    StandIn,
    Tick,
    messages_of,
    scans_of,
)

_ROUNDING = 1e-6
"""Another processor may round the last digits otherwise."""


class Parting(Struct, frozen=True):
    tick: int
    at_s: float
    what: str
    then: str
    today: str


class Rerun:
    def __init__(self, heading: Heading) -> None:
        self.same = 0
        """So many ticks are decided as they were."""
        self.parting: Parting | None = None
        self.has_gap = False
        """The next tick is missing. What the logic knew after that cannot be known."""
        self._logic, self._keys = Logic(heading), StandIn()

    def step(self, tick: Tick) -> None:
        self.has_gap |= not self.parting and tick.number != self.same
        if self.parting or self.has_gap:
            return
        messages = [(self._keys.message(message), at_s) for message, at_s in messages_of(tick)]
        packets = [self._keys.packet(*packet) for packet in tick.packets]
        given = Given(messages, tick.undecoded, tick.now_s, tick.telemetry, scans_of(tick), packets)
        try:
            today = self._logic.decision(self._logic.step(given))
        except Exception as error:  # a failure is a finding, and may be the very one of that day
            found = tick.decision and ("the logic", "it decided", f"it fails: {error!r}")
        else:
            then = tick.decision
            found = _difference(then, today) if then else ("the logic", "it failed", "it decides")
        if found:
            self.parting = Parting(tick.number, tick.now_s, *found)
        else:
            self.same += 1


def _difference(then: Decision, today: Decision) -> tuple[str, str, str] | None:
    old, new = _by_name(then), _by_name(today)
    for name in (name for name in old if name in new):  # a later release may have more fields
        if not _is_same(old[name], new[name]):
            return name, _shown(old[name]), _shown(new[name])
    return None


def _by_name(decision: Decision) -> dict[str, Any]:
    """The gravest first."""
    intent, values = decision.intent or (None, {})
    named = {"intent": intent} | {f"{intent}.{name}": value for name, value in values.items()}
    named["has a fix for the autopilot"] = decision.fix is not None
    named |= {f"Fix.{name}": value for name, value in (decision.fix or {}).items()}
    named["messages"] = [kind for kind, _ in decision.messages]
    for index, (kind, fields) in enumerate(decision.messages, start=1):
        names = KINDS[kind].__struct_fields__
        named |= {f"{kind}.{n} of message {index}": v for n, v in zip(names, fields, strict=False)}
    return named | {"radio packet": decision.packet, "subscriptions": decision.topics}


def _is_same(then: Any, today: Any) -> bool:
    if then == today:
        return True
    if isinstance(then, float) and isinstance(today, float):
        are_nan = math.isnan(then) and math.isnan(today)
        return are_nan or math.isclose(then, today, rel_tol=_ROUNDING, abs_tol=_ROUNDING)
    if isinstance(then, dict) and isinstance(today, dict):
        return _is_same(sorted(then.items()), sorted(today.items()))
    if isinstance(then, list | tuple) and isinstance(today, list | tuple):
        return len(then) == len(today) and all(map(_is_same, then, today))
    return False


def _shown(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"({', '.join(map(_shown, value))})"
    if isinstance(value, bytes):
        return value.hex()
    return f"{value:.7g}" if isinstance(value, float) else "none" if value is None else str(value)
