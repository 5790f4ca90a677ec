"""MAVLink 2 framing, on pymavlink's generated codec alone: `mavutil` blocks and is large."""

from typing import Any, TypeAlias

from pymavlink.dialects.v20 import common

mav: Any = common
Message: TypeAlias = Any

GUIDED = 4
LAND = 9
BRAKE = 17
FORCE = 21196
"""Disarms it even if it believes that it flies."""
SET_SOURCES = 42007
"""MAV_CMD_SET_EKF_SOURCE_SET, which the common dialect lacks."""


class Codec:
    """One end of a link. `send` has a `*_send` method for each message; `flush` gives the bytes."""

    def __init__(self, system: int, component: int) -> None:
        self._out = bytearray()
        self.send = mav.MAVLink(self, system, component)
        self.send.robust_parsing = True

    def decode(self, data: bytes) -> list[Message]:
        messages = (self.send.parse_buffer(data) or ()) if data else ()
        return [message for message in messages if message.get_msgId() >= 0]

    def write(self, frame: bytes) -> None:
        self._out += frame

    def flush(self) -> bytes:
        data = bytes(self._out)
        self._out.clear()
        return data

    def command(self, system: int, command: int, *parameters: float) -> None:
        padded = (*parameters, *[0.0] * (7 - len(parameters)))
        self.send.command_long_send(system, mav.MAV_COMP_ID_AUTOPILOT1, command, 0, *padded)
