"""A drone's install, packed from the code that runs here, so that the two cannot differ."""

import base64
import hashlib
import io
import tomllib
import zipfile
from collections.abc import Iterator
from importlib import resources
from importlib.resources.abc import Traversable

from hexswarm_coordinator.fleet.folder import template

_PACKAGES = ("hexswarm", "hexswarm_agent")
_WHEEL = "Wheel-Version: 1.0\nGenerator: hexswarm\nRoot-Is-Purelib: true\nTag: py3-none-any\n"


def agent_wheel() -> tuple[str, bytes]:
    """Its file name and its content. The same code gives the same bytes."""
    project = tomllib.loads(template("agent.toml"))["project"]
    stem = f"{project['name']}-{project['version']}"
    metadata = [
        "Metadata-Version: 2.1",
        f"Name: {project['name']}",
        f"Version: {project['version']}",
        f"Requires-Python: {project['requires-python']}",
        *(f"Requires-Dist: {library}" for library in project["dependencies"]),
    ]
    scripts = ["[console_scripts]", *(" = ".join(pair) for pair in project["scripts"].items())]
    files = dict(pair for name in _PACKAGES for pair in _files(resources.files(name), name))
    for name, lines in (("METADATA", metadata), ("entry_points.txt", scripts)):
        files[f"{stem}.dist-info/{name}"] = "\n".join([*lines, ""]).encode()
    files[f"{stem}.dist-info/WHEEL"] = _WHEEL.encode()
    record = f"{stem}.dist-info/RECORD"
    listed = "".join(f"{name},sha256={_digest(data)},{len(data)}\n" for name, data in files.items())
    files[record] = f"{listed}{record},,\n".encode()
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, data in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return f"{stem}-py3-none-any.whl", packed.getvalue()


def _files(folder: Traversable, prefix: str) -> Iterator[tuple[str, bytes]]:
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.name == "__pycache__" or entry.name.startswith("."):
            continue
        if entry.is_dir():
            yield from _files(entry, f"{prefix}/{entry.name}")
        else:
            yield f"{prefix}/{entry.name}", entry.read_bytes()


def _digest(data: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).rstrip(b"=").decode()
