"""One party's folder, which is written again only where it has changed."""

import os
from importlib import resources
from pathlib import Path

from hexswarm.errors import InputError
from hexswarm.formats.files import read_bytes


def template(name: str) -> str:
    return (resources.files(__package__) / "templates" / name).read_text()


class Folder:
    """Only its owner may enter it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.is_new, self.has_changed = not path.exists(), False

    def read(self, name: str) -> bytes | None:
        path = self.path / name
        return read_bytes(path) if path.exists() else None

    def write(self, name: str, content: bytes | str, *, secret: bool = False) -> None:
        """In one step. A secret is its owner's alone from its first byte."""
        data, path = content.encode() if isinstance(content, str) else content, self.path / name
        if self.read(name) == data:
            return
        draft, mode = path.with_name(f".{path.name}.new"), 0o600 if secret else 0o644
        try:
            self.path.mkdir(0o700, parents=True, exist_ok=True)
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.unlink(missing_ok=True)
            with open(draft, "xb", opener=lambda at, flags: os.open(at, flags, mode)) as file:
                file.write(data)
            draft.replace(path)
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}") from error
        self.has_changed = True
