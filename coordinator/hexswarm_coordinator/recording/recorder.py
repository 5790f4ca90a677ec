"""Records a flight as it goes."""

import contextlib
import logging
import math
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Self

import msgspec

from hexswarm.errors import InputError
from hexswarm.formats.files import set_aside
from hexswarm.formats.plan import Plan
from hexswarm.wire.operator import Overview
from hexswarm_coordinator.recording.container import PLAN_FILE, Appender, Contents, seal, survey
from hexswarm_coordinator.recording.messages import (
    Entry,
    event_entry,
    overview_entries,
    site_entries,
)

log = logging.getLogger(__name__)

PERIOD_S = 0.5


class Recorder:
    """Carries on a recording of the same plan. Any other file at `path` is set aside.

    The recording's clock is `Overview.at_s`. If that starts again, the recording's goes on.
    """

    def __init__(self, path: Path | str, plan: Plan, *, virtual: bool = False) -> None:
        """The time of day of a `virtual` flight runs on from now, at the flight's pace."""
        self._virtual_unix_s = time.time() if virtual else None
        self._path, self._plan = Path(path), plan
        self._appender: Appender | None = None
        self._last_s = self._shift_s = 0.0
        self._written_unix_s = time.time()
        self._last_event = (-math.inf, 0)

    def __enter__(self) -> Self:
        # As read from a file, since a fresh plan may have 8 where a stored one has 8.0.
        stored = msgspec.json.decode(msgspec.json.encode(self._plan), type=Plan)
        files = {PLAN_FILE: msgspec.json.encode(stored)}
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            earlier = self._earlier(files)
            self._file = self._path.open("ab")
            if earlier:
                self._last_s, self._written_unix_s = earlier.last_s, self._path.stat().st_mtime
                self._file.truncate(earlier.whole_bytes)
                self._file.seek(earlier.whole_bytes)
                self._appender = Appender(self._file)
            else:
                self._appender = Appender(self._file, files)
                self._appender.append(site_entries(self._plan))
        except OSError as error:
            raise InputError(f"{self._path}: cannot be written: {error.strerror}") from error
        return self

    def __exit__(self, *_: object) -> None:
        with contextlib.suppress(OSError):  # `write` has reported it
            self._file.close()
        try:
            seal(self._path)
        except InputError as error:
            log.warning("The recording is left without an index: %s", error)

    def write(self, overview: Overview) -> None:
        """Call it every `PERIOD_S`, and after an event. A full disk ends only the recording."""
        if self._appender is None:
            return
        if overview.at_s + self._shift_s < self._last_s:
            away_s = max(time.time() - self._written_unix_s, PERIOD_S)
            self._shift_s, self._last_event = self._last_s + away_s - overview.at_s, (-math.inf, 0)
        at_s = overview.at_s + self._shift_s
        unix_s = time.time() if self._virtual_unix_s is None else self._virtual_unix_s + at_s
        entries = overview_entries(at_s, unix_s, overview)
        try:
            self._appender.append([*self._new_events(overview), *entries])
        except OSError as error:
            log.error("%s: the recording ends here: %s", self._path, error.strerror)
            self._appender = None
        self._last_s, self._written_unix_s = at_s, time.time()

    def _new_events(self, overview: Overview) -> Iterator[Entry]:
        for event in overview.events:
            if (event.at_s, event.number) > self._last_event:
                self._last_event = (event.at_s, event.number)
                at_s = max(event.at_s + self._shift_s, self._last_s)
                yield event_entry(at_s, event.kind, event.text)

    def _earlier(self, files: dict[str, bytes]) -> Contents | None:
        path = self._path
        if not path.is_file() or path.stat().st_size == 0:
            return None
        with contextlib.suppress(InputError):
            if (contents := survey(path)).files == files:
                return contents
        aside = set_aside(path)
        log.warning("%s was not a recording of this flight, and is now %s", path, aside)
        return None
