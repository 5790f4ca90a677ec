"""Reading users' text however it was saved, and writing files whole or not at all."""

import codecs
import contextlib
import itertools
import os
import re
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path

from hexswarm.errors import InputError

MAX_FILE_BYTES = 64 << 20

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Without a mark, the zero bytes of the first characters, which are ASCII, tell the encoding.
_ZEROS = (
    (re.compile(rb"[^\0]\0\0\0"), "utf-32-le"),
    (re.compile(rb"\0\0\0[^\0]"), "utf-32-be"),
    (re.compile(rb"[^\0]\0"), "utf-16-le"),
    (re.compile(rb"\0[^\0]"), "utf-16-be"),
)
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w-]+)""")


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {_cause(error)}") from error
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path}: is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
    return data


def read_text(path: Path) -> str:
    return decode(read_bytes(path), str(path))


def decode(data: bytes, source: str) -> str:
    """Text with Unix line ends, from any Unicode encoding or else from a legacy code page."""
    encoding = _encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"{source}: byte {error.start} is not valid {encoding}") from error
        text = _from_code_page(data)
    # Converters double the mark, and DOS tools end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    return next((encoding for zeros, encoding in _ZEROS if zeros.match(data)), "utf-8")


def _from_code_page(data: bytes) -> str:
    """The one that XML declares, or else Windows-1252."""
    declared = _XML_ENCODING.match(data)
    if declared and not declared[1].lower().startswith(b"utf"):
        with contextlib.suppress(LookupError, UnicodeError):
            return data.decode(declared[1].decode())
    # Numbers and keys are ASCII in every code page, so a wrong guess can only garble a name.
    return data.decode("cp1252", errors="replace")


def write_whole(path: Path, data: bytes | str | Iterator[bytes]) -> None:
    """Replace `path` in one step, so that a failure leaves what was there."""
    data = data.encode() if isinstance(data, str) else data
    content = [data] if isinstance(data, bytes) else data
    try:
        if path.exists() and not path.is_file():  # a device or pipe must not be replaced
            path.write_bytes(b"".join(content))
        else:
            _replace(Path(os.path.realpath(path)), content)  # a link stays a link
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be written: {_cause(error)}") from error


def _replace(path: Path, content: Iterable[bytes]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.parent / f".hexswarm-{os.urandom(8).hex()}.tmp"
    try:
        with draft.open("xb") as file:
            if path.exists():
                shutil.copymode(path, draft)
            file.writelines(content)
            file.flush()
            os.fsync(file.fileno())  # or a power cut could leave the new name on an empty file
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _cause(error: OSError | ValueError) -> str:
    """A path with a null character in it raises `ValueError`."""
    return getattr(error, "strerror", None) or str(error)


def set_aside(path: Path) -> Path | None:
    """Gives the file, if there is one, the first free name such as `journal.1.log`."""
    names = (path.with_stem(f"{path.stem}.{number}") for number in itertools.count(1))
    try:
        return path.rename(next(n for n in names if not n.exists())) if path.exists() else None
    except OSError as error:
        raise InputError(f"{path}: cannot be set aside: {error.strerror}") from error
