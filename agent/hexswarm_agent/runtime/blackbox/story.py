"""What a black box says has happened, in plain words. It needs no replay, and so no whole box."""

from collections.abc import Iterator

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from hexswarm.runtime.realtime import time_of_day
from hexswarm.wire.calls import Deed
from hexswarm.wire.codec import Message
from hexswarm.wire.operator import Command
from hexswarm.wire.orders import Beat, Calls, Order, Part
from hexswarm.wire.reports import BUS_TIMEOUT_S, Rule, Status
from hexswarm_agent.ports import TELEMETRY_LIFE_S, Mode, Telemetry
from hexswarm_agent.runtime.blackbox.files import Box
from hexswarm_agent.runtime.blackbox.ticks import Tick, messages_of

_STILL_S = 1.0
"""Five ticks without a range, or without a tick at all, are worth a line."""
_ORDERS = {
    Order.WAIT: "wait",
    Order.HOLD: "hold",
    Order.CLIMB: "climb",
    Order.GO: "fly its part",
    Order.LAND: "land",
}
_DEEDS = {Deed.IDENTIFY: "beep and blink", Deed.LAND: "land", Deed.STOP: "stop its motors"}
_INTENTS = {
    "TakeOff": "It asks its autopilot to take off.",
    "Fly": "It steers.",
    "Land": "It asks its autopilot to land.",
    "Stop": "It stops its motors.",
    "Identify": "It beeps and blinks.",
}
_MODES = {
    Mode.GUIDED: "Its autopilot takes setpoints.",
    Mode.LAND: "Its autopilot is in its landing mode.",
    Mode.OTHER: "Its autopilot is in a mode of a pilot's.",
}


class Line(Struct, frozen=True):
    time: str
    at_s: float
    """Since the agent's start."""
    text: str


def statuses_of(tick: Tick) -> Iterator[Status]:
    for kind, fields in tick.decision.messages if tick.decision else ():
        if kind == "Status":
            yield msgspec.convert(fields, Status)


def status_words(status: Status) -> str:
    plan = f", plan {status.version}" if status.version else ""
    details = [status.trouble, *(one.detail for one in status.problems), *status.warnings]
    return "; ".join([status.state.name.lower().replace("_", " ") + plan, *filter(None, details)])


class Story:
    """Each subject has a line whenever what can be said of it changes."""

    def __init__(self, box: Box) -> None:
        self.lines: list[Line] = []
        self._box, self._drone = box, box.heading.drone
        self._said: dict[str, str] = {}
        self._heard_s: dict[str, float] = {}
        self._details: list[str] = []
        self._last: Tick | None = None
        self._telemetry: Telemetry | None = None

    def step(self, tick: Tick) -> None:
        last, self._last = self._last, tick
        if missing := tick.number - (last.number + 1 if last else 0):
            self._add(f"The box lacks the {missing} ticks before this.")
        elif last is None:
            self._add("The agent starts.")
        elif tick.now_s - last.now_s > _STILL_S:
            self._add(f"The agent has stood still for {tick.now_s - last.now_s:.1f} s.")
        news = [said for message, at_s in messages_of(tick) for said in self._of(message, at_s)]
        for subject, text in (*news, *self._of_senses(tick), *self._of_decision(tick)):
            if text != self._said.get(subject, "") and text:
                self._add(text)
            self._said[subject] = text

    def end(self) -> None:
        telemetry = self._telemetry
        if self._box.is_closed:
            ending = "The agent is stopped"
        elif self._box.is_damaged:
            ending = "The box is damaged from here on"
        else:
            ending = "The box ends here: the agent has died or lost its power, or it still runs"
        if telemetry and telemetry.lifted:
            ending += f". The aircraft was last {telemetry.height_m:.1f} m up"
        self._add(ending + ".")

    def _add(self, text: str) -> None:
        if tick := self._last:
            self.lines.append(Line(time_of_day(tick.unix_s), round(tick.now_s, 2), text))

    def _of(self, message: Message, at_s: float) -> Iterator[tuple[str, str]]:
        self._heard_s["the bus"] = at_s
        match message:
            case Beat():
                self._heard_s["the coordinator"] = at_s
                order = _ORDERS[message.order]
                told = "counts it as out" if self._drone in message.lost else f"says: {order}"
                yield "order", f"The coordinator {told}."
            case Part():
                yield "part", f"It is sent its part of plan {message.version}."
            case Command() | Calls():
                if isinstance(message, Command) and message.verb == "land":
                    yield "call", "An operator tells everybody to land."
                for call in (call for call in message.calls if call.drone == self._drone):
                    yield "call", f"An operator tells it to {_DEEDS[call.deed]}."

    def _of_senses(self, tick: Tick) -> Iterator[tuple[str, str]]:
        if any(ranges for _, ranges in tick.scans):
            self._heard_s["other radios"] = tick.now_s
        if telemetry := tick.telemetry:
            was_armed = self._telemetry is not None and self._telemetry.armed
            self._telemetry, self._heard_s["its autopilot"] = telemetry, telemetry.at_s
            if telemetry.armed != was_armed:
                height = f", {telemetry.height_m:.1f} m up" * (telemetry.height_m > 1)
                yield "armed", f"It is {'armed' if telemetry.armed else 'disarmed'}{height}."
            yield "mode", _MODES[telemetry.mode] if telemetry.armed else ""
        lives_s = {"its autopilot": 2 * TELEMETRY_LIFE_S, "other radios": _STILL_S}
        for whom, heard_s in self._heard_s.items():
            hears = tick.now_s - heard_s < lives_s.get(whom, BUS_TIMEOUT_S)
            yield whom, f"It {'hears' if hears else 'no longer hears'} {whom}."

    def _of_decision(self, tick: Tick) -> Iterator[tuple[str, str]]:
        if tick.decision is None:
            yield "logic", "The logic fails."
            return
        intent = tick.decision.intent
        yield "intent", _INTENTS.get(intent[0], "") if intent else ""
        for status in statuses_of(tick):
            yield "state", f"It reports: {status_words(replace(status, problems=(), warnings=()))}."
            details = [*(problem.detail for problem in status.problems), *status.warnings]
            for detail in details:
                yield detail, f"It notes: {detail}."
            yield from ((detail, "") for detail in self._details if detail not in details)
            self._details = details
            if not status.state.out and (status.fixed or "fix" in self._said):
                yield "fix", "It knows where it is." if status.fixed else "It has lost its fix."
            acts = status.rule > Rule.GENTLY
            yield "rule", f"The safety rule `{status.rule.name.lower()}` acts." * acts
