"""Live progress on standard error: a bar in a terminal, and plain lines anywhere else."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

from hexswarm.wire.operator import Phase, Summary

log = logging.getLogger(__name__)

_LINE_EVERY_S = 20.0


@contextmanager
def progress_bar(total: float) -> Iterator[Callable[[float, str], None]]:
    """Gives a function that shows how much is done, with a few words. Logs scroll above it."""
    console = Console(stderr=True)
    columns = BarColumn(), TaskProgressColumn(), TextColumn("{task.description}", markup=False)
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task("", total=total)
        yield lambda done, words: bar.update(task, completed=done, description=words)


@contextmanager
def mission_progress() -> Iterator[Callable[[float, Summary | None], None]]:
    """Gives a function to call now and then with the time and the coordinator's last summary."""
    said: tuple[str, float] = ("", 0.0)
    in_terminal = Console(stderr=True).is_terminal

    def show(now_s: float, summary: Summary | None) -> None:
        nonlocal said
        words = _words(summary) if summary else "starting"
        done = summary.progress if summary else 0.0
        update(done, f"{now_s:.0f} s  {words}")
        if words != said[0] or (not in_terminal and now_s > said[1] + _LINE_EVERY_S):
            said = (words, now_s)
            log.info("%6.1f s  %3.0f%%  %s", now_s, 100 * done, words)

    with progress_bar(1.0) as update:
        yield show


def _words(summary: Summary) -> str:
    words = "holding" if summary.paused else str(summary.phase)
    if summary.phase is Phase.FLYING and summary.homeward:
        words += " home"
    return words + (f", plan {summary.version}" if summary.version > 1 else "")
