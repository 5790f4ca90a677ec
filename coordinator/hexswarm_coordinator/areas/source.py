"""What a reader is given: one file, its only way to other files, and what the user asked for."""

import os
import posixpath
import re
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import Literal, Protocol
from urllib.parse import unquote

from hexswarm.formats.files import MAX_FILE_BYTES, decode, read_bytes
from hexswarm.geometry.lattice import Point2
from hexswarm_coordinator.areas.layer import OverLimit

_ELSEWHERE = re.compile(r"[a-zA-Z][a-zA-Z0-9+.-]*:|/")


@dataclass(frozen=True)
class Request:
    """The options of `read_area`."""

    feature: str | int | None = None
    cut: tuple[str | int, ...] = ()
    width_m: float | None = None
    at: Point2 | None = None
    background: str | None = None
    zones: Literal["keep-out", "obstacles"] | None = None
    """It is no area, and its points and lines count too."""


class Folder(Protocol):
    def read(self, name: str) -> bytes | None:
        """None unless a file of this relative name is inside."""


class Disk:
    """The folder of the file that the user named, with the folders below it."""

    def __init__(self, file: Path) -> None:
        self._file = file

    def read(self, name: str) -> bytes | None:
        # The named file may be a symbolic link, and its companions may point the same way.
        homes = (self._file.parent.resolve(), self._file.resolve().parent)
        try:
            path = (self._file.parent / name).resolve()
            inside = any(map(path.is_relative_to, homes)) and path.is_file()
        except (OSError, ValueError, RuntimeError):
            return None
        return read_bytes(path) if inside else None


@dataclass(frozen=True)
class Source:
    data: bytes
    name: str
    """Relative to the folder, with forward slashes."""
    folder: Folder
    request: Request

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix.lower()

    @property
    def title(self) -> str:
        """A file's name need not be valid Unicode, and a plan's must."""
        return os.fsencode(PurePosixPath(self.name).stem).decode(errors="replace")

    def text(self) -> str:
        return decode(self.data, self.name)

    def companion(self, suffix: str) -> bytes | None:
        """The file whose name differs only by this suffix."""
        stem = posixpath.splitext(self.name)[0]
        return self.folder.read(stem + suffix) or self.folder.read(stem + suffix.upper())


class Links:
    """Follows the links in a file, only inside its folder or archive, and only so far."""

    def __init__(self) -> None:
        self._bytes = 0

    def follow(self, source: Source, link: str) -> Source | None:
        link = unquote(link.strip()).replace("\\", "/")
        name = posixpath.normpath(posixpath.join(posixpath.dirname(source.name), link))
        if _ELSEWHERE.match(link) or name.split("/")[0] == "..":
            return None
        data = source.folder.read(name)
        self._bytes += len(data or b"")
        if self._bytes > MAX_FILE_BYTES:
            raise OverLimit(f"links to more than the limit of {MAX_FILE_BYTES >> 20} MiB")
        return replace(source, data=data, name=name) if data else None
