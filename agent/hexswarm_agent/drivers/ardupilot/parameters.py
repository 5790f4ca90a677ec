"""The autopilot's parameters that the safety rules rely on. They are read, and never written."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from hexswarm.geometry.dynamics import BRAKE_MPS2, FAILSAFE_S, SETPOINT_TIMEOUT_S, SINK_MPS
from hexswarm.wire.checks import Problem

_ASK_EVERY_S = 0.35
_BATCH = 6
"""The autopilot queues few requests, and drops the rest."""
_READ_AGAIN_S = 10.0
_PATIENCE_S = 20.0
_ROUNDING = 1e-4


@dataclass(frozen=True)
class Rule:
    name: str
    accepts: Callable[[float], bool]
    wanted: str
    why: str
    old_name: str | None = None
    """Before ArduCopter 4.7..."""
    old_scale: float = 1.0
    """...when it may have been in centimetres."""


def _one_of(*values: int) -> tuple[Callable[[float], bool], str]:
    return values.__contains__, " or ".join(map(str, values))


def _at_most(limit: float) -> tuple[Callable[[float], bool], str]:
    return lambda value: 0 < value <= limit + _ROUNDING, f"at most {limit:g}"


def _at_least(limit: float) -> tuple[Callable[[float], bool], str]:
    return lambda value: value >= limit - _ROUNDING, f"at least {limit:g}"


def _spares_pilot_and_swarm(options: float) -> bool:
    return int(options) & 20 == 20


_NO_RTL = "RTL would fly through the swarm"
_BRAKING = "separation counts on this braking"
_RULES = (
    Rule("FS_GCS_ENABLE", *_one_of(5), "it must land when its agent dies"),
    Rule("FS_GCS_TIMEOUT", *_at_most(FAILSAFE_S), "others count on when it lands"),
    Rule("GUID_TIMEOUT", *_at_most(SETPOINT_TIMEOUT_S), "it must stop when its agent dies"),
    Rule(
        "FS_OPTIONS",
        _spares_pilot_and_swarm,
        "a mask with bits 2 and 4 (20)",
        "losing RC must not end GUIDED, nor losing the agent override a pilot",
    ),
    Rule("FS_THR_ENABLE", *_one_of(0, 3), _NO_RTL),
    Rule("FS_EKF_ACTION", *_one_of(1, 3), "it must land without a position"),
    Rule("FS_DR_ENABLE", *_one_of(0, 1), _NO_RTL),
    Rule("BATT_FS_LOW_ACT", *_one_of(0, 1), _NO_RTL),
    Rule("BATT_FS_CRT_ACT", *_one_of(0, 1), _NO_RTL),
    Rule("FENCE_ACTION", *_one_of(0, 2, 4), _NO_RTL),
    Rule("WP_ACC", *_at_least(BRAKE_MPS2), _BRAKING, "WPNAV_ACCEL", 100),
    Rule("PSC_JERK_NE", *_at_least(5), _BRAKING, "PSC_JERK_XY"),
    Rule("LAND_SPD_MS", *_at_least(SINK_MPS), "others count on when it is down", "LAND_SPEED", 100),
)


class Parameters:
    def __init__(self, system: int, now_s: float) -> None:
        watched = Rule(
            "MAV_GCS_SYSID",
            *_one_of(system),
            "the failsafe must watch the agent, which has the vehicle's own id",
            "SYSID_MYGCS",
        )
        self._rules = (watched, *_RULES)
        self._names = {name for rule in self._rules for name in (rule.name, rule.old_name)}
        self._values: dict[str, float] = {}
        self._queue: list[str] = []
        self._asked_s = -math.inf
        self._began_s = self._read_s = now_s
        self._missing = [rule.name for rule in self._rules]
        self._wrong: list[Problem] = []

    def hear(self, name: str, value: float) -> None:
        if name not in self._names or not math.isfinite(value) or self._values.get(name) == value:
            return
        self._values[name] = value
        self._missing = [rule.name for rule in self._rules if not self._name_of(rule)]
        self._wrong = list(self._check())

    def to_ask(self, now_s: float, armed: bool) -> list[str]:
        """On the ground all are read again and again, since the crew may change them."""
        if now_s - self._asked_s < _ASK_EVERY_S:
            return []
        self._asked_s = now_s
        if not self._queue and not armed and now_s - self._read_s > _READ_AGAIN_S:
            self._read_s = now_s
            self._queue = [name for rule in self._rules if (name := self._name_of(rule))]
        if not self._queue and self._missing:
            unread = [rule for rule in self._rules if rule.name in self._missing]
            self._queue = [rule.name for rule in unread]
            self._queue += [rule.old_name for rule in unread if rule.old_name]
        batch, self._queue = self._queue[:_BATCH], self._queue[_BATCH:]
        return batch

    def problems(self, now_s: float) -> list[Problem]:
        if not self._missing:
            return self._wrong
        if now_s - self._began_s < _PATIENCE_S:
            return [*self._wrong, Problem("parameters", "wait", "reading the parameters")]
        detail = f"the autopilot does not answer for {', '.join(self._missing)}"
        return [*self._wrong, Problem("parameters", "person", detail)]

    def _name_of(self, rule: Rule) -> str | None:
        """The name that this autopilot has answered to."""
        return next((name for name in (rule.name, rule.old_name) if name in self._values), None)

    def _check(self) -> Iterator[Problem]:
        for rule in self._rules:
            if (name := self._name_of(rule)) is None:
                continue
            value, scale = self._values[name], 1 if name == rule.name else rule.old_scale
            if not rule.accepts(value / scale):
                wanted = rule.wanted if scale == 1 else f"{rule.wanted} × {scale:g}"
                detail = f"{name} is {value:g}, and must be {wanted}: {rule.why}"
                yield Problem("parameters", "person", detail)
