"""What a simulated LinkTrack radio writes to its serial port."""

from collections.abc import Mapping, Sequence

from hexswarm_agent.drivers.frames import DATA_KINDS, LAYOUTS, START

_NODE = 0
_CLEAR_PATH = bytes([164, 160])
"""First-path and total level: -82 and -80 dB."""


def encode(radio: int, ranges_m: Mapping[int, float], uptime_s: float, frame: int = 5) -> bytes:
    """One frame, of the 255 nearest radios. Only frame 5 has room for ids over 255."""
    layout = LAYOUTS[frame]
    nearest = sorted(ranges_m.items(), key=lambda peer: peer[1])[:255]
    raw = bytearray(layout.count + 1)
    raw[4 : 5 + layout.id_bytes] = _name(radio, layout.id_bytes)
    uptime_ms = round(uptime_s * 1000) % 2**32
    raw[layout.uptime : layout.uptime + 4] = uptime_ms.to_bytes(4, "little")
    raw[layout.count] = len(nearest)
    for peer, range_m in nearest:
        range_mm = min(round(range_m * 1000), 2**23 - 1).to_bytes(3, "little", signed=True)
        raw += (_name(peer, layout.id_bytes) + range_mm + _CLEAR_PATH).ljust(
            layout.peer_bytes, b"\0"
        )
    return _framed(raw, layout.kind)


def encode_data(radio: int, chunks: Sequence[tuple[int, bytes]], frame: int = 6) -> bytes:
    """One frame of at most 255 senders' user data. Only frame 6 has room for ids over 255."""
    kind = {0: 0x02, 6: 0x09}[frame]
    raw = bytearray(4) + _name(radio, DATA_KINDS[kind]) + bytes([0, 0, 0, 0, len(chunks)])
    for peer, data in chunks:
        raw += _name(peer, DATA_KINDS[kind]) + len(data).to_bytes(2, "little") + data
    return _framed(raw, kind)


def _framed(raw: bytearray, kind: int) -> bytes:
    raw[:4] = bytes([START, kind]) + (len(raw) + 1).to_bytes(2, "little")
    raw.append(sum(raw) % 256)
    return bytes(raw)


def _name(radio: int, id_bytes: int) -> bytes:
    return bytes([_NODE]) + radio.to_bytes(id_bytes, "little")
