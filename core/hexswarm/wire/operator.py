"""What passes between the coordinator and the people who watch and command it."""

import math
from enum import StrEnum
from typing import Literal, TypeAlias

from msgspec import Struct, field

from hexswarm.geometry.lattice import Cell, Point3
from hexswarm.wire import topics
from hexswarm.wire.calls import Call
from hexswarm.wire.checks import Problem
from hexswarm.wire.corrections import CorrectionsView
from hexswarm.wire.relay import Parcel
from hexswarm.wire.reports import Count
from hexswarm.wire.survey import SurveyView

Verb: TypeAlias = Literal[
    "status", "launch", "hold", "resume", "return", "land", "next", "clear",
    "stop", "identify", "recall", "descend",
]  # fmt: skip
"""`recall` and `descend` are `return` and `land` for some drones. They have names of their own,
since a release that ignored `Command.drones` would take them for everybody."""
Outcome: TypeAlias = Literal["formed", "partial", "aborted"]

COMMAND_LIFE_BEATS = 17
"""A command that quotes a beat older than this is stale."""


class Phase(StrEnum):
    ROLL_CALL = "roll call"
    PUSHING = "pushing"
    CLIMBING = "climbing"
    FLYING = "flying"
    FORMED = "formed"
    REPLANNING = "re-planning"
    LANDING = "landing"
    DONE = "done"


class Service(Struct, frozen=True):
    """A drone that the crew is to give a new battery."""

    pad: int
    """Counted from 1, in the plan's order."""
    drone: int


class Summary(Struct, frozen=True, kw_only=True):
    """The state of the mission as a whole."""

    run: Count
    beat: Count
    version: Count
    phase: Phase
    paused: bool
    """An operator's `hold` is in force."""
    homeward: bool
    progress: float
    """Of the way to the shape, or home, from 0 to 1."""
    time_left_s: float | None
    outcome: Outcome | None
    """What the mission would end as, if it ended now. None while that is open."""
    reason: str
    replans: int
    lost: list[int]
    cordoned: list[int] = field(name="fenced")
    dead_seeds: list[int]
    unfilled: list[Cell]
    shape: int = 0
    """Which of the plan's shapes the swarm is in, or bound for."""
    stay_left_s: float | None = None
    """Until it leaves that shape by itself."""
    relieving: bool = False
    """The shape stands, while spares take the cells of tired drones."""
    to_serve: list[Service] = []
    """The most urgent first. No drone launches or lands at or beside these pads."""
    wind_mps: float | None = None
    """The mean, as the aircraft in the air have lately felt it."""
    recalled: list[int] = []
    """An operator has called these home, and they do not take off again."""
    waiting: str = ""
    """What the swarm waits for, in words that follow "Waiting for"."""
    repairs: int = 0
    """The re-plans, but for the way home."""

    @property
    def topic(self) -> str:
        return topics.SUMMARY


class DroneView(Struct, frozen=True, kw_only=True):
    drone: int
    state: str
    """A `DroneState` in lower case, or `silent`."""
    position_m: Point3 | None = None
    """Its own estimate; or, of a silent one that is down, where it lies."""
    battery: float | None = None
    fixed: bool = False
    anchors: int = 0
    link_age_s: float | None = None
    waits_for: int | None = None
    acknowledged: bool = False
    """Whether it has confirmed the order in force."""
    problems: tuple[Problem, ...] = ()
    lost: str | None = None
    """Why it has left the mission."""
    warnings: tuple[str, ...] = ()
    rule: str = ""
    """The safety rule that has lately changed its setpoint: a `Rule` in lower case."""
    pad: int | None = None
    """The one that it stands on, counted from 1."""
    has_command: bool = False
    """Whether it has confirmed an order that was given since `Overview.command`."""
    identifying: bool = False
    color: str = ""
    """What its light is to show, as `#rrggbb`, if the plan has colours."""


class Event(Struct, frozen=True):
    number: int
    """Counts up from 0 for each start of the coordinator."""
    at_s: float
    kind: Literal["info", "command", "fault", "replan"]
    text: str


class CalibrationView(Struct, frozen=True, kw_only=True):
    """What the network of ranges says of the radios and the tripods."""

    offsets_m: dict[int, float]
    """How much each radio adds to a range of 10 m, by drone or seed id."""
    per_decade_m: float
    """How much longer any range is at ten times the distance."""
    seeds_off_m: dict[int, Point3]
    """From each tripod's surveyed point to where it stands."""
    misfit_m: float
    """What is typically left of a link's error."""

    def __str__(self) -> str:
        low_m, high_m = min(self.offsets_m.values()), max(self.offsets_m.values())
        words = f"radio offsets {low_m:+.2f} to {high_m:+.2f} m"
        words += f", {self.per_decade_m:+.2f} m for ten times the distance"
        if self.seeds_off_m:
            off_m, seed = max((math.hypot(*m), seed) for seed, m in self.seeds_off_m.items())
            words += f", tripods up to {off_m:.2f} m off (seed {-seed})"
        return f"{words}, links fit to {self.misfit_m:.2f} m"


class Overview(Struct, frozen=True, kw_only=True):
    """All that an operator sees."""

    at_s: float
    summary: Summary
    order: str
    """An `Order` in lower case."""
    has_bus: bool
    problems: list[Problem]
    """Before launch: what stands in its way."""
    height_spread_m: float
    """How far the drones' altimeters disagree, as far as ranges show it."""
    dropped: int
    """Malformed, foreign and stale messages, at the coordinator and all drones."""
    drones: list[DroneView]
    events: list[Event]
    """The latest."""
    calibration: CalibrationView | None = None
    corrections: CorrectionsView | None = None
    """If the coordinator passes RTK corrections on."""
    survey: SurveyView | None = None
    command: Verb | None = None
    """An operator's last to the whole swarm, from whichever console."""


class Command(Struct, frozen=True, array_like=True):
    run: Count
    beat: Count
    """A recent beat, as proof that the command is fresh."""
    nonce: Count
    """A repeat has the same one, and gets the same answer."""
    verb: Verb
    pad: Count = 0
    """For `clear`: the one that the crew has left, counted from 1."""
    drones: tuple[Count, ...] = ()
    """Whom it is for. Without any, `stop` and `identify` are for all."""
    calls: tuple[Call, ...] = ()
    """What the drones themselves go by, for `stop`, `identify` and `descend`."""
    parcels: tuple[Parcel, ...] = ()
    """The same, signed for the radio, if there is no coordinator to do that."""

    @property
    def topic(self) -> str:
        return topics.COMMAND


class Reply(Struct, frozen=True, array_like=True):
    nonce: Count
    refusals: list[str]
    """Empty if the command was accepted."""
    overview: Overview

    @property
    def topic(self) -> str:
        return topics.REPLY
