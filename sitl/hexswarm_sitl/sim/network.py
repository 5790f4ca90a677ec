"""A broker in memory, which loses, delays, doubles and so reorders messages."""

import random
from collections import defaultdict
from collections.abc import Callable, Set

from hexswarm.formats.mission import Mission
from hexswarm.geometry.dynamics import TICK_S
from hexswarm.wire.codec import Codec, Message


class Client:
    def __init__(self, receive: Callable[[Message, float], None]) -> None:
        self.receive = receive
        self.topics: Set[str] = frozenset()
        self.connected = True
        self.received = 0


class Network:
    def __init__(self, mission: Mission, seed: int) -> None:
        self.up = True
        self.messages = self.bytes = 0
        self._codec, self._settings = Codec(mission.name), mission.sim
        self._random = random.Random(seed).random
        # Dicts for sets, because their order is the same in every run.
        self._subscribers: dict[str, dict[Client, None]] = defaultdict(dict)
        self._tick = 0
        self._due: dict[int, list[tuple[Client, Message, float]]] = defaultdict(list)

    def subscribe(self, client: Client, topics: Set[str]) -> None:
        """To these alone. `+` may stand for a drone's id."""
        for topic in client.topics - topics:
            del self._subscribers[topic][client]
        for topic in topics - client.topics:
            self._subscribers[topic][client] = None
        client.topics = topics

    def publish(self, message: Message, now_s: float) -> None:
        if not self.up:
            return
        topic, payload = message.topic, self._codec.encode(message)
        self.messages += 1
        self.bytes += len(payload)
        clients = [*self._subscribers[topic], *self._subscribers[_any_drone(topic)]]
        # Through real bytes, so that receivers get what the wire keeps and no more.
        received = self._codec.decode(topic, payload) if clients else None
        if received is None:
            return
        settings, draw = self._settings, self._random
        if settings.bus_duplicates:
            clients += [client for client in clients if draw() < settings.bus_duplicates]
        loss, most_s, due, tick = settings.bus_loss, settings.bus_delay_s, self._due, self._tick
        for client in clients:
            if draw() >= loss:
                delay_s = draw() * most_s
                due[tick + int(delay_s / TICK_S)].append((client, received, now_s + delay_s))

    def deliver(self) -> None:
        """All that arrives before the next tick."""
        for client, message, at_s in self._due.pop(self._tick, ()):
            if client.connected and self.up:
                client.received += 1
                client.receive(message, at_s)
        self._tick += 1


def _any_drone(topic: str) -> str:
    return f"drone/+/{topic.rpartition('/')[2]}"
