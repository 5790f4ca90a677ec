"""What a black box holds of one tick, and how the logic's own values become that and back.

It holds no secret. A brief's key is replaced by its number, and a radio packet is kept without its
keyed code, but with the number of the key that it was sealed with. A replay makes up keys.
"""

import secrets
from collections.abc import Sequence
from typing import Any, get_args

import msgspec
from msgspec import Raw, Struct
from msgspec.structs import replace

from hexswarm.wire.codec import Message
from hexswarm.wire.orders import Brief
from hexswarm_agent.gossip.packet import CODE_BYTES, code, radio_key
from hexswarm_agent.logic.agent import Output
from hexswarm_agent.ports import Packet, Scan, Telemetry

KINDS: dict[str, type[Message]] = {kind.__name__: kind for kind in get_args(Message)}
encode = msgspec.msgpack.Encoder(enc_hook=float).encode
"""The hook is for numpy's numbers."""


class Decision(Struct, frozen=True, array_like=True):
    """In plain lists and numbers, so that what a later release adds leaves it readable."""

    intent: tuple[str, dict[str, Any]] | None
    messages: list[tuple[str, list[Any]]]
    packet: bytes | None
    fix: dict[str, Any] | None
    topics: list[str] | None
    """If they have changed."""


class Tick(Struct, frozen=True, array_like=True):
    number: int
    """From 0 at the agent's start, so that a gap shows."""
    unix_s: float
    now_s: float
    messages: list[tuple[float, str, Raw]]
    undecoded: int
    telemetry: Telemetry | None
    scans: list[tuple[float, dict[int, int | float]]]
    """A whole number is in millimetres, as radios give it. That halves the size."""
    packets: list[tuple[float, int, bytes]]
    """With the number of its key, or 0 if it is nobody's."""
    decision: Decision | None = None
    """None if the logic failed."""


def decision_of(output: Output, topics: frozenset[str] | None) -> Decision:
    intent, messages, packet, fix = output
    return Decision(
        (type(intent).__name__, _plain(intent)) if intent else None,
        [(type(message).__name__, _plain(message)) for message in messages],
        packet[:-CODE_BYTES] if packet else None,
        _plain(fix),
        None if topics is None else sorted(topics),
    )


def _plain(value: object) -> Any:
    return msgspec.msgpack.decode(encode(value))


def packed_scans(scans: Sequence[Scan]) -> list[tuple[float, dict[int, int | float]]]:
    def packed(range_m: float) -> int | float:
        range_mm = round(range_m * 1000) if abs(range_m) < 1e6 else 0
        return range_mm if range_mm / 1000 == range_m else float(range_m)

    return [(one.at_s, {peer: packed(m) for peer, m in one.ranges_m.items()}) for one in scans]


def scans_of(tick: Tick) -> list[Scan]:
    return [
        Scan(at_s, {peer: r / 1000 if isinstance(r, int) else r for peer, r in ranges.items()})
        for at_s, ranges in tick.scans
    ]


def messages_of(tick: Tick) -> list[tuple[Message, float]]:
    decode = msgspec.msgpack.decode
    return [(decode(body, type=KINDS[kind]), at_s) for at_s, kind, body in tick.messages]


class Censor:
    """Takes the keys out."""

    def __init__(self) -> None:
        self._numbers: dict[bytes, int] = {}

    def message(self, message: Message, at_s: float) -> tuple[float, str, Raw]:
        if isinstance(message, Brief) and message.key:
            number = self._numbers.setdefault(radio_key(message.key), len(self._numbers) + 1)
            message = replace(message, key=str(number))
        return at_s, type(message).__name__, Raw(encode(message))

    def packet(self, at_s: float, data: bytes) -> tuple[float, int, bytes]:
        body = data[:-CODE_BYTES]
        for key, number in reversed(self._numbers.items()):
            if code(body, key) == data[-CODE_BYTES:]:
                return at_s, number, body
        return at_s, 0, b""


class StandIn:
    """Puts other keys in."""

    def __init__(self) -> None:
        self._secret = secrets.token_hex(16)

    def message(self, message: Message) -> Message:
        if isinstance(message, Brief) and message.key:
            return replace(message, key=self._secret + message.key)
        return message

    def packet(self, at_s: float, number: int, body: bytes) -> Packet:
        return at_s, body + code(body, radio_key(f"{self._secret}{number}")) if number else body
