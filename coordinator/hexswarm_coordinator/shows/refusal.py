"""A no to a show, with the changes that may be worth trying."""

from typing import TypeAlias

Ladder: TypeAlias = list[dict[str, object]]
"""Changes of one kind, the mildest first. A key is the plan's or a shape's. None leaves it out."""


class Refusal(Exception):
    def __init__(self, reason: str, ladders: list[Ladder], shape: int | None = None) -> None:
        super().__init__(reason)
        self.ladders, self.shape = ladders, shape
