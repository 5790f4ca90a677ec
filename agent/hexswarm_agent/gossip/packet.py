"""The radio's user data: packets of 48 bytes, of which the last 8 are a keyed code.

The first byte says which kind a packet is. The radio takes a write that starts with 0x54 or 0x52
for a setting, so no kind has those.
"""

import hashlib
import hmac
import re
import struct
from enum import IntEnum

from hexswarm.wire.reports import Beacon

PACKET_BYTES, CODE_BYTES = 48, 8
BODY_BYTES = PACKET_BYTES - CODE_BYTES - 2
NO_HOPS = 255
UNPLACED_M = 2.55
"""The largest error that a beacon can state."""
LONG_ALONE_S = 255
"""A beacon says this for any longer time too."""


class Kind(IntEnum):
    BEACON = 0xB1
    DIGEST = 0xB2
    WORD = 0xB3
    FRAGMENT = 0xB4


_BEACON = struct.Struct("<HIHIffHhhhbbHBBBhB")
_HEAD = re.compile(b"[%b](?:%b|\\Z)" % (bytes(Kind), bytes([PACKET_BYTES])))


def seal(kind: Kind, body: bytes, key: bytes) -> bytes:
    signed = bytes([kind, PACKET_BYTES]) + body.ljust(BODY_BYTES, b"\0")
    return signed + code(signed, key)


def unseal(packet: bytes, key: bytes) -> Beacon | tuple[int, bytes] | None:
    """A beacon, or another kind and its body. None unless it was sealed with this key."""
    signed, told = packet[:-CODE_BYTES], packet[-CODE_BYTES:]
    if len(packet) != PACKET_BYTES or not hmac.compare_digest(told, code(signed, key)):
        return None
    return _beacon(signed[2:]) if signed[0] == Kind.BEACON else (signed[0], signed[2:])


def beacon_body(beacon: Beacon, stamp_ms: int) -> bytes:
    """The key is the run's, so the run is not sent."""
    (x, y, z), (vx, vy, vz) = beacon.position_m, beacon.velocity_mps
    ax, ay = beacon.acceleration_mps2
    return _BEACON.pack(
        beacon.drone,
        stamp_ms % 2**32,
        beacon.version % 2**16,
        beacon.epoch,
        x,
        y,
        whole((z + 100) * 100, 0, 2**16 - 1),
        whole(vx * 500, -32768, 32767),
        whole(vy * 500, -32768, 32767),
        whole(vz * 500, -32768, 32767),
        whole(ax * 20, -128, 127),
        whole(ay * 20, -128, 127),
        beacon.gradient,
        beacon.parked | beacon.has_bus << 1 | beacon.homing << 2 | beacon.unsteered << 3,
        whole((beacon.error_m or 0) * 100, 0, 255),
        min(beacon.hops or 0, NO_HOPS),
        whole(beacon.offset_m * 1000, -32768, 32767),
        min(beacon.alone_s, LONG_ALONE_S),
    )


def _beacon(body: bytes) -> Beacon:
    drone, stamp_ms, version, epoch, x, y, z, vx, vy, vz, *rest = _BEACON.unpack(body)
    ax, ay, gradient, flags, error_cm, hops, offset_mm, alone_s = rest
    return Beacon(
        drone=drone,
        run=0,
        version=version,
        stamp_ms=stamp_ms,
        epoch=epoch,
        position_m=(x, y, z / 100 - 100),
        velocity_mps=(vx / 500, vy / 500, vz / 500),
        fixed=hops < NO_HOPS,
        gradient=gradient,
        parked=bool(flags & 1),
        acceleration_mps2=(ax / 20, ay / 20),
        error_m=error_cm / 100,
        hops=hops,
        offset_m=offset_mm / 1000,
        has_bus=bool(flags & 2),
        alone_s=alone_s,
        homing=bool(flags & 4),
        unsteered=bool(flags & 8),
    )


def split(rest: bytes, chunk: bytes) -> tuple[list[bytes], bytes]:
    """One sender's packets, and the start of its next. A radio may cut or join what is written.

    What is no packet comes out too, so that it is counted.
    """
    if len(chunk) > 1 and _HEAD.match(chunk) and rest:  # the end of the last one was lost
        packets, data = [rest], chunk
    else:
        packets, data = [], rest + chunk
    while data:
        head = _HEAD.search(data)
        if not head or head.start():
            end = head.start() if head else len(data)
        elif len(data) >= PACKET_BYTES:
            end = PACKET_BYTES
        else:
            break
        packets.append(data[:end])
        data = data[end:]
    return packets, data


def radio_key(secret: str) -> bytes:
    return hashlib.blake2s(secret.encode()).digest()


def code(body: bytes, key: bytes) -> bytes:
    return hashlib.blake2s(body, key=key, digest_size=CODE_BYTES).digest()


def whole(value: float, least: int, most: int) -> int:
    return least if value < least else most if value > most else round(value)
