"""The fence of a built-in vehicle: how it is loaded over MAVLink, and when it is breached."""

from collections.abc import MutableMapping
from itertools import islice

import shapely

from hexswarm_agent.drivers.ardupilot.codec import Codec, Message, mav

_FENCE = mav.MAV_MISSION_TYPE_FENCE
_MOST_POINTS = 70
_CEILING, _POLYGON = 0b001, 0b100
PARAMETERS = {"FENCE_ALT_MAX": 100.0, "FENCE_MARGIN": 2.0, "FENCE_TYPE": 7.0}


class Fence:
    def __init__(self, codec: Codec, parameters: MutableMapping[str, float]) -> None:
        self.is_on = False
        self.points: list[Message] = []
        self._send, self._parameters = codec.send, parameters
        self._coming: list[Message] = []
        self._expected, self._sender, self._asked_s = 0, (0, 0), 0.0
        self._rings: list[tuple[bool, shapely.Polygon]] = []
        """Each with whether the aircraft must be inside."""

    def is_breached(self, lon: float, lat: float, height_m: float) -> bool:
        kinds = int(self._parameters["FENCE_TYPE"]) * self.is_on
        if kinds & _CEILING and height_m > self._parameters["FENCE_ALT_MAX"]:
            return True
        rings = self._rings if kinds & _POLYGON else []
        return any(shapely.contains_xy(ring, lon, lat) != inside for inside, ring in rings)

    def step(self, now_s: float) -> None:
        """Once a second it asks again for the point that it lacks."""
        if len(self._coming) < self._expected and now_s >= self._asked_s + 1:
            self._asked_s = now_s
            self._ask(self._sender)

    def hear(self, message: Message) -> None:
        send, sender = self._send, (message.get_srcSystem(), message.get_srcComponent())
        kind = message.get_type()
        if kind == "PARAM_SET" and message.param_id in PARAMETERS:
            name, value = message.param_id, message.param_value
            self._parameters[name] = value
            send.param_value_send(name.encode(), value, mav.MAV_PARAM_TYPE_REAL32, 0, 65535)
        if getattr(message, "mission_type", None) != _FENCE:
            return
        match kind:
            case "MISSION_REQUEST_LIST":
                send.mission_count_send(*sender, len(self.points), _FENCE)
            case "MISSION_REQUEST_INT" if message.seq < len(self.points):
                one = self.points[message.seq]
                item = one.seq, one.frame, one.command, 0, 0, one.param1, 0, 0, 0, one.x, one.y, 0
                send.mission_item_int_send(*sender, *item, _FENCE)
            case "MISSION_COUNT" if message.count > _MOST_POINTS:
                send.mission_ack_send(*sender, mav.MAV_MISSION_NO_SPACE, _FENCE)
            case "MISSION_COUNT":
                self._expected, self._coming, self._sender = message.count, [], sender
                self._ask(sender)
            case "MISSION_ITEM_INT" if message.seq == len(self._coming) < self._expected:
                self._coming.append(message)
                self._ask(sender)

    def _ask(self, sender: tuple[int, int]) -> None:
        if len(self._coming) < self._expected:
            self._send.mission_request_send(*sender, len(self._coming), _FENCE)
            return
        self.points, self._rings, rest = self._coming, [], iter(self._coming)
        for first in rest:
            ring = [first, *islice(rest, round(first.param1) - 1)]
            inside = first.command == mav.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_INCLUSION
            self._rings.append((inside, shapely.Polygon([(m.y / 1e7, m.x / 1e7) for m in ring])))
        self._send.mission_ack_send(*sender, mav.MAV_MISSION_ACCEPTED, _FENCE)
