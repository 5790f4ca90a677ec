"""A black box as a file: a line of JSON, and then blocks that are only ever appended.

A block is its length, its CRC-32, and the next piece of one zlib stream. That piece unpacks to a
msgpack list of ticks, so a file that is cut anywhere is sound up to its last whole block. An empty
list says that the agent was stopped in good order.
"""

import struct
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

import msgspec
from msgspec import Raw, Struct

from hexswarm.errors import InputError
from hexswarm_agent.runtime.blackbox.ticks import Tick, encode

FORMAT, VERSION, SUFFIX = "hexswarm-blackbox", 1, ".box"

_BLOCK = struct.Struct("<II")
_MOST_BLOCK_BYTES, _MOST_HEADING_BYTES = 64 << 20, 4096


class _Label(Struct, frozen=True):
    format: str
    version: int


class Heading(Struct, frozen=True, kw_only=True):
    """What the logic was started with."""

    format: str = FORMAT
    version: int = VERSION
    hexswarm_version: str
    mission: str
    drone: int
    boot: int
    born_s: float
    host: str
    data_channel: bool
    follows: str = ""
    """The name of the file that this one carries on."""


class Packer:
    def __init__(self) -> None:
        self._stream = zlib.compressobj()

    def block(self, ticks: Sequence[bytes]) -> bytes:
        data = self._stream.compress(encode([Raw(tick) for tick in ticks]))
        data += self._stream.flush(zlib.Z_SYNC_FLUSH)
        return _BLOCK.pack(len(data), zlib.crc32(data)) + data


class Box:
    """One file, and those beside it that it carries on."""

    def __init__(self, path: Path) -> None:
        self.heading = heading = _heading_of(path)
        self.is_closed = False
        """Once it is read through: the agent was stopped in good order."""
        self.is_damaged = False
        """And: something that is no mere cut has spoiled a file."""
        self._paths = [path]
        while heading.follows:
            earlier = path.parent / Path(heading.follows).name
            if earlier in self._paths or not earlier.is_file() or not earlier.stat().st_size:
                break
            heading = _heading_of(earlier)
            self._paths.insert(0, earlier)

    def ticks(self) -> Iterator[Tick]:
        last = -1
        for path in self._paths:
            try:
                with path.open("rb") as file:
                    file.readline(_MOST_HEADING_BYTES)
                    for ticks in self._blocks(file):
                        self.is_closed = not ticks
                        # A write that failed may have got through, and been repeated.
                        yield from (tick for tick in ticks if tick.number > last)
                        last = ticks[-1].number if ticks else last
            except (zlib.error, msgspec.DecodeError) as error:
                raise InputError(f"{path}: is not a sound black box: {error}") from error

    def _blocks(self, file: BinaryIO) -> Iterator[list[Tick]]:
        stream = zlib.decompressobj()
        while len(start := file.read(_BLOCK.size)) == _BLOCK.size:
            length, crc = _BLOCK.unpack(start)
            data = file.read(min(length, _MOST_BLOCK_BYTES))
            if not length or zlib.crc32(data) != crc:
                # A cut of the power may leave zeros behind what had reached the disk.
                self.is_damaged |= length > _MOST_BLOCK_BYTES or any(file.read(1 << 16))
                return
            unpacked = stream.decompress(data, _MOST_BLOCK_BYTES)
            yield msgspec.msgpack.decode(unpacked, type=list[Tick])


def _heading_of(path: Path) -> Heading:
    try:
        with path.open("rb") as file:
            line = file.readline(_MOST_HEADING_BYTES)
        label = msgspec.json.decode(line, type=_Label)
        if (label.format, label.version) == (FORMAT, VERSION):
            return msgspec.json.decode(line, type=Heading)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"{path}: is not a black box, or its first line is damaged") from error
    if label.format != FORMAT:
        raise InputError(f"{path}: is not a black box")
    raise InputError(
        f"{path}: is a black box of version {label.version}, and this hexswarm reads {VERSION}"
    )
