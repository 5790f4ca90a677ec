"""What a drone is doing, and all that can change that.

An event that has no row in a state leaves it as it is. Nothing leads back from the last three
states, so a drone that has left the plan never rejoins it. The next flight has new `Modes`.
"""

from enum import Enum, auto

from hexswarm.wire.reports import DroneState as State


class Event(Enum):
    FINDS_PAD = auto()
    LOSES_PAD = auto()
    LAUNCHES = auto()
    LIFTS_OFF = auto()
    SEEKS_START = auto()
    STOPS = auto()
    SETS_OFF = auto()
    ARRIVES = auto()
    LEAVES = auto()
    """On an order, or for a cause of its own."""
    IS_TAKEN_OVER = auto()
    IS_HANDED_BACK = auto()
    DISARMS = auto()


_OUT = {Event.LEAVES: State.LANDING, Event.IS_TAKEN_OVER: State.PILOTED}
_DOWN = {Event.DISARMS: State.LANDED}
_ON_PLAN = {
    Event.SEEKS_START: State.CLIMBING,
    Event.STOPS: State.HOLDING,
    Event.SETS_OFF: State.FLYING,
    Event.ARRIVES: State.ARRIVED,
}
TRANSITIONS: dict[State, dict[Event, State]] = {
    State.WARMING: {Event.FINDS_PAD: State.READY} | _OUT,
    State.READY: {Event.LOSES_PAD: State.WARMING, Event.LAUNCHES: State.TAKING_OFF} | _OUT,
    State.TAKING_OFF: {Event.LIFTS_OFF: State.CLIMBING} | _OUT,
    **dict.fromkeys(_ON_PLAN.values(), _ON_PLAN | _OUT | _DOWN),
    State.LANDING: {Event.IS_TAKEN_OVER: State.PILOTED} | _DOWN,
    State.PILOTED: {Event.IS_HANDED_BACK: State.LANDING} | _DOWN,
    State.LANDED: {},
}


class Modes:
    def __init__(self) -> None:
        self.state = State.WARMING

    def on(self, event: Event) -> bool:
        """Returns whether that has changed the state."""
        before, self.state = self.state, TRANSITIONS[self.state].get(event, self.state)
        return self.state is not before
