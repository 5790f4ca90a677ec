"""A campaign's results on disk: a line of JSON for each run, after one that names the format."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import msgspec
from msgspec import Struct

from hexswarm.errors import InputError
from hexswarm_sitl.scenario.faults import Milestone

LEDGER_FORMAT, LEDGER_VERSION = "hexswarm-chaos", 1


class Entry(Struct, frozen=True):
    """How one run ended."""

    seed: int
    """Its number in the campaign. Unless that is a hunt, it is also the seed of its `sim`."""
    outcome: str
    closest_m: float | None = None
    failures: list[str] = []
    options: list[str] = []
    """For a failure: those that make `hexswarm sim` repeat it."""
    breached: bool = False
    """A judge has found a breach. Any other failure is an ending worse than the faults explain."""
    struck: list[str] = []
    """Its faults, with their victims and their seconds."""
    closest_pair: tuple[int, int] = (0, 0)
    closest_when: tuple[Milestone, float] = ("launch", 0.0)
    ended_s: float = 0.0


def read_ledger(path: Path) -> list[Entry]:
    entries = []
    for line in path.read_bytes().splitlines():
        with contextlib.suppress(msgspec.DecodeError):  # the heading, or a torn line
            entries.append(msgspec.json.decode(line, type=Entry))
    return entries


class Ledger:
    def __init__(self, path: Path) -> None:
        self.path = path
        with self._writing():
            path.parent.mkdir(parents=True, exist_ok=True)
            self.entries = {one.seed: one for one in read_ledger(path)} if path.exists() else {}
        if not path.exists():
            self._append({"format": LEDGER_FORMAT, "version": LEDGER_VERSION})

    def add(self, entry: Entry) -> None:
        self.entries[entry.seed] = entry
        self._append(entry)

    def _append(self, record: object) -> None:
        with self._writing(), self.path.open("a+b") as file:
            file.seek(max(file.tell() - 1, 0))
            torn = file.read() not in (b"", b"\n")
            file.write(b"\n" * torn + msgspec.json.encode(record) + b"\n")

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(f"{self.path}: cannot be written: {error.strerror}") from error
