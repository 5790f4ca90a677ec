"""Messages to msgpack and back: `[wire version, checksum of the mission's name, body]`."""

import zlib
from collections import Counter
from typing import TypeAlias, get_args

import msgpack
import msgspec

from hexswarm.wire.checkup import Chart, Checkup
from hexswarm.wire.corrections import Corrections
from hexswarm.wire.operator import Command, Reply, Summary
from hexswarm.wire.orders import Beat, Brief, Calibration, Calls, Part
from hexswarm.wire.relay import Hearsay, Parcel
from hexswarm.wire.reports import Beacon, Gone, Status

WIRE_VERSION = 1
MAX_MESSAGE_BYTES = 4 << 20

Message: TypeAlias = (
    Beacon
    | Status
    | Gone
    | Beat
    | Brief
    | Part
    | Calibration
    | Summary
    | Command
    | Reply
    | Hearsay
    | Parcel
    | Calls
    | Checkup
    | Chart
    | Corrections
)

_KINDS: dict[str, type[Message]] = {kind.__name__.lower(): kind for kind in get_args(Message)}
_BEACON_FIELDS = Beacon.__struct_fields__.index("has_bus")
"""The rest are left off the bus while they say nothing there."""


class Codec:
    """For one mission. Topics here are relative to `prefix`."""

    def __init__(self, mission_name: str) -> None:
        self.prefix = f"hexswarm/{mission_name}/"
        self.dropped: Counter[str] = Counter()
        self._mission = zlib.crc32(mission_name.encode())
        self._packer = msgpack.Packer(use_single_float=True)

    def encode(self, message: Message) -> bytes:
        body = msgspec.to_builtins(message)
        if isinstance(message, Beacon) and not message.unsteered:
            body = body[:_BEACON_FIELDS]
        payload: bytes = self._packer.pack((WIRE_VERSION, self._mission, body))
        return payload

    def decode(self, topic: str, payload: bytes) -> Message | None:
        """None, and a count in `dropped`, for anything but a sound message on its own topic."""
        levels = topic.split("/")
        kind = _KINDS.get(levels[-1]) or _KINDS.get(levels[len(levels) // 2])
        if kind is None or len(payload) > MAX_MESSAGE_BYTES:
            self.dropped["malformed"] += 1
            return None
        try:
            version, mission, body = msgpack.unpackb(payload, strict_map_key=False)
            ours = version == WIRE_VERSION and mission == self._mission
            message = msgspec.convert(body, kind) if ours else None
        except (ValueError, TypeError, msgpack.UnpackException, msgspec.ValidationError):
            self.dropped["malformed"] += 1
            return None
        # The broker vouches for the topic alone, so a body must not claim another sender.
        if message is None or message.topic != topic:
            self.dropped["foreign"] += 1
            return None
        return message
