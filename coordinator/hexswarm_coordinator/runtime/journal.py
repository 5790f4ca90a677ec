"""The coordinator's memory on disk: a heading with the plan, and then its checkpoints.

A record is one line: the CRC-32 of its JSON in hex, a space, and the JSON. Lines are only ever
added, and each is synced before anybody hears of it. So only the last can be torn, and nothing
depends on a torn one. A journal that has grown large is replaced by one with a single checkpoint.
"""

import io
import os
import zlib
from pathlib import Path
from typing import Self

import msgspec
from msgspec import Struct

from hexswarm.errors import InputError
from hexswarm.formats.files import set_aside
from hexswarm.formats.plan import Plan
from hexswarm.wire.operator import Phase
from hexswarm_coordinator.supervision.state import Checkpoint

JOURNAL_NAME = "journal.log"
JOURNAL_VERSION = 1

_COMPACT_BYTES = 4 << 20
_FORMAT = b"hexswarm-journal "
_LABEL = b"%s%d\n" % (_FORMAT, JOURNAL_VERSION)


class Heading(Struct, frozen=True):
    mission_name: str
    plan: Plan


class Journal:
    """A context manager, which holds the file against any other process."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.heading: Heading | None = None
        self.latest: Checkpoint | None = None
        """All its checkpoints as one."""
        self._file: io.FileIO
        self._whole_bytes, self._compact_bytes = 0, _COMPACT_BYTES

    def __enter__(self) -> Self:
        self._open()
        try:
            self._read()
        except BaseException:
            self._file.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    @property
    def phase(self) -> Phase:
        return self.latest.state.phase if self.latest else Phase.ROLL_CALL

    def begin(self, heading: Heading) -> None:
        """Starts afresh. The record of a launch is never overwritten, but set aside."""
        if self.phase is not Phase.ROLL_CALL:
            set_aside(self.path)
            self._file.close()
            self._open()
        self._whole_bytes = 0
        self._write(_LABEL + _line(heading))
        self.heading, self.latest = heading, None

    def append(self, checkpoint: Checkpoint) -> None:
        """It is on disk when this returns."""
        self._write(_line(checkpoint))
        self.latest = checkpoint.after(self.latest)
        if self._whole_bytes > self._compact_bytes and self.heading:
            self._compact(_LABEL + _line(self.heading) + _line(self.latest))

    def _compact(self, data: bytes) -> None:
        """The new file is whole, synced and locked before it takes the name."""
        self._compact_bytes = max(_COMPACT_BYTES, 4 * len(data))
        fresh = Journal(self.path.with_name(self.path.name + ".new"))
        fresh._open()
        fresh._write(data)
        try:
            fresh.path.replace(self.path)
            _sync_folder(self.path)
        except OSError as error:
            raise InputError(f"{self.path}: cannot be written: {error.strerror}") from error
        self._file.close()
        self._file, self._whole_bytes = fresh._file, len(data)

    def _open(self) -> None:
        import fcntl  # Here, so that the other commands load where there is none.

        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._file = self.path.open("a+b", buffering=0)
            _sync_folder(self.path)
        except OSError as error:
            raise InputError(f"{self.path}: cannot be written: {error.strerror}") from error
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            self._file.close()
            held = isinstance(error, BlockingIOError)
            cause = "another coordinator is running on it" if held else error.strerror
            raise InputError(f"{self.path}: cannot be locked: {cause}") from error

    def _read(self) -> None:
        self._file.seek(0)
        data = self._file.read()
        if data.startswith(_FORMAT) and b"\n" in data and not data.startswith(_LABEL):
            version = data[len(_FORMAT) : data.index(b"\n")][:10].decode(errors="replace")
            raise InputError(
                f"{self.path}: is a journal of version {version}, "
                f"and this hexswarm reads version {JOURNAL_VERSION}"
            )
        if not _LABEL.startswith(data[: len(_LABEL)]):
            raise InputError(f"{self.path}: is not a journal")
        self._whole_bytes = len(_LABEL)
        *lines, torn = data[len(_LABEL) :].split(b"\n")
        if lines and not torn and not _is_sound(lines[-1]):  # its end reached the disk first
            lines.pop()
        for number, line in enumerate(lines, start=2):
            try:
                self._take(line)
            except ValueError as error:
                raise InputError(f"{self.path}: line {number} is damaged: {error}") from error
            self._whole_bytes += len(line) + 1

    def _take(self, line: bytes) -> None:
        if not _is_sound(line):
            raise ValueError("its checksum is wrong")
        record = line.partition(b" ")[2]
        if self.heading is None:
            self.heading = msgspec.json.decode(record, type=Heading)
        else:
            self.latest = msgspec.json.decode(record, type=Checkpoint).after(self.latest)

    def _write(self, data: bytes) -> None:
        try:
            self._file.truncate(self._whole_bytes)
            rest = memoryview(data)
            while rest:
                rest = rest[self._file.write(rest) :]
            os.fsync(self._file.fileno())
        except OSError as error:
            raise InputError(f"{self.path}: cannot be written: {error.strerror}") from error
        self._whole_bytes += len(data)


def _sync_folder(path: Path) -> None:
    """Or a power cut could lose the file's name."""
    folder = os.open(path.parent, os.O_RDONLY)
    os.fsync(folder)
    os.close(folder)


def _line(record: Heading | Checkpoint) -> bytes:
    text = msgspec.json.encode(record)
    return b"%08x %s\n" % (zlib.crc32(text), text)


def _is_sound(line: bytes) -> bool:
    checksum, _, text = line.partition(b" ")
    return checksum == b"%08x" % zlib.crc32(text)
