"""The processes of a run. None outlives the launcher, however that ends."""

import contextlib
import os
import signal
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Self

from hexswarm.errors import InputError

_LAST_LINES = 3


class RunFailed(Exception):
    """The run cannot go on, for a reason that is no fault of the scenario."""


class Children:
    """All share a process group, whose leader kills it when its pipe from the launcher closes.

    That covers `kill -9` too. And Ctrl-C in a terminal reaches the launcher alone.
    """

    def __init__(self, logs: Path) -> None:
        self.logs = logs
        self._running: dict[str, subprocess.Popen[bytes]] = {}
        self._logged: set[str] = set()

    def __enter__(self) -> Self:
        try:
            self.logs.mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(f"{self.logs}: cannot be made: {error.strerror}") from error
        self._leader = subprocess.Popen(
            ["/bin/sh", "-c", "trap '' HUP INT TERM; read _; kill -s KILL 0"],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            process_group=0,
        )
        return self

    def __exit__(self, *_: object) -> None:
        for name in list(self._running):
            self.kill(name)
        self._leader.communicate()

    def __contains__(self, name: str) -> bool:
        return name in self._running

    def start(
        self,
        name: str,
        command: Sequence[object],
        *,
        folder: Path | None = None,
        variables: Mapping[str, str] | None = None,
        stdout: int | None = None,
        descriptors: Sequence[int] = (),
    ) -> None:
        """What it says goes to its log, after what its earlier starts in this run said."""
        try:
            with self._log(name).open("ab" if name in self._logged else "wb") as log:
                self._logged.add(name)
                self._running[name] = subprocess.Popen(
                    [str(word) for word in command],
                    cwd=folder,
                    env={**os.environ, **(variables or {})},
                    stdin=subprocess.DEVNULL,
                    stdout=log if stdout is None else stdout,
                    stderr=log,
                    pass_fds=descriptors,
                    process_group=self._leader.pid,
                )
        except OSError as error:
            raise InputError(f"{name} cannot be started: {error}") from error

    def kill(self, name: str) -> None:
        if process := self._running.pop(name, None):
            process.kill()
            process.wait()

    def pause(self, name: str, paused: bool) -> None:
        if process := self._running.get(name):
            process.send_signal(signal.SIGSTOP if paused else signal.SIGCONT)

    def stop(self, name: str, patience_s: float) -> None:
        """Asks first, so that it can close its files."""
        if process := self._running.get(name):
            process.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(patience_s)
        self.kill(name)

    def check(self) -> None:
        """Raises if one has ended unbidden."""
        for name, process in self._running.items():
            if (status := process.poll()) is None:
                continue
            lines = self._log(name).read_text(errors="replace").splitlines()[-_LAST_LINES:]
            if status == 2 and lines and lines[-1].startswith("Error: "):
                raise InputError(f"{name}: {lines[-1].removeprefix('Error: ')}")
            how = f"status {status}" if status >= 0 else f"signal {signal.strsignal(-status)}"
            words = " | ".join(line.strip() for line in lines) or "none"
            raise RunFailed(f"{name} died ({how}). Its last words, in {self._log(name)}: {words}")

    def _log(self, name: str) -> Path:
        return self.logs / f"{name}.log"
