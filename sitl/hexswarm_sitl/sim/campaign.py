"""Many chaos runs: shared out to workers that may die, and kept in a ledger as they end."""

import contextlib
import functools
import gc
import hashlib
import logging
import multiprocessing
import signal
from collections.abc import Iterator, Sequence
from concurrent import futures
from importlib import metadata
from pathlib import Path
from typing import Protocol

import msgspec
from msgspec import Struct

import hexswarm
import hexswarm_agent
import hexswarm_coordinator
import hexswarm_sitl
from hexswarm.errors import InputError
from hexswarm.formats.mission import Mission
from hexswarm.formats.plan import Plan
from hexswarm_sitl.sim.chaos import draw_case, shortened, try_case
from hexswarm_sitl.sim.shards import cores

log = logging.getLogger(__name__)

LEDGER_FORMAT, LEDGER_VERSION = "hexswarm-chaos", 1

_CONNECT_S = 10
_DEATHS = 3
"""A run that has taken so many workers with it counts as failed."""


class Entry(Struct, frozen=True):
    """How one run ended."""

    seed: int
    outcome: str
    closest_m: float | None = None
    failures: list[str] = []
    options: list[str] = []
    """For a failure: the fewest that make `hexswarm sim` repeat it."""


class Job(Struct, frozen=True):
    plan: Plan
    mission: Mission
    code: str

    def __call__(self, seed: int) -> Entry:
        if code_digest() != self.code:
            raise InputError("a worker has another version of hexswarm, numpy or scipy than this")
        gc.set_threshold(50_000)  # as the command does, which a worker has not been started by
        logging.getLogger("hexswarm_sitl").setLevel(logging.ERROR)
        case = draw_case(self.plan, self.mission, seed)
        trial = try_case(self.plan, case)
        if trial.failures:
            case = shortened(self.plan, trial, self.mission)
        summary, options = trial.summary, case.options(self.mission) * bool(trial.failures)
        outcome, closest_m = (summary.outcome, summary.closest_m) if summary else ("crashed", None)
        return Entry(seed, outcome, closest_m, trial.failures, options)


class Workers(Protocol):
    def __call__(self, job: Job, seeds: Sequence[int]) -> Iterator[Entry]:
        """In any order."""


@functools.cache
def code_digest() -> str:
    """Of all that decides how a run goes."""
    digest = hashlib.blake2s(" ".join(map(metadata.version, ("numpy", "scipy"))).encode())
    for package in (hexswarm, hexswarm_agent, hexswarm_coordinator, hexswarm_sitl):
        for path in sorted(Path(package.__path__[0]).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def on_this_machine(job: Job, seeds: Sequence[int]) -> Iterator[Entry]:
    """Each core has a pool of one, so that a worker which dies takes only its own run along."""
    todo, deaths = list(reversed(seeds)), dict.fromkeys(seeds, 0)
    running: dict[futures.Future[Entry], tuple[int, futures.ProcessPoolExecutor]] = {}
    idle = [_worker() for _ in range(min(len(seeds), cores()))]
    try:
        while todo or running:
            while todo and idle:
                seed, worker = todo.pop(), idle.pop()
                try:
                    running[worker.submit(job, seed)] = seed, worker
                except futures.BrokenExecutor:
                    todo.append(seed)
                    idle.append(_worker())
            for future in futures.wait(running, return_when=futures.FIRST_COMPLETED).done:
                seed, worker = running.pop(future)
                idle.append(worker)
                if not isinstance(future.exception(), futures.BrokenExecutor):
                    yield future.result()
                    continue
                deaths[seed] += 1
                if deaths[seed] < _DEATHS:
                    todo.append(seed)
                else:
                    yield _fatal(job, seed)
    finally:
        for child in multiprocessing.active_children():
            child.kill()


def on_cluster(address: str) -> Workers:
    """Dask itself runs again what a dead worker had in hand."""
    try:
        import distributed
    except ImportError as error:
        raise InputError('--scheduler needs Dask: pip install ".[cluster]" in a clone') from error

    def run(job: Job, seeds: Sequence[int]) -> Iterator[Entry]:
        try:
            client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"--scheduler {address}: no Dask scheduler answers: {error}"
            ) from error
        with client:
            if not client.nthreads():
                log.warning("The scheduler has no worker yet. The campaign waits for one.")
            pending = dict(zip(client.map(job, seeds, key="chaos", pure=False), seeds, strict=True))
            for future in distributed.as_completed(pending, loop=client.loop):
                seed = pending.pop(future)  # or a worker's death would have it flown again
                try:
                    yield future.result()
                except distributed.KilledWorker:
                    yield _fatal(job, seed)
                except ImportError as error:
                    raise InputError(f"a worker cannot load hexswarm: {error}") from error
                except (futures.CancelledError, OSError) as error:
                    raise InputError(f"--scheduler {address}: the scheduler has gone") from error

    return run


class Ledger:
    """A line of JSON for each run, after one that names the format. Its name stands for the job."""

    def __init__(self, folder: Path, job: Job) -> None:
        settings = msgspec.structs.replace(job.mission, given=frozenset())
        asked = msgspec.json.encode([job.plan, settings, sorted(job.mission.given), job.code])
        self.path = folder / f"{hashlib.blake2s(asked, digest_size=8).hexdigest()}.jsonl"
        self.entries: dict[int, Entry] = {}
        with self._writing():
            folder.mkdir(parents=True, exist_ok=True)
            for line in self.path.read_bytes().splitlines() if self.path.exists() else ():
                with contextlib.suppress(msgspec.DecodeError):  # the heading, or a torn line
                    entry = msgspec.json.decode(line, type=Entry)
                    self.entries[entry.seed] = entry
        if not self.path.exists():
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


def _worker() -> futures.ProcessPoolExecutor:
    """On Ctrl-C the parent ends it."""
    ignore = signal.SIGINT, signal.SIG_IGN
    context = multiprocessing.get_context("spawn")
    return futures.ProcessPoolExecutor(1, context, signal.signal, ignore)


def _fatal(job: Job, seed: int) -> Entry:
    options = draw_case(job.plan, job.mission, seed).options(job.mission)
    return Entry(seed, "crashed", None, ["each worker that ran it has died"], options)
