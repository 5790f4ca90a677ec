"""The result of a pre-flight check."""

from typing import Literal

from msgspec import Struct


class Problem(Struct, frozen=True, array_like=True):
    """A check that does not pass. `wait` may clear by itself; `person` will not."""

    check: str
    needs: Literal["wait", "person"]
    detail: str
