"""Checks parsed JSON against a type, and names the place where it differs."""

from typing import TypeVar

import msgspec

from hexswarm_coordinator.areas.layer import Unreadable

T = TypeVar("T")


class Position(msgspec.Struct, array_like=True, gc=False):
    """Two numbers, in the format's own order. A height after them is ignored."""

    first: float
    second: float


def convert(value: object, kind: type[T], place: str) -> T:
    try:
        # Not strict: scripts write a cell as [2.0, 3.0], and spreadsheets put numbers in quotes.
        return msgspec.convert(value, kind, strict=False)
    except msgspec.ValidationError as error:
        cause, _, inner = str(error).partition(" - at `$")
        where = (place + inner.rstrip("`")).lstrip(".")
        raise Unreadable(f"{where}: {cause}" if where else cause) from error
    except UnicodeError as error:
        raise Unreadable(f"{place or 'a value'}: is not valid Unicode") from error
