"""The plan and its file. Positions are metres in the lattice frame, `z` above the launch site."""

from pathlib import Path
from typing import Annotated, Literal, TypeAlias

import msgspec
from msgspec import Meta, Struct

from hexswarm.errors import InputError
from hexswarm.formats.files import read_text, write_whole
from hexswarm.geometry.lattice import Cell, Point2, Point3
from hexswarm.geometry.orbit import Sequences

PLAN_FORMAT = "hexswarm-plan"
PLAN_VERSION = 1

Strategy: TypeAlias = Literal["flow", "add-subtract"]
Positive: TypeAlias = Annotated[float, Meta(gt=0, le=1e7)]
Polygon: TypeAlias = list[list[Point2]]
"""The outer ring, then the holes."""


class Frame(Struct, frozen=True):
    """Where cell [0,0] lies, and the turn counter-clockwise from east to the lattice's x."""

    geographic: bool
    origin: Point2
    """`[lon, lat]` if geographic, else `[x, y]` in metres."""
    rotation_deg: float


class Dropped(Struct, frozen=True):
    cell: Cell
    reason: str


class Fence(Struct, frozen=True):
    """Where drones may fly: inside `inside` (anywhere, if it is empty) and outside `keep_out`."""

    inside: list[Polygon] = []
    keep_out: list[Polygon] = []
    margin_m: float = 3.0
    """An agent holds this near the fence. Plans keep twice as far."""


class Plan(Struct, frozen=True, kw_only=True):
    format: str = PLAN_FORMAT
    version: int = PLAN_VERSION
    name: str = ""
    strategy: Strategy
    spacing_m: Positive
    range_m: Positive
    speed_mps: Positive
    altitude_m: Positive
    separation_m: Positive
    frame: Frame
    seeds: list[Point3]
    pads: list[Point2]
    """Spares included. In `flow`, the pads that no keyframe starts above are the spares'."""
    targets: list[Cell]
    dropped: list[Dropped] = []
    keyframes: list[list[Point3]] = []
    moves: list[list[Cell]] = []
    sequences: Sequences | None = None
    ribbons: list[list[Cell]] = []
    outline: list[Polygon] = []
    """The area, simplified, for maps."""
    fence: Fence | None = None
    no_landing: list[Polygon] | None = None
    """Where no drone should come down. None is the holes of an outline that is on the map."""
    rtk: bool = False
    """Each drone knows its place by itself, so there are no seeds."""

    @property
    def seed_ids(self) -> list[int]:
        """Bare radios count down from -1. Hovering seeds are aircraft, and follow the others."""
        if self.strategy == "flow":
            return [-1 - index for index in range(len(self.seeds))]
        return [len(self.pads) + 1 + index for index in range(len(self.seeds))]

    @property
    def aircraft(self) -> int:
        """How many aircraft it takes. They are numbered from 1."""
        return len(self.pads) + sum(seed > 0 for seed in self.seed_ids)

    def save(self, path: Path | str) -> None:
        write_whole(Path(path), msgspec.json.encode(self) + b"\n")


class _Label(Struct):
    format: object = None
    version: object = None


def is_plan(text: str) -> bool:
    """Whether this text says that it is a plan, sound or not."""
    try:
        return msgspec.json.decode(text, type=_Label).format == PLAN_FORMAT
    except (msgspec.DecodeError, RecursionError):
        return f'"{PLAN_FORMAT}"' in text[:200]


def load_plan(path: Path | str) -> Plan:
    text = read_text(Path(path))
    try:
        label = msgspec.json.decode(text, type=_Label)
        if label.format != PLAN_FORMAT:
            raise InputError(f'{path}: is not a plan: its "format" is not "{PLAN_FORMAT}"')
        if label.version != PLAN_VERSION:
            raise InputError(
                f"{path}: is a plan of version {label.version!r}, "
                f"and this hexswarm reads version {PLAN_VERSION}"
            )
        return msgspec.json.decode(text, type=Plan)
    except (msgspec.DecodeError, RecursionError) as error:
        raise InputError(f"{path}: is not a sound plan: {error}") from error
