"""Makes an aircraft beep and blink, so that people can find it.

ArduPilot lends out its LED only while `NTF_LED_OVERRIDE` is 1, and the LED then no longer shows
whether it is armed. So that is set for the moment, and put back until the autopilot confirms it.
"""

import math

from hexswarm_agent.drivers.ardupilot.codec import Codec, Message, mav
from hexswarm_agent.drivers.ardupilot.lamp import BY_MAVLINK, SOURCE, LedControl

_TUNE = b"MFT240L16O4CEG>C"
_WHITE_AT_4_HZ, _DARK = bytes([255, 255, 255, 4]), bytes(4)
_REPEAT_S = 0.9


class Signal:
    def __init__(self, codec: Codec, system: int) -> None:
        self._send, self._target = codec.send, (system, mav.MAV_COMP_ID_AUTOPILOT1)
        self._source: float | None = None
        """As the autopilot has last told it, during this signal."""
        self._owed: float | None = None
        """What it was before."""
        self._was_on, self._sent_s = False, -math.inf

    def hear(self, message: Message) -> None:
        if message.param_id == SOURCE:
            self._source = message.param_value

    def show(self, on: bool, now_s: float) -> None:
        """Call it each tick."""
        if on != self._was_on:
            self._was_on, self._sent_s, self._source = on, -math.inf, None
            if not on:
                self._send.send(LedControl(self._target[0], _DARK))
        if not on and self._source == self._owed:
            self._owed = None
        if now_s < self._sent_s + _REPEAT_S:
            return
        if on:
            self._sent_s = now_s
            self._send.play_tune_send(*self._target, _TUNE)
            self._blink()
        elif self._owed is not None:
            self._sent_s = now_s
            self._set(self._owed)

    def _blink(self) -> None:
        if self._source is None:
            self._send.param_request_read_send(*self._target, SOURCE.encode(), -1)
            return
        if self._source != BY_MAVLINK:
            self._owed = self._source
            self._set(BY_MAVLINK)
        self._send.send(LedControl(self._target[0], _WHITE_AT_4_HZ))

    def _set(self, source: float) -> None:
        self._send.param_set_send(*self._target, SOURCE.encode(), source, mav.MAV_PARAM_TYPE_INT8)
