"""Processes that fly a campaign's cases, on this machine or on Dask. Any of them may die."""

import contextlib
import logging
import multiprocessing
import os
import signal
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from concurrent import futures
from typing import TypeAlias

from hexswarm.errors import InputError
from hexswarm_sitl.sim.cases import Case
from hexswarm_sitl.sim.ledger import Entry
from hexswarm_sitl.sim.shards import cores

log = logging.getLogger(__name__)

Task: TypeAlias = Callable[[int, Case], Entry]
Workers: TypeAlias = Callable[[Task, Mapping[int, Case]], Iterator[Entry]]
"""Flies cases, by their numbers. The entries come in any order."""

_THREADS = "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"
_CONNECT_S = 10
_DEATHS = 3
"""A run that has taken so many workers with it counts as failed."""


@contextlib.contextmanager
def on_this_machine() -> Iterator[Workers]:
    """Each core has a pool of one, so that a worker which dies takes only its own run along."""
    os.environ.update(dict.fromkeys(_THREADS, "1"))
    idle = [_worker() for _ in range(cores())]

    def fly(task: Task, cases: Mapping[int, Case]) -> Iterator[Entry]:
        todo, deaths = list(reversed(list(cases))), Counter[int]()
        running: dict[futures.Future[Entry], tuple[int, futures.ProcessPoolExecutor]] = {}
        while todo or running:
            while todo and idle:
                number, worker = todo.pop(), idle.pop()
                try:
                    running[worker.submit(task, number, cases[number])] = number, worker
                except futures.BrokenExecutor:
                    todo.append(number)
                    idle.append(_worker())
            for future in futures.wait(running, return_when=futures.FIRST_COMPLETED).done:
                number, worker = running.pop(future)
                idle.append(worker)
                if not isinstance(future.exception(), futures.BrokenExecutor):
                    yield future.result()
                    continue
                deaths[number] += 1
                if deaths[number] < _DEATHS:
                    todo.append(number)
                else:
                    yield _fatal(number, cases[number])

    try:
        yield fly
    finally:
        for child in multiprocessing.active_children():
            child.kill()
            child.join()


@contextlib.contextmanager
def on_cluster(address: str) -> Iterator[Workers]:
    """Dask itself runs again what a dead worker had in hand."""
    try:
        import distributed
    except ImportError as error:
        raise InputError('--scheduler needs Dask: pip install ".[cluster]" in a clone') from error
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: no Dask scheduler answers: {error}") from error

    def fly(task: Task, cases: Mapping[int, Case]) -> Iterator[Entry]:
        sent = client.map(task, list(cases), list(cases.values()), key="chaos", pure=False)
        pending = dict(zip(sent, cases, strict=True))
        del sent  # a result that is still held would be flown again when its worker dies
        suspects = []
        for future in distributed.as_completed(pending, loop=client.loop):
            number = pending.pop(future)
            try:
                yield future.result()
            except distributed.KilledWorker:
                suspects.append(number)
            except ImportError as error:
                raise InputError(f"a worker cannot load hexswarm: {error}") from error
            except (futures.CancelledError, OSError) as error:
                raise InputError(f"--scheduler {address}: the scheduler has gone") from error
        # Dask blames all that a dead worker had in hand, so each is tried alone.
        for number in suspects:
            if len(cases) > 1:
                yield from fly(task, {number: cases[number]})
            else:
                yield _fatal(number, cases[number])

    with client:
        if not client.nthreads():
            log.warning("The scheduler has no worker yet. The campaign waits for one.")
        yield fly


def _worker() -> futures.ProcessPoolExecutor:
    """Its process starts with its first case. On Ctrl-C the parent ends it."""
    ignore = signal.SIGINT, signal.SIG_IGN
    context = multiprocessing.get_context("spawn")
    return futures.ProcessPoolExecutor(1, context, signal.signal, ignore)


def _fatal(number: int, case: Case) -> Entry:
    return Entry(number, "crashed", None, ["each worker that ran it has died"], case.options())
