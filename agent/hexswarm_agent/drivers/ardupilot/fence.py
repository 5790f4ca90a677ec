"""The second guard: a fence and a ceiling in the autopilot, which hold without the agent.

It reads what the autopilot has, writes what differs, and reads that back. It writes only on the
ground, and switches the fence on by command, which a reboot undoes: a fence that was left on would
keep the aircraft from arming anywhere else.
"""

import math
from collections.abc import Iterator
from typing import TypeAlias

from hexswarm.formats.plan import HARD_MARGIN_M
from hexswarm.wire.checks import Problem
from hexswarm.wire.orders import HardFence
from hexswarm_agent.drivers.ardupilot.codec import Codec, Message, mav

Point: TypeAlias = tuple[int, int, int, int]
"""The command, how many points its polygon has, and the latitude and longitude."""

_FENCE = mav.MAV_MISSION_TYPE_FENCE
_CEILING_AND_POLYGON = 0b101
_ASK_AGAIN_S, _READ_AGAIN_S, _PATIENCE_S = 0.7, 20.0, 40.0
_WRITE_AGAIN_S = 4.0
"""The autopilot asks for a lost point again by itself, so only a long silence starts it afresh."""


class Keeper:
    def __init__(self, codec: Codec, system: int) -> None:
        self._codec, self._system = codec, system
        self._fence: HardFence | None = None
        self._points: list[Point] = []
        self._read: list[Point] = []
        self._stored: int | None = None
        """How many points the autopilot has, once it has said so in this reading."""
        self._values: dict[str, float] = {}
        self._is_on = self._has_switched_on = self._is_writing = self._holds_points = False
        self._asked_s = self._read_s = self._right_s = -math.inf
        self._refusal = ""

    def keep(self, fence: HardFence | None, now_s: float, armed: bool) -> None:
        """Call it once a tick."""
        if armed:
            return
        if fence != self._fence:
            self._fence, self._points = fence, list(_points(fence)) if fence else []
            self._holds_points = self._is_writing = False
            self._right_s, self._read_s, self._stored = now_s, now_s, None
        if self._holds_points and now_s >= self._read_s + _READ_AGAIN_S:  # others may change it
            self._read_s, self._stored = now_s, None
            for name in self._wanted:
                self._codec.send.param_request_read_send(self._system, 1, name.encode(), -1)
        if now_s >= self._asked_s + (_WRITE_AGAIN_S if self._is_writing else _ASK_AGAIN_S):
            self._asked_s = now_s
            self._ask()
        if not self._lacks:
            self._right_s = now_s

    def hear(self, message: Message, now_s: float) -> None:
        kind = message.get_type()
        if kind == "SYS_STATUS":
            self._is_on = bool(
                message.onboard_control_sensors_enabled & mav.MAV_SYS_STATUS_GEOFENCE
            )
        elif kind == "PARAM_VALUE" and message.param_id in self._wanted:
            self._values[message.param_id] = message.param_value
        elif self._fence and self._is_for_us(message):
            self._asked_s = now_s
            self._hear_points(kind, message)

    def problems(self, now_s: float) -> list[Problem]:
        if not (lacks := self._lacks):
            return []
        if now_s < self._right_s + _PATIENCE_S:
            return [Problem("fence", "wait", "loading the hard fence into the autopilot")]
        detail = f"the autopilot does not take the hard fence: {lacks}{self._refusal}"
        return [Problem("fence", "person", detail)]

    @property
    def _wanted(self) -> dict[str, float]:
        if self._fence is None:
            return {}
        return {
            "FENCE_ALT_MAX": self._fence.ceiling_m,
            "FENCE_MARGIN": HARD_MARGIN_M,
            "FENCE_TYPE": _CEILING_AND_POLYGON,
        }

    @property
    def _wrong(self) -> list[str]:
        return [name for name, value in self._wanted.items() if self._values.get(name) != value]

    @property
    def _lacks(self) -> str:
        if self._fence is None:
            return ""
        if not self._holds_points:
            return "its points do not read back"
        return (
            f"{self._wrong[0]} does not read back"
            if self._wrong
            else "it stays off" * (not self._is_on)
        )

    def _is_for_us(self, message: Message) -> bool:
        send = self._codec.send
        return getattr(message, "mission_type", None) == _FENCE and (
            message.target_system,
            message.target_component,
        ) == (send.srcSystem, send.srcComponent)

    def _ask(self) -> None:
        """For whatever is not answered yet."""
        send, target = self._codec.send, (self._system, 1)
        if self._fence is None:
            if self._has_switched_on and self._is_on:
                self._codec.command(self._system, mav.MAV_CMD_DO_FENCE_ENABLE, 0)
            self._has_switched_on &= self._is_on
            return
        for name in self._wrong:
            send.param_set_send(
                *target, name.encode(), self._wanted[name], mav.MAV_PARAM_TYPE_REAL32
            )
        if self._is_writing:
            send.mission_count_send(*target, len(self._points), _FENCE)
        elif self._stored is None:
            send.mission_request_list_send(*target, _FENCE)
        elif len(self._read) < self._stored:
            send.mission_request_int_send(*target, len(self._read), _FENCE)
        elif self._holds_points and not (self._wrong or (self._is_on and self._has_switched_on)):
            self._has_switched_on = True
            self._codec.command(self._system, mav.MAV_CMD_DO_FENCE_ENABLE, 1, _CEILING_AND_POLYGON)

    def _hear_points(self, kind: str, message: Message) -> None:
        send, target = self._codec.send, (self._system, 1)
        if self._is_writing:
            if kind.startswith("MISSION_REQUEST") and message.seq < len(self._points):
                command, count, lat, lon = self._points[message.seq]
                heading = message.seq, mav.MAV_FRAME_GLOBAL, command, 0, 0
                send.mission_item_int_send(*target, *heading, count, 0, 0, 0, lat, lon, 0, _FENCE)
            elif kind == "MISSION_ACK" and message.type == mav.MAV_MISSION_ACCEPTED:
                self._is_writing, self._stored, self._refusal = False, None, ""
                self._ask()
            elif kind == "MISSION_ACK":
                result = mav.enums["MAV_MISSION_RESULT"].get(message.type)
                self._refusal = f" ({result.name if result else message.type})"
            return
        if kind == "MISSION_COUNT" and self._stored is None:
            self._stored, self._read = message.count, []
        elif kind == "MISSION_ITEM_INT" and message.seq == len(self._read) < (self._stored or 0):
            self._read.append((message.command, round(message.param1), message.x, message.y))
        else:
            return
        if self._stored != len(self._points) or len(self._read) == self._stored:
            send.mission_ack_send(*target, mav.MAV_MISSION_ACCEPTED, _FENCE)
            self._holds_points = self._read == self._points
            self._is_writing = not self._holds_points
        self._ask()


def _points(fence: HardFence) -> Iterator[Point]:
    for is_hole, ring in ((index > 0, ring) for index, ring in enumerate(fence.rings)):
        command = mav.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_INCLUSION + is_hole
        yield from ((command, len(ring), lat, lon) for lat, lon in ring)
