"""What the coordinator must not forget. The journal stores these as they are."""

from enum import StrEnum

from msgspec import Struct

from hexswarm.geometry.lattice import Cell, Point3
from hexswarm.wire.operator import Outcome, Phase
from hexswarm.wire.orders import Part


class Hazard(StrEnum):
    CORDONED = "fenced"
    """It may be in the air anywhere on its path, and should soon be down."""
    OBSTACLE = "obstacle"
    """It stays in the air."""
    SINKING = "sinking"
    """It is below the swarm, but may be in the way of a take-off."""
    DOWN = "down"


class Loss(Struct):
    reason: str
    hazard: Hazard
    path_m: list[Point3]
    """Where it may be. One point, once that is known."""
    adrift: bool = False
    """Its autopilot has no position, so once it is below the swarm the wind takes it."""


class Parked(Struct):
    """A drone that has landed on a pad in good order, and needs a new battery."""

    pad: int
    """By its index in the plan."""
    boot: int
    called: bool = False
    """The crew has been sent to it."""


class Rollout(Struct, frozen=True):
    """One version of the plan."""

    version: int = 0
    parts: dict[int, Part] = {}
    homeward: bool = False


class State(Struct):
    run: int
    term: int = 0
    phase: Phase = Phase.ROLL_CALL
    released: bool = False
    """Whether the present rollout has been told to go."""
    paused: bool = False
    homeward: bool = False
    outcome: Outcome | None = None
    reason: str = ""
    replans: int = 0
    progress_before: float = 0.0
    """What earlier versions had achieved."""
    unfilled: list[Cell] = []
    """The targets that no drone is bound for."""
    lost: dict[int, Loss] = {}
    dead_seeds: list[int] = []
    seeds_down: bool = False
    """Hovering seeds have been told to land, and then serve as plain radios."""
    key: str = ""
    """The secret under which gossip by radio is signed."""
    unheard_pads: list[int] = []
    """Nobody was heard on these at launch, so an aircraft that is switched off may stand there."""
    secret: str = ""
    """Signs the orders that drones pass on. Unlike `key`, no drone is told it."""
    shape: int = 0
    stayed_s: float = 0.0
    """In that shape. Rounded down, so that it seldom changes."""
    relieving: bool = False
    opened: bool = False
    """The shape is widened for relief."""
    retired: list[int] = []
    """Those that have ended their part of the present rollout on a pad."""
    parked: dict[int, Parked] = {}
    serving: list[int] = []
    """The pads that the crew has been sent to, and has not yet called clear."""
    recalled: list[int] = []
    """An operator has called these home. They take off again only with a new battery."""
    shuns_crew: bool = False
    """The swarm has waited long enough for them, and lands elsewhere."""
    repairs: int = 0
    """The re-plans, but for the way home."""
    tripods_m: dict[int, Point3] = {}
    """With `radio.survey`: those that the swarm flies by, where they were found."""


class Checkpoint(Struct, frozen=True):
    state: State
    rollout: Rollout | None = None
    """Only if it has changed."""

    def after(self, earlier: "Checkpoint | None") -> "Checkpoint":
        """The two as one, from which a coordinator can start again."""
        return Checkpoint(self.state, self.rollout or (earlier.rollout if earlier else None))
