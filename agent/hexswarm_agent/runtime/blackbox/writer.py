"""Takes ticks to the disk on a thread of its own, so that no disk can hold up a setpoint."""

import contextlib
import logging
import os
import queue
import threading
import time
from pathlib import Path
from typing import BinaryIO, Self

import msgspec
from msgspec.structs import replace

from hexswarm_agent.runtime.blackbox.files import SUFFIX, Heading, Packer

log = logging.getLogger(__name__)

MOST_FILE_BYTES, MOST_BYTES = 64 << 20, 256 << 20
"""The second is for all of one drone's files. The oldest make room."""
MOST_WAITING = 600
"""Ticks, which is two minutes. Beyond that they are dropped."""
RETRY_S = 5.0
_SYNC_S, _CLOSING_S = 1.0, 2.0


class Writer:
    def __init__(self, folder: Path, heading: Heading) -> None:
        self._folder, self._heading = folder, heading
        self._waiting: queue.Queue[bytes] = queue.Queue(MOST_WAITING)
        self._is_closing, self._in_good_order = threading.Event(), False
        self._thread = threading.Thread(target=self._run, name="black box", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        self._in_good_order = failure is None
        self._is_closing.set()
        self.put(b"")  # which wakes the thread
        self._thread.join(_CLOSING_S)

    def put(self, tick: bytes) -> None:
        with contextlib.suppress(queue.Full):
            self._waiting.put_nowait(tick)

    def _run(self) -> None:
        ticks: list[bytes] = []
        told = ""
        while True:
            try:
                with self._begin_file() as file:
                    if self._fill(file, ticks):
                        return
            except OSError as error:
                if (trouble := error.strerror or str(error)) != told:
                    log.error("The black box in %s is not kept: %s", self._folder, told := trouble)
                if self._is_closing.wait(RETRY_S):
                    return

    def _fill(self, file: BinaryIO, ticks: list[bytes]) -> bool:
        """Whether that was all. `ticks` keeps what could not be written, for the next file."""
        packer, synced_s = Packer(), time.monotonic()
        while file.tell() < MOST_FILE_BYTES:
            is_last = self._is_closing.is_set()
            if not (ticks or is_last):
                ticks.append(self._waiting.get())
            room = min(self._waiting.qsize(), MOST_WAITING - len(ticks))
            ticks += [self._waiting.get() for _ in range(room)]
            if block := list(filter(None, ticks)):
                file.write(packer.block(block))
                file.flush()
                self._heading = replace(self._heading, follows=Path(file.name).name)
            ticks.clear()
            if is_last and self._waiting.empty():
                file.write(packer.block([]) * self._in_good_order)
                return True
            if time.monotonic() > synced_s + _SYNC_S:  # a crash takes the computer's power too
                os.fsync(file.fileno())
                synced_s = time.monotonic()
        return False

    def _begin_file(self) -> BinaryIO:
        """Files are numbered, since a drone's computer may wake up on any date."""
        self._folder.mkdir(parents=True, exist_ok=True)
        stem = f"drone-{self._heading.drone}."
        named = (
            (path.stem.removeprefix(stem), path) for path in self._folder.glob(f"{stem}*{SUFFIX}")
        )
        paths = {int(number): path for number, path in named if number.isdecimal()}
        taken = MOST_FILE_BYTES
        for number in sorted(paths, reverse=True):
            taken += (size := paths[number].stat().st_size)
            if taken > MOST_BYTES or not size:
                paths[number].unlink()
        path = self._folder / f"{stem}{max(paths, default=0) + 1:04}{SUFFIX}"
        with path.open("xb") as file:
            file.write(msgspec.json.encode(self._heading) + b"\n")
        log.info("Black box: %s", path)
        return path.open("ab")
