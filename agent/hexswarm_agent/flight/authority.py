"""Which orders count. An old, repeated or foreign message never launches or moves anything."""

import math

from hexswarm.geometry.dynamics import TICK_S
from hexswarm.geometry.envelope import ALONE_S
from hexswarm.wire.operator import COMMAND_LIFE_BEATS, Command
from hexswarm.wire.orders import TERM_BEATS, Beat, Order, Part
from hexswarm.wire.reports import BUS_TIMEOUT_S, Cause

_NO_BEAT = Beat(run=0, speaker=0, number=0, version=0, order=Order.WAIT)
_COORDINATOR_GONE_S = ALONE_S - 1
_RELAYED_LIFE_S = 2 * ALONE_S
_BEAT_AFTER_OUTAGE_S = 2 * BUS_TIMEOUT_S
"""Back on the bus, it waits this long for the order in force before it trusts its old one."""


class Authority:
    def __init__(self, drone: int, boot: int, now_s: float) -> None:
        self._drone, self._boot = drone, boot
        self.beat = _NO_BEAT
        self.version = 0
        """Of the part in hand."""
        self.launched = False
        """It has begun to take off, and answers to this run alone."""
        self.told_to_land = False
        self.called_off: Cause | None = None
        """By an operator, who has named this drone."""
        self.echo_s = now_s
        """When its own status last came back, which proves the bus both ways."""
        self.relayed_s = -math.inf
        """When a beat last came through a courier, which also proves that it is heard."""
        self.beat_s = self._heard_s = self._back_s = self._extended_s = -math.inf
        self.own_order: Order | None = None
        """What it has decided without the coordinator. It stands until the next part."""
        self._newest_version = 0
        self._launch_beat: int | None = None
        """The first that it heard after the roll call."""
        self._ended_runs: set[int] = set()
        """It has left these after their launch, so a recording of one must not launch it."""

    def hear_anything(self, now_s: float) -> None:
        if now_s - self._heard_s > BUS_TIMEOUT_S:
            self._back_s = now_s
        self._heard_s = now_s

    def hear_version(self, version: int) -> None:
        """A peer with a newer plan is proof that ours is void, even if the beat was missed."""
        self._newest_version = max(self._newest_version, version)

    def hear_beat(self, beat: Beat, now_s: float, *, landed: bool = False) -> bool:
        """Once it has `landed`, the roll call of another run begins its next flight."""
        last = self.beat
        if beat.run != last.run:
            is_free = beat.order is Order.WAIT if landed else not self.launched
            is_led = now_s - self.beat_s < _COORDINATOR_GONE_S
            if is_led or not is_free or beat.run in self._ended_runs:
                return False
            if landed or self._launch_beat is not None:
                self._ended_runs.add(last.run)
                self.launched, self.told_to_land, self.own_order = False, False, None
                self.called_off = None if landed else self.called_off
            self.version = self._newest_version = 0
            self._launch_beat = None
        else:
            same_term = beat.number // TERM_BEATS == last.number // TERM_BEATS
            if beat.number <= last.number or (same_term and beat.speaker != last.speaker):
                return False
        self.beat, self.beat_s = beat, now_s
        self.hear_version(beat.version)
        if self._launch_beat is None and beat.order is not Order.WAIT:
            self._launch_beat = beat.number
        return True

    def hear_part(self, part: Part) -> bool:
        """True if it is new, and meant for this start of this agent."""
        ours = (part.drone, part.boot, part.run) == (self._drone, self._boot, self.beat.run)
        if not ours or part.version <= self.version:
            return False
        self.version, self.own_order = part.version, None
        return True

    def hear_command(self, command: Command, now_s: float) -> None:
        """`land` is obeyed straight from the operator, so that it works without a coordinator.

        It holds on the ground too, where a coordinator that comes back knows nothing of it.
        """
        if command.verb != "land" or command.run != self.beat.run or self.beat is _NO_BEAT:
            return
        # In the roll call it is refused. But a silent coordinator may have journalled a launch.
        if self._launch_beat is not None or now_s - self.beat_s > _COORDINATOR_GONE_S:
            oldest = max(self._launch_beat or 0, self.beat.number - COMMAND_LIFE_BEATS)
            self.told_to_land |= command.beat >= oldest

    @property
    def replaced(self) -> bool:
        return self._drone in self.beat.lost

    def has_bus(self, now_s: float) -> bool:
        return now_s - self._heard_s <= BUS_TIMEOUT_S

    def is_heard(self, now_s: float) -> bool:
        return now_s - self.echo_s < 2 * BUS_TIMEOUT_S

    def missed(self, now_s: float) -> frozenset[int] | None:
        """The drones that the coordinator does not hear, if it has just said so."""
        beat = self.beat
        return beat.missing | beat.lost if now_s - self.beat_s < _COORDINATOR_GONE_S else None

    def untouched_s(self, now_s: float) -> float:
        """How much of its lease has gone."""
        return now_s - max(self.echo_s, self.relayed_s, self._extended_s)

    def extend_lease(self) -> None:
        """By a tick in which the whole swarm is alone, and can go home."""
        self._extended_s = max(self.echo_s, self.relayed_s, self._extended_s) + TICK_S

    def go_alone(self, order: Order, version: int) -> None:
        self.own_order, self.version = order, version

    def order(self, now_s: float) -> Order:
        """What the part in hand may do now. The last order stands while the coordinator is away."""
        if self.told_to_land or self.beat.order is Order.LAND:
            return Order.LAND
        if self.own_order is not None:
            return self.own_order
        informed = self.beat_s >= self._back_s or now_s - self._back_s > _BEAT_AFTER_OUTAGE_S
        current = self.beat.version == self.version == self._newest_version
        in_touch = (informed and self.has_bus(now_s)) or now_s - self.relayed_s < _RELAYED_LIFE_S
        return self.beat.order if current and in_touch else Order.HOLD

    def launch(self, now_s: float) -> bool:
        """If it may take off."""
        is_its_turn = self.beat.scout in (0, self._drone) and not (self.replaced or self.called_off)
        is_told = now_s - self.beat_s < BUS_TIMEOUT_S and self.order(now_s) is Order.CLIMB
        self.launched = is_its_turn and is_told
        return self.launched
