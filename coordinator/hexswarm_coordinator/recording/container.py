"""A recording as an MCAP file.

In flight it only grows, by whole chunks, so a kill can spoil no more than the chunk in hand, and
the next coordinator appends at once. Afterwards it is written anew: with large chunks, which
compress better, and with the index that lets Foxglove seek.
"""

import heapq
import io
import struct
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

import msgspec
from mcap.exceptions import McapError
from mcap.records import Attachment, Chunk, Footer, McapRecord, Message, Metadata
from mcap.stream_reader import StreamReader, breakup_chunk
from mcap.writer import Writer
from zstandard import ZstdError

from hexswarm.errors import InputError
from hexswarm.formats.files import write_whole
from hexswarm_coordinator.recording.foxglove import json_schema
from hexswarm_coordinator.recording.messages import SCHEMAS, Entry

RECORDING_FORMAT = "hexswarm-recording"
RECORDING_VERSION = 1
PLAN_FILE, SUMMARY_FILE = "plan.json", "summary.json"

_TOPICS = dict(enumerate(SCHEMAS, start=1))
_CHANNELS = {topic: channel for channel, topic in _TOPICS.items()}
_DAMAGE = (McapError, ZstdError, struct.error, ValueError, OverflowError, MemoryError, RuntimeError)
"""All the ways in which the library meets bytes that are cut short or garbled."""


@dataclass
class Contents:
    """What a pass over a recording has found, other than its messages."""

    files: dict[str, bytes] = field(default_factory=dict)
    last_s: float = 0.0
    whole_bytes: int = 0
    """Up to here it is sound, and more can be appended."""
    is_finished: bool = False


class Appender:
    def __init__(self, file: BinaryIO, files: Mapping[str, bytes] | None = None) -> None:
        """With `files` to attach, it begins a recording. Without, it carries one on."""
        self._writer = writer = Writer(file)
        if files is not None:
            writer.start()
            writer.add_metadata(RECORDING_FORMAT, {"version": str(RECORDING_VERSION)})
            for name, data in files.items():
                writer.add_attachment(0, 0, name, "application/json", data)
        # MCAP allows these to be repeated, if they are the same each time.
        schemas = {
            name: writer.register_schema(name, "jsonschema", msgspec.json.encode(json_schema(kind)))
            for name, kind in dict(SCHEMAS.values()).items()
        }
        for topic, (name, _) in SCHEMAS.items():
            writer.register_channel(topic, "json", schemas[name])

    def append(self, entries: Iterable[Entry]) -> None:
        """When it returns, they are with the operating system."""
        for at_s, topic, json in entries:
            at_ns = round(at_s * 1e9)
            self._writer.add_message(_CHANNELS[topic], at_ns, json, at_ns)
        self._writer.flush()  # type: ignore[no-untyped-call]

    def finish(self) -> None:
        self._writer.finish()  # type: ignore[no-untyped-call]


def read_entries(path: Path, contents: Contents) -> Iterator[Entry]:
    """As far as the file is sound. Fills in `contents` as it goes."""
    try:
        with path.open("rb") as file:
            records = _sound_records(file)
            _check_label(path, records)
            for record, end in records:
                contents.is_finished = isinstance(record, Footer)
                if isinstance(record, Attachment):
                    contents.files[record.name] = record.data
                    contents.whole_bytes = end
                elif isinstance(record, Message) and record.channel_id in _TOPICS:
                    contents.last_s, contents.whole_bytes = record.log_time / 1e9, end
                    yield Entry(contents.last_s, _TOPICS[record.channel_id], record.data)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error


def survey(path: Path) -> Contents:
    contents = Contents()
    for _ in read_entries(path, contents):
        pass
    return contents


def seal(path: Path, more: Iterable[Entry] = (), files: Mapping[str, bytes] | None = None) -> None:
    """Writes it anew as a finished file, with `more`, which must be in time order, merged in."""
    sealed = io.BytesIO()
    appender = Appender(sealed, {**survey(path).files, **(files or {})})
    appender.append(heapq.merge(read_entries(path, Contents()), more, key=lambda entry: entry.at_s))
    appender.finish()
    write_whole(path, sealed.getvalue())


def _sound_records(file: BinaryIO) -> Iterator[tuple[McapRecord, int]]:
    """Each with the offset at which it, or the chunk that holds it, ends."""
    try:
        for record in StreamReader(file, emit_chunks=True).records:
            held = breakup_chunk(record, True) if isinstance(record, Chunk) else [record]
            yield from ((one, file.tell()) for one in held)
    except _DAMAGE:
        return


def _check_label(path: Path, records: Iterator[tuple[McapRecord, int]]) -> None:
    if next(records, None) is None:
        raise InputError(f"{path}: is not a recording: it is no MCAP file")
    label, _ = next(records, (None, 0))
    if not (isinstance(label, Metadata) and label.name == RECORDING_FORMAT):
        raise InputError(f"{path}: is an MCAP file, but not as hexswarm wrote it")
    if (version := label.metadata.get("version")) != str(RECORDING_VERSION):
        raise InputError(
            f"{path}: is a recording of version {version}, "
            f"and this hexswarm reads version {RECORDING_VERSION}"
        )
