"""Gives the autopilot's LEDs the colour of the show. Nothing answers that, so it is repeated."""

import math
import struct
from collections.abc import Mapping
from typing import Any

from hexswarm.wire.lights import DARK
from hexswarm_agent.drivers.ardupilot.codec import Codec, mav

SOURCE, BY_MAVLINK, KINDS = "NTF_LED_OVERRIDE", 1.0, "NTF_LED_TYPES"

_REPEAT_S = 0.9
_CANNOT = "it cannot show the plan's colours"


class LedControl(mav.MAVLink_message):  # type: ignore[misc]
    """LED_CONTROL, which the common dialect lacks. `light` is red, green, blue and a rate."""

    _ID, _CRC_EXTRA, _EVERY_LED, _CUSTOM = 186, 72, 255, 255

    def __init__(self, system: int, light: bytes) -> None:
        super().__init__(self._ID, "LED_CONTROL")
        target = system, mav.MAV_COMP_ID_AUTOPILOT1, self._EVERY_LED, self._CUSTOM
        self._fields = struct.pack("<5B24s", *target, len(light), light)

    def pack(self, link: Any, force_mavlink1: bool = False) -> bytes:
        return bytes(self._pack(link, self._CRC_EXTRA, self._fields, force_mavlink1))


class Lamp:
    def __init__(self, codec: Codec, system: int) -> None:
        self._send, self._system = codec.send, system
        self._colour: int | None = None
        self._sent_s = -math.inf

    def show(self, colour: int | None, now_s: float) -> None:
        """None leaves the LEDs alone, once they are dark."""
        is_due = colour is not None and now_s - self._sent_s >= _REPEAT_S
        if is_due or colour != self._colour:
            self._colour, self._sent_s = colour, now_s
            self._send.send(LedControl(self._system, (colour or DARK).to_bytes(3)))

    def warnings(self, parameters: Mapping[str, float]) -> list[str]:
        if self._colour is None:
            return []
        if SOURCE not in parameters or not parameters.get(KINDS):
            return [f"{_CANNOT}: its autopilot drives no LEDs ({KINDS})"]
        return [] if parameters[SOURCE] == BY_MAVLINK else [f"{_CANNOT}: set {SOURCE} to 1"]
