"""A broker in memory, behind Wi-Fi. It queues, loses, delays, doubles and so reorders messages."""

import random
from collections import defaultdict
from collections.abc import Callable, Set
from operator import itemgetter

from hexswarm.formats.mission import Mission
from hexswarm.geometry.dynamics import TICK_S
from hexswarm.wire.codec import Codec, Message
from hexswarm.wire.corrections import USUAL_BYTES_PER_S, USUAL_HZ
from hexswarm.wire.topics import BEAT
from hexswarm_sitl.world.wifi import Wifi

_CORRECTIONS_BYTES = round(USUAL_BYTES_PER_S / USUAL_HZ * 4 / 3)
"""In base64."""


class Client:
    def __init__(self, receive: Callable[[Message, float], None], drone: int = 0) -> None:
        """One that is no drone is wired."""
        self.receive, self.drone = receive, drone
        self.topics: Set[str] = frozenset()
        self.connected = True
        self.received = 0


class Network:
    def __init__(self, mission: Mission, wifi: Wifi, seed: int) -> None:
        self.up = True
        self.messages = self.bytes = 0
        self._codec, self._settings = Codec(mission.name), mission.sim
        self._wifi, self._corrected = wifi, mission.radio.kind == "rtk"
        self._corrections_s = 0.0
        self._random = random.Random(seed).random
        # Dicts for sets, because their order is the same in every run.
        self._subscribers: dict[str, dict[Client, None]] = defaultdict(dict)
        self._end_s = 0.0
        self._rising: dict[int, list[tuple[str, bytes, float]]] = defaultdict(list)
        """On their way to the broker, by the tick in which they reach it."""
        self._due: dict[int, list[tuple[Client, Message, float]]] = defaultdict(list)

    def subscribe(self, client: Client, topics: Set[str]) -> None:
        """To these alone. `+` may stand for a drone's id."""
        for topic in client.topics - topics:
            del self._subscribers[topic][client]
        for topic in topics - client.topics:
            self._subscribers[topic][client] = None
        client.topics = topics

    def publish(self, message: Message, now_s: float, drone: int = 0) -> None:
        if not self.up:
            return
        # Through real bytes, so that receivers get what the wire keeps and no more.
        payload = self._codec.encode(message)
        self.messages += 1
        self.bytes += len(payload)
        at_s = self._wifi.carry(drone, len(payload), now_s) if drone else now_s
        self._rising[self._tick_of(at_s)].append((message.topic, payload, at_s))

    def deliver(self, now_s: float) -> None:
        """All that arrives before the next tick."""
        tick = self._tick_of(now_s)
        if self._corrected and now_s >= self._corrections_s:
            self._carry_corrections(now_s)
        for topic, payload, at_s in sorted(self._rising.pop(tick, ()), key=itemgetter(2)):
            if self.up:
                self._fan_out(topic, payload, at_s)
        for client, message, at_s in self._due.pop(tick, ()):
            if client.connected and self.up:
                client.received += 1
                client.receive(message, at_s)
        self._end_s = now_s + TICK_S

    def _carry_corrections(self, now_s: float) -> None:
        """Only their airtime is simulated, as much of it as the budget allows for."""
        self._corrections_s += 1 / USUAL_HZ
        for client in self._subscribers[BEAT] if self.up else ():
            if client.drone and client.connected:
                self._wifi.carry(client.drone, _CORRECTIONS_BYTES, now_s)

    def _fan_out(self, topic: str, payload: bytes, at_s: float) -> None:
        clients = [*self._subscribers[topic], *self._subscribers[_any_drone(topic)]]
        message = self._codec.decode(topic, payload) if clients else None
        if message is None:
            return
        settings, draw, carry = self._settings, self._random, self._wifi.carry
        if settings.bus_duplicates:
            clients += [client for client in clients if draw() < settings.bus_duplicates]
        for client in clients:
            across_s = carry(client.drone, len(payload), at_s) if client.drone else at_s
            if draw() >= settings.bus_loss:
                due_s = across_s + draw() * settings.bus_delay_s
                self._due[self._tick_of(due_s)].append((client, message, due_s))

    def _tick_of(self, at_s: float) -> int:
        """The first that has not been delivered yet, at the earliest."""
        return int(max(at_s, self._end_s) / TICK_S + 1e-6)


def _any_drone(topic: str) -> str:
    return f"drone/+/{topic.rpartition('/')[2]}"
