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


class Cause(IntEnum):
    """Why a drone has left the plan of its own accord. Of several, the first counts."""

    PILOT = 1
    MOTORS_STOPPED = 2
    AUTOPILOT_LANDS = 3
    STALLED = 4
    UNFED = 5
    UNFIT = 6
    NO_LIFT = 7
    BATTERY = 8
    NO_FIX = 9
    ASTRAY = 10
    WIND = 11
    LEASE = 12
    NO_QUORUM = 13
    BLOCKED = 14
    FROZEN = 15
    THRUST = 16
    TOLD_TO_LAND = 17
    TOLD_TO_STOP = 18

    def __str__(self) -> str:
        return _CAUSES[self]


_CAUSES = {
    Cause.PILOT: "a pilot has taken it over",
    Cause.MOTORS_STOPPED: "its motors have stopped",
    Cause.AUTOPILOT_LANDS: "its autopilot has begun to land",
    Cause.STALLED: "its aircraft does not follow setpoints",
    Cause.UNFED: "it has no GNSS, and no range tied it to the seeds",
    Cause.UNFIT: "its autopilot's velocity says that it moves on the ground",
    Cause.NO_LIFT: "it did not take off",
    Cause.BATTERY: "its battery is down to the reserve",
    Cause.NO_FIX: "it was without a fix for too long",
    Cause.ASTRAY: "it cannot keep its place",
    Cause.WIND: "the wind is too strong",
    Cause.LEASE: "it was without the bus for its whole lease",
    Cause.NO_QUORUM: "it is cut off from the coordinator and from most of the swarm",
    Cause.BLOCKED: "its way home is blocked",
    Cause.FROZEN: "its agent was frozen until its failsafe began to sink",
    Cause.THRUST: "its autopilot says that it has lost thrust",
    Cause.TOLD_TO_LAND: "an operator told it to land",
    Cause.TOLD_TO_STOP: "an operator told it to stop its motors",
}


class Rule(IntEnum):
    """The safety filter's, in the order in which they act. A later one has the last word."""

    NONE = 0
    GENTLY = 1
    ASIDE = 2
    FENCE = 3
    DUCK = 4
    PART = 5
    GROUND = 6
    STILL = 7

    @property
    def yields(self) -> bool:
        """It takes the drone off its way, and does not just slow it down."""
        return self >= Rule.ASIDE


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
    def aloft(self) -> bool:
        return not self.on_pad and self is not DroneState.LANDED

    @property
    def hovering(self) -> bool:
        return self in (DroneState.HOLDING, DroneState.ARRIVED)

    @property
    def out(self) -> bool:
        """It will never fly a plan again."""
        return self >= DroneState.LANDING


class Beacon(Struct, frozen=True, array_like=True, gc=False):
    """For the drones that range to this one or wait for it. It goes by radio, or on the bus."""

    drone: Count
    run: Count
    version: Count
    stamp_ms: Count
    """When it was sent: on the bus by the sender's own clock, and by radio by the swarm's."""
    epoch: Count
    position_m: Vector
    velocity_mps: Vector
    fixed: bool
    """Whether an unbroken chain of anchors ties it to the seeds."""
    gradient: Count
    parked: bool
    acceleration_mps2: tuple[Number, Number] = (0.0, 0.0)
    error_m: Number | None = None
    """One sigma of its position, against its neighbours'."""
    hops: Count | None = None
    """From the nearest seed, over ranges that it has lately had."""
    offset_m: Number = 0.0
    """How much its radio adds to every range."""
    has_bus: bool = False
    alone_s: Count = 0
    """Since any drone that it knows of has heard the coordinator."""
    homing: bool = False
    """The swarm has given up waiting for the coordinator."""
    unsteered: bool = False
    """A pilot or its autopilot flies it, so it will make room for nobody."""
    digest: bytes = b""
    """Without the coordinator, how far other drones have come. By radio it goes by itself."""

    @property
    def topic(self) -> str:
        return topics.beacon(self.drone)


class Link(Struct, frozen=True, array_like=True, gc=False):
    """What a few seconds of ranges to one peer came to."""

    peer: int
    offset_m: Vector
    """From the peer to this drone, as both believed. A seed counts as on its surveyed point."""
    excess_m: Number
    """How much longer than that the raw ranges were."""


class Reception(Struct, frozen=True, array_like=True):
    """What its radio and its link really deliver."""

    peers: Count
    ranges_hz: Number
    hears_gossip: bool
    """On the radio's data channel."""
    delay_s: Number
    """To the broker and back."""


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
    """What it adds to its altimeter's reading."""
    battery: Number | None = None
    ranges_m: dict[int, Number] = {}
    """To the seeds, and to the drones that the beat asks it to watch, from where it is now."""
    problems: tuple[Problem, ...] = ()
    trouble: str = ""
    """Its `cause`, in words."""
    host: str = ""
    """Before launch, so that two agents with one id can be told apart."""
    dropped: Count = 0
    """Malformed, foreign, forged and stale messages."""
    reception: Reception | None = None
    links: tuple[Link, ...] = ()
    """Every few seconds, for the calibration."""
    jump_m: Number = 0.0
    """What its radio has come to add to every range, beyond its calibration."""
    warnings: tuple[str, ...] = ()
    """What the operator should know, though the drone flies on."""
    on_our_fix: bool = False
    """Its autopilot has no position of its own, so without the agent the wind takes it."""
    went_alone: bool = False
    """It has set off home without the coordinator, so it needs a new part to take orders again."""
    cause: Cause | None = None
    rule: Rule = Rule.NONE
    """The gravest that has acted since its last status."""
    wind_mps: Number | None = None
    """As its lean has lately shown it."""
    floats: bool = False
    """Its RTK solution is float."""
    step_m: tuple[Number, Number] = (0.0, 0.0)
    """By this its RTK position has stepped, and it has not followed."""
    identifying: bool = False
    follows_ground: bool = False
    """It has the brief's ground. An earlier release reads past that."""
    gnss_m: tuple[Number, Number] | None = None
    """Before launch, its place by plain GNSS, for the check of the site."""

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
