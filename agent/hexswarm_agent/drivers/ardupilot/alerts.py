"""What the autopilot warns of. It says most things once, and seldom that they are over."""

import math

from hexswarm_agent.drivers.ardupilot.codec import Message, mav
from hexswarm_agent.ports import Ailment, Alert

SINKING_S = 1.0
"""At full throttle for this long, as in the autopilot's own check."""
SINKS = Alert(Ailment.THRUST, "it sinks at full throttle")

_FULL_PERCENT, _SINKING_MPS = 90, 0.3
_PASSING_S = 10.0
_MOST_PASSING = 2
_LASTING = {
    "Potential Thrust Loss": Ailment.THRUST,
    "Yaw Imbalance": Ailment.MOTORS,
    "Vibration compensation ON": Ailment.VIBRATION,
    "GPS Glitch": Ailment.POSITION,
}
_CURES = {"Vibration compensation OFF": Ailment.VIBRATION, "Glitch cleared": Ailment.POSITION}
_TOLD_ELSEWHERE = "Arm:", "PreArm:", "GCS Failsafe"


def said(ailment: Ailment, text: str) -> Alert:
    return Alert(ailment, f"the autopilot warns: {text}")


class Alerts:
    def __init__(self) -> None:
        self._lasting: dict[Ailment, Alert] = {}
        self._passing_s: dict[Alert, float] = {}
        self._sinking_s = math.inf

    def current(self, now_s: float) -> tuple[Alert, ...]:
        passing = (alert for alert, at_s in self._passing_s.items() if now_s - at_s < _PASSING_S)
        return *self._lasting.values(), *passing

    def begin_flight(self) -> None:
        self._lasting.clear()

    def hear_text(self, message: Message, now_s: float) -> None:
        text = message.text
        if message.severity > mav.MAV_SEVERITY_WARNING or message.chunk_seq:
            return
        if text in _CURES:
            self._lasting.pop(_CURES[text], None)
        elif ailment := next((a for words, a in _LASTING.items() if text.startswith(words)), None):
            self._lasting[ailment] = said(ailment, text)
        elif text and not text.startswith(_TOLD_ELSEWHERE):
            alert = said(Ailment.POSITION if text == "EKF variance" else Ailment.OTHER, text)
            self._passing_s.pop(alert, None)
            self._passing_s = dict([*self._passing_s.items(), (alert, now_s)][-_MOST_PASSING:])

    def hear_throttle(self, message: Message, at_s: float) -> None:
        """The autopilot's own check sleeps while it leans over 15°, and its words may be lost."""
        sinks = message.throttle >= _FULL_PERCENT and message.climb < -_SINKING_MPS
        self._sinking_s = min(self._sinking_s, at_s) if sinks else math.inf
        if at_s - self._sinking_s >= SINKING_S - 0.1:
            self._lasting.setdefault(Ailment.THRUST, SINKS)
