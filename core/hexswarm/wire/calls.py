"""Orders that name one drone, and that it obeys without a coordinator."""

from enum import IntEnum

from msgspec import Struct

from hexswarm.wire.reports import Count

CALL_LIFE_S = 8.0
"""A call is void this long after the report that it quotes, by the drone's own clock."""


class Deed(IntEnum):
    IDENTIFY = 1
    LAND = 2
    STOP = 3


class Call(Struct, frozen=True, array_like=True):
    """It quotes one of the drone's own reports, and so cannot have been made any earlier."""

    drone: Count
    boot: Count
    """By radio, only the lowest 16 bits count."""
    stamp_ms: Count
    deed: Deed
