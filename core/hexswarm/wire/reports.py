"""What drones say."""

from enum import IntEnum
from typing import Annotated, TypeAlias

from msgspec import Meta, Struct

from hexswarm.wire import topics
from hexswarm.wire.checks import Problem

# The bounds also keep out NaN, which would poison every estimate that it touched.
Number: TypeAlias = Annotated[float, Meta(ge=-1e7, le=1e7)]
Vector: TypeAlias = tuple[Number, Number, Number]
Count: TypeAlias = Annotated[int, Meta(ge=0, le=1 << 53)]

BUS_TIMEOUT_S = 1.5
"""A party that has heard nothing for this long has lost the bus."""


class DroneState(IntEnum):
    WARMING = 0
    READY = 1
    TAKING_OFF = 2
    CLIMBING = 3
    HOLDING = 4
    FLYING = 5
    ARRIVED = 6
    LANDING = 7
    LANDED = 8
    PILOTED = 9

    @property
    def on_pad(self) -> bool:
        return self <= DroneState.READY

    @property
    def hovering(self) -> bool:
        return self in (DroneState.HOLDING, DroneState.ARRIVED)

    @property
    def out(self) -> bool:
        """It will never fly a plan again."""
        return self >= DroneState.LANDING


class Beacon(Struct, frozen=True, array_like=True, gc=False):
    """For the few drones that range to this one or wait for it."""

    drone: Count
    run: Count
    version: Count
    stamp_ms: Count
    """On the sender's own clock: it orders beacons, and shows how much later than usual one is."""
    epoch: Count
    position_m: Vector
    velocity_mps: Vector
    fixed: bool
    """Whether an unbroken chain of anchors ties it to the seeds."""
    gradient: Count
    parked: bool

    @property
    def topic(self) -> str:
        return topics.beacon(self.drone)


class Status(Struct, frozen=True, array_like=True, kw_only=True):
    """For the coordinator, and for drones that need this one's epoch only now and then."""

    drone: Count
    boot: Count
    """Random for each start of an agent."""
    run: Count
    version: Count
    stamp_ms: Count
    beat: Count
    """The last beat that it obeyed, which acknowledges that beat's order."""
    state: DroneState
    epoch: Count = 0
    position_m: Vector | None = None
    station_m: Vector | None = None
    """Where it holds or will stop. On the ground, its pad."""
    goal_m: Vector | None = None
    """Where its task ends, as far as it knows."""
    flown_m: Number = 0.0
    route_m: Number = 0.0
    fixed: bool = False
    anchors: Count = 0
    gradient: Count = 0
    waits_for: int | None = None
    height_error_m: Number = 0.0
    """How far ranges say that its altimeter is off."""
    battery: Number | None = None
    ranges_m: dict[int, Number] = {}
    """To the seeds, and to the drones that the beat asks it to watch."""
    problems: tuple[Problem, ...] = ()
    trouble: str = ""
    """Why it left the plan of its own accord."""
    host: str = ""
    """Before launch, so that two agents with one id can be told apart."""
    dropped: Count = 0
    """Malformed, foreign and stale messages."""

    @property
    def topic(self) -> str:
        return topics.status(self.drone)


class Gone(Struct, frozen=True, array_like=True):
    """An agent's last will. Only a hint: brokers differ in whether and when they send it."""

    drone: Count
    boot: Count

    @property
    def topic(self) -> str:
        return topics.gone(self.drone)
