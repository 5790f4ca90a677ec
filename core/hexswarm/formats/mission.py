"""Every setting of a mission, with its default. `docs/missions.md` says what each one does."""

from typing import Annotated, Literal, TypeAlias

from msgspec import Meta, Struct, field, structs

from hexswarm.formats.base_address import base_address
from hexswarm.formats.plan import Plan, Positive, Strategy
from hexswarm.geometry.envelope import Envelope

MAX_DRONES = 5000
MAX_SHAPES = 100
DRONES_PER_CHANNEL = 250
ASSUMED_ENDURANCE_S = 1200.0
"""If the mission does not say."""

NotNegative: TypeAlias = Annotated[float, Meta(ge=0, le=1e7)]
Share: TypeAlias = Annotated[float, Meta(ge=0, le=1)]
Tilt: TypeAlias = Annotated[float, Meta(ge=0, le=90)]
Up: TypeAlias = Literal["y", "z"]
Latitude: TypeAlias = Annotated[float, Meta(ge=-90, le=90)]
Longitude: TypeAlias = Annotated[float, Meta(ge=-180, le=180)]


class Section(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A table of the mission file. Keys named `file` or `*_file` are relative to that file."""


class AreaSettings(Section, frozen=True):
    file: str | None = None
    """An area, a cell file or a plan."""
    feature: str | int | None = None
    width_m: Positive | None = None
    at: tuple[Latitude, Longitude] | None = None
    background: str | None = None
    """The colour in a drawing that is no part of the shape, or `none`."""
    cut: list[str | int] | str | int | None = None
    """Features to cut out of the rest."""
    text: str | None = None
    """In place of a file."""
    font_file: str | None = None
    up: Up | None = None
    """The axis of a solid that points up. By default `y` in glTF, and else `z`."""
    color: str | None = None
    """Of the drones' lights: a name, `#rrggbb`, or `drawing` for its own at each target."""


class ShapeSettings(Section, frozen=True):
    """One of `[[shapes]]`. It has a file or a text."""

    file: str | None = None
    text: str | None = None
    width_m: Positive | None = None
    tilt_deg: Tilt | None = None
    hold_s: NotNegative | None = None
    font_file: str | None = None
    feature: str | int | None = None
    background: str | None = None
    up: Up | None = None
    color: str | None = None


class PlanSettings(Section, frozen=True):
    strategy: Strategy = "flow"
    spacing_m: Positive | None = None
    drones: Annotated[int, Meta(ge=1, le=MAX_DRONES)] | None = None
    spares: Annotated[int, Meta(ge=0, le=MAX_DRONES)] | None = None
    range_m: Positive | None = None
    speed_mps: Annotated[float, Meta(ge=0.5, le=10)] = 5.0
    altitude_m: Annotated[float, Meta(ge=5, le=500)] = 15.0
    separation_m: Positive = 2.0
    pad_spacing_m: Positive | None = None
    drone_radius_m: Positive = 0.35
    launch: tuple[float, float] | None = None
    """`[lat, lon]`, or `[x, y]` in metres for an area that is not on the map."""
    seeds: list[tuple[float, float, float]] | None = None
    """Surveyed, like `launch`, each followed by its height above the launch site."""
    allow_partial: bool = False
    far_seeds: Annotated[int, Meta(ge=0, le=5)] = 0
    hold_s: Positive | None = None
    swap_s: Positive | None = None
    tilt_deg: Tilt = 0.0

    @property
    def envelope(self) -> Envelope:
        return Envelope(self.separation_m)


class FenceSettings(Section, frozen=True):
    file: str | None = None
    keep_out_file: str | None = None
    margin_m: Positive = 3.0
    no_landing: str | None = None
    """`holes`, `none` or an area file. By default `holes` on the map, and else `none`."""


class GroundSettings(Section, frozen=True):
    terrain_file: str | None = None
    terrain_unit: Literal["m", "ft"] | None = None
    """Of its heights, where the file does not say or is wrong."""
    obstacles_file: str | None = None
    clearance_m: Annotated[float, Meta(ge=1, le=100)] = 5.0
    max_slope_deg: Annotated[float, Meta(gt=0, le=60)] = 15.0
    """Under a pad or a tripod."""


class Timers(Section, frozen=True):
    """The part of `[safety]` that goes into the brief, where a released agent takes no new key."""

    silence_s: Annotated[float, Meta(ge=3, le=60)] = 4.0
    lease_s: Annotated[float, Meta(ge=5, le=600)] = 20.0
    blind_s: Annotated[float, Meta(ge=2, le=600)] = 15.0
    roll_call_s: Positive = 90.0
    battery_reserve: Share = 0.2
    endurance_s: Positive | None = None
    """How long a full battery lasts in flight."""


class SafetySettings(Timers, frozen=True):
    max_wind_mps: Annotated[float, Meta(gt=0, le=50)] = 6.0

    @property
    def timers(self) -> Timers:
        return Timers(**{name: getattr(self, name) for name in Timers.__struct_fields__})


class BusSettings(Section, frozen=True):
    url: str = "mqtt://127.0.0.1:1883"
    ca_file: str | None = None
    password_file: str | None = None
    allow_plaintext: bool = False
    channels: Annotated[int, Meta(ge=1, le=MAX_DRONES)] | None = None
    """Wi-Fi channels, with the drones shared out evenly."""

    def channels_for(self, drones: int) -> int:
        return self.channels or -(-drones // DRONES_PER_CHANNEL)


class AutopilotSettings(Section, frozen=True):
    position: Literal["own", "swarm"] = "own"
    """`swarm`: it has no position source of its own, and flies on the agent's fix."""
    site: tuple[Latitude, Longitude] | None = None
    """Roughly where the swarm flies, if the area is not on the map."""
    fence: bool = True
    """Whether the agent loads a hard fence into it, in place of any that it has."""


class RadioSettings(Section, frozen=True):
    kind: Literal["uwb", "rtk"] = "uwb"
    """`rtk`: there are no ranging radios and no tripods."""
    drones: dict[int, int] = {}
    """The radio id of each drone whose radio does not have the drone's own id."""
    seeds: list[int] = []
    """The seeds' radio ids, in the plan's order."""
    data_channel: bool = True
    """Whether gossip may ride on the radios. Otherwise it goes over the bus."""
    calibration_file: str | None = None
    """What an earlier flight has learned about these radios."""
    survey: bool = False
    """The tripods stand only within a few metres of their points, and the swarm measures where."""


class RtkSettings(Section, frozen=True):
    source: str | None = None
    """Of RTK corrections: a base on a serial port or TCP, or an NTRIP caster."""
    user: str | None = None
    password_file: str | None = None

    def __post_init__(self) -> None:
        """Checked this early, so that a password in the URL never gets into a run's settings."""
        if self.source is not None:
            base_address(self.source)


class ConsoleSettings(Section, frozen=True):
    host: str = "127.0.0.1"
    port: Annotated[int, Meta(ge=0, le=65535)] = 0


class SimSettings(Section, frozen=True):
    """The defaults are those of the `field` world."""

    world: Literal["field", "lab"] = "field"
    range_noise_m: NotNegative = 0.05
    range_wander_m: NotNegative = 0.10
    range_bias_m: NotNegative = 0.15
    range_curve_m: Annotated[float, Meta(ge=-100, le=100)] = 0.25
    range_outliers: Share = 0.02
    range_short_outliers: Share = 0.004
    range_loss: Share = 0.10
    range_errors_file: str | None = None
    radio_airtime: bool = True
    wifi_message_us: NotNegative = 430.0
    seed_error_m: NotNegative = 0.05
    wind_mps: Annotated[float, Meta(ge=0, le=50)] = 3.0
    wind_from_deg: Annotated[float, Meta(ge=0, le=360)] | None = None
    drift_mps: NotNegative = 0.08
    gps_error_m: NotNegative = 3.0
    heading_error_deg: NotNegative = 2.0
    height_error_m: NotNegative = 0.3
    pad_error_m: NotNegative = 0.3
    bus_loss: Share = 0.01
    bus_delay_s: NotNegative = 0.05
    bus_duplicates: Share = 0.0
    site_elevation_m: Annotated[float, Meta(ge=-400, le=6000)] = 0.0
    swap_s: NotNegative = 60.0
    aim_faults: bool = False
    site_turn_deg: Annotated[float, Meta(ge=-180, le=180)] = 0.0
    site_shift_m: Annotated[float, Meta(ge=-1000, le=1000)] = 0.0


class Mission(Section, frozen=True):
    version: Literal[1] = 1
    name: Annotated[str, Meta(pattern=r"^[A-Za-z0-9_-]{1,40}\Z")] = "swarm"
    """Part of every topic, so that two swarms can share a broker."""
    area: AreaSettings = field(default_factory=AreaSettings)
    shapes: Annotated[list[ShapeSettings], Meta(max_length=MAX_SHAPES)] = []
    plan: PlanSettings = field(default_factory=PlanSettings)
    fence: FenceSettings = field(default_factory=FenceSettings)
    safety: SafetySettings = field(default_factory=SafetySettings)
    bus: BusSettings = field(default_factory=BusSettings)
    autopilot: AutopilotSettings = field(default_factory=AutopilotSettings)
    radio: RadioSettings = field(default_factory=RadioSettings)
    rtk: RtkSettings = field(default_factory=RtkSettings)
    console: ConsoleSettings = field(default_factory=ConsoleSettings)
    sim: SimSettings = field(default_factory=SimSettings)
    ground: GroundSettings = field(default_factory=GroundSettings)
    given: frozenset[str] = frozenset()
    """No setting, but the keys that were set: a value may equal its default and still be meant."""

    def envelope(self, plan: Plan | None) -> Envelope:
        envelope = structs.replace((plan or self.plan).envelope, wind_mps=self.safety.max_wind_mps)
        return envelope.on_our_fix() if self.autopilot.position == "swarm" else envelope
