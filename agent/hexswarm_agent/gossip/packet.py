"""A beacon as the radio's user data: 47 bytes, of which the last 8 are a keyed code.

The radio takes a write that starts with 0x54 or 0x52 for a setting, so no packet starts so.
"""

import functools
import hashlib
import hmac
import struct

from hexswarm.wire.reports import Beacon

START = 0xB1
"""Also the format's version."""
NO_HOPS = 255
UNPLACED_M = 2.55
"""The largest error that a packet can state."""

_BODY = struct.Struct("<BBHIHIffHhhhbbH?BBh")
_CODE_BYTES = 8
PACKET_BYTES = _BODY.size + _CODE_BYTES
_HEAD = bytes([START, PACKET_BYTES])


def seal(beacon: Beacon, key: bytes) -> bytes:
    (x, y, z), (ax, ay) = beacon.position_m, beacon.acceleration_mps2
    body = _BODY.pack(
        START,
        PACKET_BYTES,
        beacon.drone,
        beacon.stamp_ms % 2**32,
        beacon.version % 2**16,
        beacon.epoch,
        x,
        y,
        _whole((z + 100) * 100, 0, 2**16 - 1),
        *(_whole(mps * 500, -(2**15), 2**15 - 1) for mps in beacon.velocity_mps),
        _whole(ax * 20, -128, 127),
        _whole(ay * 20, -128, 127),
        beacon.gradient,
        beacon.parked,
        _whole((beacon.error_m or 0) * 100, 0, 255),
        min(beacon.hops or 0, NO_HOPS),
        _whole(beacon.offset_m * 1000, -(2**15), 2**15 - 1),
    )
    return body + _code(body, key)


@functools.lru_cache(maxsize=2048)  # in a simulation, all who hear one packet share the work
def unseal(packet: bytes, key: bytes) -> Beacon | None:
    """None unless it was sealed with this key. The key is the run's, so the run is not sent."""
    body, code = packet[:-_CODE_BYTES], packet[-_CODE_BYTES:]
    if len(packet) != PACKET_BYTES or not hmac.compare_digest(code, _code(body, key)):
        return None
    _, _, drone, stamp_ms, version, epoch, x, y, z, vx, vy, vz, *rest = _BODY.unpack(body)
    ax, ay, gradient, parked, error_cm, hops, offset_mm = rest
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
        parked=parked,
        acceleration_mps2=(ax / 20, ay / 20),
        error_m=error_cm / 100,
        hops=hops,
        offset_m=offset_mm / 1000,
    )


def split(rest: bytes, chunk: bytes) -> tuple[list[bytes], bytes]:
    """One sender's packets, and the start of its next. A radio may cut or join what is written.

    What is no packet comes out too, so that it is counted.
    """
    if chunk.startswith(_HEAD) and rest:  # the end of the last one was lost
        packets, data = [rest], chunk
    else:
        packets, data = [], rest + chunk
    while data:
        if not _HEAD.startswith(data[:2]):
            end = data.find(_HEAD) if _HEAD in data else len(data)
        elif len(data) >= PACKET_BYTES:
            end = PACKET_BYTES
        else:
            break
        packets.append(data[:end])
        data = data[end:]
    return packets, data


def _code(body: bytes, key: bytes) -> bytes:
    return hashlib.blake2s(body, key=key, digest_size=_CODE_BYTES).digest()


def _whole(value: float, least: int, most: int) -> int:
    return least if value < least else most if value > most else round(value)
