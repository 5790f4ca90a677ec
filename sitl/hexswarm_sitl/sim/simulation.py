"""One run on virtual time. The same seed gives the same run."""

import copy
from collections.abc import Callable, Iterable
from functools import partial
from itertools import cycle

from hexswarm.formats.mission import Mission
from hexswarm.formats.plan import Plan
from hexswarm.geometry.dynamics import TICK_S
from hexswarm.wire.codec import Message
from hexswarm.wire.reports import Gone
from hexswarm_coordinator.calibration.keeping import known_radios
from hexswarm_coordinator.groundwork.navigation import as_flown, navigation_of
from hexswarm_coordinator.supervision.coordinator import TOPICS, Coordinator
from hexswarm_coordinator.supervision.state import Checkpoint
from hexswarm_sitl.judges.result import Run, Traffic
from hexswarm_sitl.scenario.faults import Fault
from hexswarm_sitl.scenario.operator import OPERATOR_KEY
from hexswarm_sitl.scenario.scenario import Scenario
from hexswarm_sitl.sim.network import Client, Network
from hexswarm_sitl.sim.shards import RemoteShard, Shard
from hexswarm_sitl.world.world import World, built_in_fleet, completed, stream

_LEAST_SHARD = 40


class Simulation:
    def __init__(
        self,
        plan: Plan,
        mission: Mission,
        *,
        seed: int = 0,
        faults: Iterable[Fault] = (),
        round_trip: bool = False,
        auto_launch: bool = True,
        cores: int = 1,
    ) -> None:
        """With more `cores` the run is the same, and quicker. Then only `run` may drive it."""
        self.now_s = 0.0
        plan, mission = as_flown(plan, mission), completed(mission, plan)
        self._plan, self._mission, self._auto_launch = plan, mission, auto_launch
        self._known = known_radios(mission.radio)
        self.fleet = built_in_fleet(plan, mission, seed)
        self.world = World(plan, mission, self.fleet, seed)
        self.network = Network(mission, self.world.wifi, seed)
        self.scenario = Scenario(
            self.world, mission, self, seed=seed, faults=faults, round_trip=round_trip
        )
        self.referee = self.scenario.referee
        self._nonces = stream(seed, "nonces")
        self._ticks = 0
        self._journal: Checkpoint | None = None
        others = min(cores, plan.aircraft // _LEAST_SHARD) - 1
        self._shards = [Shard(), *(RemoteShard() for _ in range(others))]
        self.agents = self._shards[0].agents
        """Those of this process."""
        self._boots: dict[int, int] = {}
        """Of the agents that run, in the order in which they act."""
        self._paused: dict[int, list[Message]] = {}
        """With what waits in each one's socket."""
        self.coordinator: Coordinator | None = None
        self._clients = {drone: Client(_ignore, drone) for drone in range(1, plan.aircraft + 1)}
        self._shard_of = dict(zip(self._clients, cycle(self._shards)))
        self._coordinator_client = Client(_ignore)
        self.network.subscribe(self._coordinator_client, TOPICS)
        self.run_coordinator(True)
        for drone in self._clients:
            self.run_agent(drone, True)

    def run(self, watch: Callable[["Simulation"], None] | None = None) -> Run:
        """To the end. `watch` is called after every tick."""
        try:
            while not self.referee.ending:
                self.step()
                if watch:
                    watch(self)
        finally:
            for shard in self._shards:
                shard.close()
        return self.result()

    def result(self) -> Run:
        network, most = self.network, max(self.received())
        return self.referee.result(Traffic(network.messages, network.bytes, most / self.now_s))

    def received(self) -> list[int]:
        """How many messages each agent has had."""
        return [client.received for client in self._clients.values()]

    def step(self) -> None:
        self._ticks += 1
        self.now_s = now_s = round(self._ticks * TICK_S, 6)
        fleet, network = self.fleet, self.network
        fleet.step(TICK_S)
        receptions = self.world.radios.listen(now_s, fleet.positions_m)
        acting = [drone for drone in self._boots if drone not in self._paused]
        for shard in reversed(self._shards):
            own = (drone for drone in acting if self._shard_of[drone] is shard)
            shard.begin(
                now_s, {d: (fleet.telemetry(d - 1, now_s), *receptions[d - 1]) for d in own}
            )
        checkpoint, orders = self.coordinator.step(now_s) if self.coordinator else (None, [])
        acts = {drone: act for shard in self._shards for drone, act in shard.finish().items()}
        for drone in acting:
            ((intent, messages, packet, fix), topics), client = acts[drone], self._clients[drone]
            if packet:
                self.world.radios.write(drone, packet, now_s)
            fleet.command(drone - 1, intent, fix)
            if topics is not None:
                network.subscribe(client, topics)
            self._send(messages, client)
        if checkpoint:
            self._journal = checkpoint.after(self._journal)
        self._send(orders, self._coordinator_client)
        for command in self.scenario.step(now_s):
            network.publish(command, now_s)
        network.deliver(now_s)

    def run_agent(self, drone: int, running: bool) -> None:
        client, shard = self._clients[drone], self._shard_of[drone]
        if running and drone not in self._boots:
            self._boots[drone] = self._nonce()
            data_channel = self._mission.radio.data_channel and not self._plan.rtk
            shard.start(drone, self._boots[drone], self.now_s, data_channel)
            client.receive = partial(shard.receive, drone)
        elif not running and drone in self._boots:
            shard.stop(drone)
            self._send([Gone(drone, self._boots.pop(drone))], client)
            self.network.subscribe(client, frozenset())
            client.receive = _ignore
            self._paused.pop(drone, None)

    def pause(self, drone: int, paused: bool) -> None:
        client, running = self._clients[drone], drone in self._boots
        if running and paused:
            waiting = self._paused.setdefault(drone, [])
            client.receive = lambda message, _: waiting.append(message)
        elif running:
            client.receive = partial(self._shard_of[drone].receive, drone)
            for message in self._paused.pop(drone, ()):
                client.receive(message, self.now_s)

    def mute(self, drone: int, muted: bool) -> None:
        self._clients[drone].connected = not muted

    def run_coordinator(self, running: bool) -> None:
        self.coordinator, self._coordinator_client.receive = None, _ignore
        if running:
            self.coordinator = Coordinator(
                self._plan,
                self._mission.safety,
                speaker=self._nonce(),
                secret=self._nonces.bytes(16).hex(),
                now_s=self.now_s,
                resume=copy.deepcopy(self._journal),
                auto_launch=self._auto_launch,
                known=self._known,
                operator_key=OPERATOR_KEY,
                navigation=navigation_of(self._mission, self._plan),
            )
            self._coordinator_client.receive = self.coordinator.receive

    def run_broker(self, running: bool) -> None:
        self.network.up = running

    def _send(self, messages: Iterable[Message], sender: Client) -> None:
        for message in messages:
            self.referee.hear(message, self.now_s)
            if sender.connected:
                self.network.publish(message, self.now_s, sender.drone)

    def _nonce(self) -> int:
        return int(self._nonces.integers(1, 1 << 32))


def _ignore(message: Message, now_s: float) -> None:
    """For a process that is not running."""
