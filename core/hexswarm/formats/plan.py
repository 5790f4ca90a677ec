"""The plan and its file. Positions are metres in the lattice frame, `z` above the launch site."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal, TypeAlias

import msgspec
import numpy as np
from msgspec import Meta, Struct

from hexswarm.errors import InputError
from hexswarm.formats.files import read_text, write_whole
from hexswarm.geometry.envelope import TOLERANCE_M, Envelope
from hexswarm.geometry.lattice import Cell, Floats, Point2, Point3, at_height, centres
from hexswarm.geometry.orbit import Sequences
from hexswarm.geometry.surface import FLAT, Heights, Surface, surface_of

PLAN_FORMAT = "hexswarm-plan"
PLAN_VERSION, SHAPES_VERSION, GROUND_VERSION = 1, 2, 3
"""A plan has the second only if it has several shapes, or one that is not flat, and the third only
with terrain or obstacles. So each release refuses what it would fly wrongly."""

_MOST_STEPS = 300

Strategy: TypeAlias = Literal["flow", "add-subtract"]
Positive: TypeAlias = Annotated[float, Meta(gt=0, le=1e7)]
Color: TypeAlias = Annotated[str, Meta(pattern=r"^#[0-9a-fA-F]{6}\Z")]
Polygon: TypeAlias = list[list[Point2]]
"""The outer ring, then the holes."""


class Frame(Struct, frozen=True, omit_defaults=True):
    """Where cell [0,0] lies, and the turn counter-clockwise from east to the lattice's x."""

    geographic: bool
    origin: Point2
    """`[lon, lat]` if geographic, else `[x, y]` in metres."""
    rotation_deg: float
    elevation_m: float | None = None
    """The height of `z = 0` in the terrain file."""


class Dropped(Struct, frozen=True):
    cell: Cell
    reason: str


class Fence(Struct, frozen=True):
    """Where drones may fly: inside `inside` (anywhere, if it is empty) and outside `keep_out`."""

    inside: list[Polygon] = []
    keep_out: list[Polygon] = []
    margin_m: float = 3.0
    """An agent holds this near the fence. Plans keep twice as far."""


HARD_MARGIN_M = 10.0
"""An autopilot aims to stop this far inside its own fence. ArduCopter overshoots by metres."""


class Obstacle(Struct, frozen=True):
    name: str
    polygons: list[Polygon]
    height_m: Positive | None
    """Above the ground. One without is never flown over."""


class Ground(Struct, frozen=True):
    """Between keyframes a drone follows `heights`: it is its level that changes evenly."""

    heights: Heights
    clearance_m: Positive
    max_slope_deg: Annotated[float, Meta(gt=0, lt=90)]
    """Of a pad."""
    obstacles: list[Obstacle] = []
    barred: list[Polygon] = []
    """More keep-out areas: where the ground is not known, and round what is not flown over."""


def whole_fence(fence: Fence | None, ground: Ground | None) -> Fence | None:
    """With what the ground bars."""
    if ground is None:
        return fence
    fence = fence or Fence()
    return Fence(fence.inside, fence.keep_out + ground.barred, fence.margin_m)


class Shape(Struct, frozen=True):
    points: list[Point3]
    hold_s: Annotated[float, Meta(ge=0, le=1e7)] = 0.0
    name: str = ""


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
    hold_s: Positive | None = None
    """The swarm stays this long in its last shape, and then flies home."""
    swap_s: Positive = 60.0
    """How long the crew is expected to take over a new battery."""
    shapes: list[Shape] = []
    """In place of `targets`. Some keyframe has a drone on every point of each, in this order."""
    ground: Ground | None = None
    """None is flat and bare."""
    colors: list[list[Color]] = []
    """For each shape, that of each target's light. Without any, the LEDs are left alone."""

    @property
    def surface(self) -> Surface:
        return surface_of(self.ground.heights) if self.ground else FLAT

    @property
    def whole_fence(self) -> Fence | None:
        return whole_fence(self.fence, self.ground)

    @property
    def envelope(self) -> Envelope:
        """As far as the plan decides it. The mission adds the wind and the source of position."""
        return Envelope(self.separation_m)

    @property
    def last_shape(self) -> int:
        return max(len(self.shapes) - 1, 0)

    def cells(self, shape: int = 0) -> list[Cell]:
        """The names of a shape's targets. A point of `shapes` is named `[shape, point]`."""
        if not self.shapes:
            return self.targets
        return [(shape, point) for point in range(len(self.shapes[shape].points))]

    def targets_m(self, shape: int = 0) -> Floats:
        """In the order of `cells`."""
        if self.shapes:
            return np.reshape(self.shapes[shape].points, (-1, 3)).astype(float)
        return self.surface.lifted(self.target_levels_m())

    def target_levels_m(self, shape: int = 0) -> Floats:
        """The same, with levels of `surface` for heights."""
        if self.shapes:
            return self.surface.levelled(self.targets_m(shape))
        return at_height(centres(self.targets, self.spacing_m), self.altitude_m)

    def keyframe_levels_m(self) -> Floats:
        return self.surface.levelled(np.array(self.keyframes, dtype=float))

    def routes_m(self, step_m: float = 2.0) -> Floats:
        """True positions all along, shaped (place, drone, xyz). On flat ground, the keyframes."""
        levels_m = self.keyframe_levels_m()
        if self.ground is None:
            return levels_m
        along_m = [levels_m[:1]]
        for start_m, end_m in pairwise(levels_m):
            steps = np.clip(np.linalg.norm(end_m - start_m, axis=1).max() / step_m, 1, _MOST_STEPS)
            along_m.append(np.linspace(start_m, end_m, int(steps) + 1)[1:])
        return self.surface.lifted(np.concatenate(along_m))

    @property
    def top_m(self) -> float:
        """The highest above the ground that a drone may be, on its way to any target."""
        levels_m = self.surface.levelled(self.all_targets_m())
        return float(levels_m[:, 2].max()) + self.surface.most_raised_m

    def all_targets_m(self) -> Floats:
        return np.vstack([self.targets_m(shape) for shape in range(self.last_shape + 1)])

    def shape_keyframes(self) -> list[int]:
        """Where each shape is formed. The list ends before a shape that no keyframe holds."""
        if not self.shapes:
            return [len(self.keyframes) - 1]
        found = [0]
        for shape in range(len(self.shapes)):
            later = range(found[-1] + 1, len(self.keyframes))
            holding = [k for k in later if _covers(self.keyframes[k], self.targets_m(shape))]
            if not holding:
                break
            found.append(holding[-1 if shape == self.last_shape else 0])
        return found[1:]

    def stay_s(self, shape: int) -> float | None:
        """How long a shape is held. None is until the operator ends it."""
        if shape == self.last_shape and (self.hold_s or not shape):
            return self.hold_s
        return self.shapes[shape].hold_s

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
        document = msgspec.to_builtins(self)
        if not self.shapes:
            del document["shapes"]
        if not self.ground:
            del document["ground"]
        if not self.colors:
            del document["colors"]
        write_whole(Path(path), msgspec.json.encode(document) + b"\n")


def _covers(keyframe: list[Point3], points_m: Floats) -> bool:
    drones_m = np.array(keyframe)
    return all(np.abs(drones_m - at_m).max(axis=1).min() <= TOLERANCE_M / 2 for at_m in points_m)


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
        if label.version not in (PLAN_VERSION, SHAPES_VERSION, GROUND_VERSION):
            raise InputError(
                f"{path}: is a plan of version {label.version!r}, "
                f"and this hexswarm reads versions {PLAN_VERSION} to {GROUND_VERSION}"
            )
        return msgspec.json.decode(text, type=Plan)
    except (msgspec.DecodeError, RecursionError) as error:
        raise InputError(f"{path}: is not a sound plan: {error}") from error
