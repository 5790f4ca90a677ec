"""What `doctor` asks of an aircraft on the ground, and what it is told."""

from typing import Annotated, Literal, TypeAlias

from msgspec import Meta, Struct

from hexswarm.wire.reports import Count, Number

CHECKUP = "operator/checkup"

Frame: TypeAlias = Literal["quad-x", "quad-plus", "hexa-x", "hexa-plus", "octa-x", "octa-plus"]
Grade: TypeAlias = Literal["ok", "later", "note", "fault"]
"""`later` needs the open sky or a coordinator. With a `note` it may fly, and with a `fault` not."""


def chart_topic(drone: int | str) -> str:
    return f"drone/{drone}/chart"


class Answers(Struct, frozen=True, kw_only=True):
    """What only a person can know."""

    pack_volts: Annotated[float, Meta(ge=8, le=80)] | None = None
    pack_mah: Annotated[int, Meta(ge=100, le=1_000_000)] | None = None
    battery_monitor: Annotated[int, Meta(ge=1, le=127)] | None = None
    frame: Frame | None = None
    level: bool | None = None


class Finding(Struct, frozen=True):
    check: str
    grade: Grade
    detail: str


class Change(Struct, frozen=True):
    """Of a parameter, by this autopilot's name for it and in its units."""

    name: str
    old: float
    new: float
    why: str
    read_back: float | None = None


class Peer(Struct, frozen=True):
    radio: int
    owner: str
    range_m: Number
    rate_hz: Number
    loss: Number | None
    """The share of frames that lack it. None where a frame has only some peers anyway."""


class Checkup(Struct, frozen=True, array_like=True):
    """It names no parameter and no value, so it can make a drone do only what that has offered."""

    nonce: Count
    """A new one begins a new examination."""
    drones: list[int] = []
    """Or else all."""
    answers: Answers = Answers()
    tickets: dict[int, int] = {}
    """Each of these drones is to do what its chart with that ticket has said."""

    @property
    def topic(self) -> str:
        return CHECKUP


class Chart(Struct, frozen=True, kw_only=True):
    drone: Count
    nonce: Count
    ready: bool = False
    """Until then it is still at work, and the rest says nothing."""
    answers: Answers = Answers()
    findings: list[Finding] = []
    radio_mode: str = ""
    peers: list[Peer] = []
    """The nearest."""
    questions: list[str] = []
    """The fields of `Answers` that it lacks."""
    changes: list[Change] = []
    calibrates: bool = False
    reboots: bool = False
    ticket: Count = 0
    """Good for these changes, once. Zero if there is nothing to do."""
    written: list[Change] = []

    @property
    def topic(self) -> str:
        return chart_topic(self.drone)

    @property
    def ok(self) -> bool:
        return self.ready and all(finding.grade != "fault" for finding in self.findings)
