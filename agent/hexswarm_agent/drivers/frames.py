"""What ranging radios send: Nooploop LinkTrack's binary frames, or plain lines."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

_LONGEST_BYTES = 4096
_LONGEST_DATA_BYTES = 16_384
_HEADER_BYTES = 4


@dataclass(frozen=True)
class Sender:
    """What a LinkTrack says of itself, in the vendor's numbers."""

    radio: int
    role: int
    frame: int


@dataclass(frozen=True)
class Frame:
    ranges_m: dict[int, float]
    """By radio id."""
    uptime_s: float | None = None
    """On the radio's own clock."""
    sender: Sender | None = field(default=None, compare=False)


@dataclass(frozen=True)
class DataFrame:
    chunks: list[tuple[int, bytes]]
    """A radio id, and what was written to that radio."""


@dataclass(frozen=True)
class Layout:
    """Byte offsets in a LinkTrack frame. Peers follow the count, and a checksum follows them."""

    kind: int
    id_bytes: int
    uptime: int
    count: int
    peer_bytes: int


LAYOUTS = {
    2: Layout(kind=0x04, id_bytes=1, uptime=102, count=118, peer_bytes=13),
    3: Layout(kind=0x05, id_bytes=1, uptime=6, count=20, peer_bytes=7),
    5: Layout(kind=0x08, id_bytes=4, uptime=9, count=23, peer_bytes=10),
}
"""By the vendor's frame number."""
DATA_KINDS = {0x02: 1, 0x09: 4}
"""The bytes of a radio id in frame 0 (DR_MODE0) and frame 6 (DR_MODE1), which carry user data.

After the own role and id come 4 spare bytes and a count. Each sender then has a role, an id, a
16-bit length and its data.
"""
START = 0x55
_BY_KIND = {layout.kind: layout for layout in LAYOUTS.values()}
_NUMBERS = {layout.kind: number for number, layout in LAYOUTS.items()}


class LinkTrackDecoder:
    """A frame counts if its length fits its count of peers and its checksum is right.

    Anything else, other frame types too, costs one byte: a false start hides no good frame.
    """

    carries_data = True

    def __init__(self) -> None:
        self._buffer = bytearray()

    def feed(self, data: bytes) -> list[Frame | DataFrame]:
        buffer = self._buffer
        buffer += data
        frames: list[Frame | DataFrame] = []
        start, unfinished = 0, None
        while (start := buffer.find(START, start)) >= 0:
            length = self._length(start)
            if length is not None and start + length > len(buffer):
                # Look on: it may be junk that only seems to begin a long frame.
                unfinished = start if unfinished is None else unfinished
                if length > _HEADER_BYTES and buffer[start + 1] in DATA_KINDS:
                    break  # but not into user data, where anybody may have put a frame
            elif length is not None and self._intact(start, start + length):
                raw = bytes(buffer[start : start + length])
                layout = _BY_KIND.get(raw[1])
                frames.append(_decode(raw, layout) if layout else DataFrame(_chunks(raw) or []))
                start, unfinished = start + length - _HEADER_BYTES, None
            start += 1
        del buffer[:unfinished]
        return frames

    def _intact(self, start: int, end: int) -> bool:
        """One in 256 frames that run into the next adds up by chance. That one's header shows."""
        buffer = self._buffer
        if sum(buffer[start : end - 1]) % 256 != buffer[end - 1]:
            return False
        if buffer[start + 1] in DATA_KINDS:
            return True
        while (start := buffer.find(START, start + 1, end - _HEADER_BYTES + 1)) >= 0:
            if self._length(start) is not None:
                return False
        return True

    def _length(self, start: int) -> int | None:
        """How long a frame that began here would be, as far as is known yet. None if none can."""
        buffer = self._buffer
        if len(buffer) - start < _HEADER_BYTES:
            return _HEADER_BYTES
        kind, length = buffer[start + 1], buffer[start + 2] | buffer[start + 3] << 8
        if kind in DATA_KINDS and length <= _LONGEST_DATA_BYTES:
            return None if _chunks(bytes(buffer[start : start + length])) is None else length
        if length > _LONGEST_BYTES or (layout := _BY_KIND.get(kind)) is None:
            return None
        peers, spare = divmod(length - layout.count - 2, layout.peer_bytes)
        at = start + layout.count
        fits = peers >= 0 and spare == 0 and (at >= len(buffer) or buffer[at] == peers)
        return length if fits else None


def _decode(raw: bytes, layout: Layout) -> Frame:
    ranges_m = {}
    for peer in range(layout.count + 1, len(raw) - 1, layout.peer_bytes):
        at = peer + 1 + layout.id_bytes
        range_mm = int.from_bytes(raw[at : at + 3], "little", signed=True)
        if range_mm > 0:
            ranges_m[int.from_bytes(raw[peer + 1 : at], "little")] = range_mm / 1000
    uptime_s = int.from_bytes(raw[layout.uptime : layout.uptime + 4], "little") / 1000
    role, radio = raw[_HEADER_BYTES], raw[_HEADER_BYTES + 1 : _HEADER_BYTES + 1 + layout.id_bytes]
    sender = Sender(int.from_bytes(radio, "little"), role, _NUMBERS[layout.kind])
    return Frame(ranges_m, uptime_s, sender)


def _chunks(raw: bytes) -> list[tuple[int, bytes]] | None:
    """Of a data frame, or of as much as has come. None if its lengths cannot add up."""
    end = int.from_bytes(raw[2:_HEADER_BYTES], "little") - 1
    if end < _HEADER_BYTES:
        return None
    id_bytes, chunks = DATA_KINDS[raw[1]], list[tuple[int, bytes]]()
    at = _HEADER_BYTES + 1 + id_bytes + 4 + 1
    if at > len(raw):
        return [] if at <= end else None
    for _ in range(raw[at - 1]):
        data_at = at + 1 + id_bytes + 2
        if data_at > min(len(raw), end):
            return chunks if data_at <= end else None
        radio = int.from_bytes(raw[at + 1 : data_at - 2], "little")
        at = data_at + int.from_bytes(raw[data_at - 2 : data_at], "little")
        chunks.append((radio, raw[data_at:at]))
    return chunks if at == end else None


class LineDecoder:
    """`R1 7=12.34 9=5.6` and a newline: version 1, then metres by radio id.

    A line with anything else in it is dropped whole.
    """

    carries_data = False

    def __init__(self) -> None:
        self._rest = b""

    def feed(self, data: bytes) -> list[Frame | DataFrame]:
        *lines, rest = (self._rest + data).split(b"\n")
        self._rest = rest if len(rest) <= _LONGEST_BYTES else b"?"
        return list(_parse(lines))


def _parse(lines: list[bytes]) -> Iterator[Frame]:
    for line in lines:
        words = line.split()
        if words[:1] != [b"R1"] or len(line) > _LONGEST_BYTES:
            continue
        try:
            pairs = (word.split(b"=") for word in words[1:])
            ranges_m = {int(radio): float(range_m) for radio, range_m in pairs}
        except ValueError:
            continue
        yield Frame({radio: r for radio, r in ranges_m.items() if 0 < r < math.inf})
