"""What the coordinator tells the drones."""

from enum import IntEnum
from typing import Annotated, TypeAlias

from msgspec import Meta, Struct, field

from hexswarm.formats.mission import Latitude, Longitude, Timers
from hexswarm.formats.plan import Fence, Ground, Polygon, Positive
from hexswarm.geometry.envelope import Envelope
from hexswarm.geometry.grants import Tether, Wait, last_epoch
from hexswarm.geometry.orbit import Sequences
from hexswarm.geometry.surface import Surface, surface_of
from hexswarm.wire import topics
from hexswarm.wire.calls import Call
from hexswarm.wire.lights import DARK, Colour, Lights
from hexswarm.wire.reports import Count, Number, Vector

Circle: TypeAlias = tuple[Number, Number, Number]
"""`x`, `y` and a radius."""

KNOWN_GROUND_M = 12.0
"""A part names every taken pad that is this near to its route."""

TERM_BEATS = 1 << 24
"""Each start of the coordinator begins a new term, at the next multiple of this."""


class Order(IntEnum):
    WAIT = 0
    """Before launch."""
    HOLD = 1
    CLIMB = 2
    """Take off if need be, and climb to the start of the route."""
    GO = 3
    LAND = 4


class Beat(Struct, frozen=True, array_like=True):
    """The order in force."""

    run: Count
    """Random for each journal."""
    speaker: Count
    """Random for each start of a coordinator."""
    number: Count
    version: Count
    order: Order
    lost: frozenset[int] = frozenset()
    """These have been replaced, and must land."""
    cordoned: frozenset[int] = field(default=frozenset(), name="fenced")
    """These may still be in the air, so their space stays blocked."""
    watch: frozenset[int] = frozenset()
    """Report any range to these."""
    missing: frozenset[int] = frozenset()
    """These are overdue, and should report at once."""
    home: frozenset[int] = frozenset()
    """These have flown their part of this version and landed, and may be switched off."""
    scout: Count = 0
    """While the wind is not known, only this drone takes off."""
    crew: tuple[Circle, ...] = ()
    """People are here, so nobody comes down."""
    lights: Lights = Lights.NONE

    @property
    def topic(self) -> str:
        return topics.BEAT


class Calls(Struct, frozen=True, array_like=True):
    """From the console. Those of `ctl` come in its `Command`."""

    calls: tuple[Call, ...]

    @property
    def topic(self) -> str:
        return topics.CALLS


class HardFence(Struct, frozen=True, array_like=True):
    """For the autopilot, which keeps to it without the agent."""

    rings: tuple[tuple[tuple[int, int], ...], ...]
    """Latitudes and longitudes, in 1e-7 degrees. It stays inside the first, and out of the rest."""
    ceiling_m: Positive
    """Above where it takes off."""


class Brief(Struct, frozen=True, array_like=True):
    """What a drone needs to find out where it stands."""

    run: Count
    seeds_m: dict[int, Vector]
    """Where each stands on the ground."""
    pads_m: Annotated[list[tuple[Number, Number]], Meta(min_length=1)]
    rotation_deg: Number
    fence: Fence | None
    safety: Timers
    """From here alone, since a cordon must outlast the lease that the drone really has."""
    key: str = ""
    """The secret under which gossip by radio is signed."""
    origin: tuple[Latitude, Longitude] | None = None
    """Of cell [0,0]. For an area that is not on the map, roughly where the swarm flies."""
    rtk: bool = False
    """There are no ranging radios and no seeds."""
    no_landing: list[Polygon] = []
    altitude_m: Number = 0.0
    """The swarm's. A drone that makes for safe ground passes under it."""
    public_key: bytes = b""
    """The coordinator's, by which a drone knows orders that others pass on to it."""
    envelope: Envelope = Envelope()
    ground: Ground | None = None
    """Heights in parts, and in a status's `station_m` and `goal_m`, are levels of `surface`."""
    hard_fence: HardFence | None = None

    @property
    def surface(self) -> Surface:
        return surface_of(self.ground.heights if self.ground else None)

    @property
    def topic(self) -> str:
        return topics.BRIEF


class Stage(Struct, frozen=True, array_like=True):
    """The drones that are sure to be in range up to an epoch, and nearer to the seeds."""

    last_epoch: Count
    anchors: list[int]
    gradient: Count


class FlowTask(Struct, frozen=True, array_like=True, tag=0):
    route_m: Annotated[list[Vector], Meta(min_length=2)]
    stages: Annotated[list[Stage], Meta(min_length=1)]
    waits: list[Wait]
    tethers: list[Tether]
    cordons: list[Wait] = field(name="fences")
    """Waits on lost drones. Each holds for as long as the beat lists its peer as cordoned off."""

    def __post_init__(self) -> None:
        end = last_epoch(self.route_m)
        if not all(0 <= wait.leg < len(self.route_m) - 1 for wait in self.waits + self.cordons):
            raise ValueError("a wait is on a leg that the route does not have")
        for tether in self.tethers:
            inside = 0 <= tether.first_epoch < tether.last_epoch <= end
            if not inside or len(tether.peer_route_m) != len(self.route_m):
                raise ValueError("a tether does not fit the route")

    @property
    def start_m(self) -> Vector:
        return self.route_m[0]


class SequencesTask(Struct, frozen=True, array_like=True, tag=1):
    """`add-subtract`: the paper's sequences, and no path."""

    start_m: Vector
    spacing_m: Positive
    sequences: Sequences


class Ending(IntEnum):
    HOVER = 0
    OVER_PAD = 1
    """It lands there with all the others, on the order."""
    ON_PAD = 2
    """It has been relieved, and lands as soon as it is there."""


class WayHome(Struct, frozen=True, array_like=True):
    """What it takes to finish this version and get home without the coordinator."""

    members: bytes
    """Who flies this version: bit `n` of this little-endian number is for drone `n`."""
    time_s: Number
    """From the end of its task to the ground."""
    top_m: Number
    """The highest that any of them flies."""
    task: FlowTask | None = None
    """From the end of its task to above a pad, unless the task itself ends there."""

    @property
    def drones(self) -> list[int]:
        mask = int.from_bytes(self.members, "little")
        return [drone for drone in range(mask.bit_length()) if mask >> drone & 1]


class Part(Struct, frozen=True, array_like=True):
    """One drone's share of one version of the plan."""

    drone: Count
    boot: Count
    """Binds it to one start of one agent, so that no stored copy can launch a later one."""
    run: Count
    version: Count
    speed_mps: Positive
    seeds_m: dict[int, Vector]
    """The seeds that stand on the ground and can be trusted."""
    task: FlowTask | SequencesTask
    keep_off: list[Circle] = []
    """Round what lies on the ground near its route, in case it must land there."""
    gossip_by_radio: bool = False
    """All who fly this version hear gossip by radio, so the bus need not carry it."""
    ending: Ending = Ending.HOVER
    way_home: WayHome | None = None
    colour: Colour = DARK
    """Of its light, at its goal."""

    @property
    def topic(self) -> str:
        return topics.part(self.drone)


def goal_m(part: Part) -> Vector:
    """Of an `add-subtract` task, only the drone knows the goal, so this is its start."""
    return part.task.route_m[-1] if isinstance(part.task, FlowTask) else part.task.start_m


class Calibration(Struct, frozen=True, array_like=True):
    """What solving the whole network has shown, as far as one drone needs it."""

    drone: Count
    run: Count
    beat: Count
    offset_m: Number
    """Its own radio's. Each peer's comes with that peer's beacon."""
    per_decade_m: Number
    """How much longer any range is at ten times the distance."""
    height_error_m: Number
    shift_m: tuple[Number, Number]
    """To add to its position, once."""
    seeds: dict[int, tuple[Vector, Number]]
    """Where each tripod really stands, and its radio's offset."""

    @property
    def topic(self) -> str:
        return topics.calibration(self.drone)
