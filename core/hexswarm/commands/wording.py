"""Lists of drones, for people."""

from collections.abc import Iterable
from itertools import groupby


def numbers(drones: Iterable[int]) -> str:
    """As `1 to 3, 5, 6`."""
    words: list[str] = []
    for _, pairs in groupby(enumerate(sorted(drones)), lambda pair: pair[1] - pair[0]):
        run = [drone for _, drone in pairs]
        words += [f"{run[0]} to {run[-1]}"] if len(run) > 2 else map(str, run)
    return ", ".join(words)
