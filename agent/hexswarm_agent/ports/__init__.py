"""What an agent senses and what it asks of its aircraft. Drivers and simulators meet it here.

Times are on the agent's own monotonic clock.
"""

from collections.abc import Mapping
from enum import Enum, auto
from typing import TypeAlias

from msgspec import Struct

from hexswarm.geometry.lattice import Point2, Point3
from hexswarm.wire.checks import Problem

TELEMETRY_LIFE_S = 0.7
LIFTING_MPS = 0.15
LIFTED_M = 0.3
"""From this height a setpoint may take over from the autopilot's take-off."""


class Mode(Enum):
    GUIDED = auto()
    LAND = auto()
    OTHER = auto()
    """In the air, this means that a pilot has the aircraft."""


class Solution(Struct, frozen=True):
    """Where an RTK receiver puts the aircraft, at the time of the velocity.

    It is the receiver's own, and not the autopilot's estimate, so a step in it is a sharp one.
    """

    latitude_deg: float
    longitude_deg: float
    fixed: bool = True
    """Good to centimetres. Otherwise it is float, and wanders by decimetres."""
    height_m: float | None = None
    """Above where it stood before take-off, if it was fixed then and is now."""


class Ailment(Enum):
    THRUST = auto()
    """It sinks at full throttle. This stands until it is next armed."""
    MOTORS = auto()
    """They work against each other to hold its heading. This too stands."""
    VIBRATION = auto()
    """It holds its height only roughly."""
    POSITION = auto()
    """The autopilot doubts its own estimate."""
    OTHER = auto()


class Alert(Struct, frozen=True):
    """A warning of the autopilot's own."""

    ailment: Ailment
    words: str


class Telemetry(Struct, frozen=True, kw_only=True):
    """The newest that the autopilot has said. Vectors are east, north, up, by its own compass."""

    at_s: float
    """When the velocity was sampled."""
    velocity_mps: Point3
    height_m: float
    """Above where it stood before take-off."""
    local_m: Point2
    """From its own origin. It drifts and may jump, so it serves only seeds, and after a pause."""
    mode: Mode
    armed: bool
    airborne: bool
    """From the end of the take-off until touchdown."""
    battery: float | None
    """The share that is left, if the autopilot knows."""
    problems: tuple[Problem, ...] = ()
    """Why it should not or will not take off: link, estimator, parameters, a refusal's words."""
    warnings: tuple[str, ...] = ()
    """What the crew should know, though it may fly. The words of `alerts` are among them."""
    alerts: tuple[Alert, ...] = ()
    on_our_fix: bool = False
    """It navigates by the `Fix` that it is fed, so its velocity is no witness of its own."""
    solution: Solution | None = None
    """Only with `radio.kind = "rtk"`, and none from a receiver that is silent or uncorrected."""
    reclaimable: bool = False
    """It is in LAND only because its agent was silent, or because it lacked a position that it now
    has. `Fly` takes it back."""
    lean_mps2: Point2 | None = None
    """The level part of its thrust, if it tells its attitude."""
    plain_fix: Point2 | None = None
    """Its GNSS receiver's latitude and longitude, while it is not armed. Nothing steers by it."""

    @property
    def global_fix(self) -> Solution | None:
        """The solution, if it is fixed."""
        return self.solution if self.solution and self.solution.fixed else None

    def ails(self, ailment: Ailment) -> bool:
        return any(alert.ailment is ailment for alert in self.alerts)

    @property
    def lifted(self) -> bool:
        """It is off the ground, if only just."""
        return self.armed and (self.airborne or self.height_m > LIFTED_M)


class Scan(Struct, frozen=True):
    """One frame of the radio."""

    at_s: float
    ranges_m: Mapping[int, float]
    """By drone or seed id."""


Packet: TypeAlias = tuple[float, bytes]
"""When user data came from another radio, and what it was."""


class TakeOff(Struct, frozen=True):
    height_m: float


class Fly(Struct, frozen=True):
    velocity_mps: Point3
    acceleration_mps2: Point3


class Land(Struct, frozen=True):
    pass


class Stop(Struct, frozen=True):
    """The motors, at once, in any mode and at any height."""


class Identify(Struct, frozen=True):
    """Beep and blink."""


class Fix(Struct, frozen=True, kw_only=True):
    """The position that the agent offers its autopilot. It is made from ranges alone."""

    at_s: float
    east_m: float
    north_m: float
    """From `origin`, by true north."""
    error_m: float
    resets: int
    """Raised whenever the position steps, so that the aircraft does not chase the step."""
    origin: tuple[float, float] | None
    """Latitude and longitude, for an autopilot that has no origin of its own."""


Intent: TypeAlias = TakeOff | Fly | Land | Stop | Identify | None
"""Repeated every tick for as long as it is wanted. None leaves the aircraft alone."""
