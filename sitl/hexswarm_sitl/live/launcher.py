"""One run in real time. The launcher is the world, the network and the referee."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from msgspec.structs import replace

from hexswarm.errors import InputError
from hexswarm.formats.mission import BusSettings, Mission
from hexswarm.formats.plan import Plan
from hexswarm.formats.radio_ids import radio_owners
from hexswarm.geometry.dynamics import TICK_S
from hexswarm.runtime.broker import broker_for
from hexswarm.runtime.bus import Bus
from hexswarm.runtime.realtime import nonce, stop_on_signals
from hexswarm.wire.codec import Codec
from hexswarm.wire.operator import Phase, Summary
from hexswarm_sitl.judges.result import Run, Traffic
from hexswarm_sitl.live import folder as run_folder
from hexswarm_sitl.live.children import Children, RunFailed
from hexswarm_sitl.live.hangars import ArduPilot, BuiltIn, Hangar
from hexswarm_sitl.live.pacemaker import STEP_S, Pacemaker
from hexswarm_sitl.live.ports import LOOPBACK, reserved_port
from hexswarm_sitl.live.processes import LiveProcesses
from hexswarm_sitl.live.radio_ports import RadioPorts
from hexswarm_sitl.live.relay import Relay
from hexswarm_sitl.scenario.faults import Fault, parse_fault
from hexswarm_sitl.scenario.scenario import Scenario
from hexswarm_sitl.world.settings import world_settings
from hexswarm_sitl.world.world import World

log = logging.getLogger(__name__)

Watch = Callable[[float, Summary | None], None]

_RANGING_STEPS = 2
_TICK_STEPS = round(TICK_S / STEP_S)
_START_S, _START_EACH_S = 60.0, 5.0
"""Real seconds that the processes may take to start: generous, since it only ends a hang."""


@dataclass(frozen=True, kw_only=True)
class Options:
    seed: int = 0
    faults: Sequence[Fault] = ()
    round_trip: bool = False
    manual: bool = False
    speedup: float = 1.0
    embedded: bool = True
    """Or else the broker is the mission's."""
    ardupilot: Path | None = None


async def launch(plan: Plan, mission: Mission, options: Options, folder: Path, watch: Watch) -> Run:
    """To the end, or until it is stopped. Raises `RunFailed` if the run never began."""
    with reserved_port() as nats_port, reserved_port() as console_port:
        if options.embedded:
            mission = replace(mission, bus=BusSettings(url=f"mqtt://{LOOPBACK}:{nats_port}"))
        if not mission.console.port:
            mission = replace(mission, console=replace(mission.console, port=console_port))
        return await _Launcher(plan, mission, options, folder).run(watch)


class _Launcher:
    def __init__(self, plan: Plan, mission: Mission, options: Options, folder: Path) -> None:
        self._mission = mission = run_folder.completed(mission, plan)
        self._plan, self._options, self._folder = plan, options, folder
        self._clock = Pacemaker(options.speedup, plan.aircraft, can_wait=options.ardupilot is None)
        self._codec = Codec(mission.name)
        self._broker = broker_for(mission.bus, "operator")
        seed, binary = options.seed, options.ardupilot
        self._hangar: Hangar = (
            ArduPilot(plan, mission, seed, binary, self._clock)
            if binary
            else BuiltIn(plan, mission, seed)
        )
        self._world = World(plan, mission, self._hangar.aircraft, seed)
        owners = radio_owners(mission.radio, range(1, plan.aircraft + 1))
        ids = {owner: radio for radio, owner in owners.items() if owner <= plan.aircraft}
        self._radios = RadioPorts(self._world.radios, ids, plan.aircraft, self._clock)
        self._children = Children(folder / "logs")
        self._relay = Relay(
            self._broker,
            world_settings(mission),
            self._world.wifi,
            seed,
            self._clock,
            self._overhear,
        )
        self._processes = LiveProcesses(
            folder,
            self._children,
            self._relay,
            self._clock,
            nats_port=self._broker.port if options.embedded else None,
            manual=options.manual,
        )
        self._scenario = Scenario(
            self._world,
            mission,
            self._processes,
            seed=seed,
            faults=options.faults,
            round_trip=options.round_trip,
            manual=options.manual,
        )
        self._referee = self._scenario.referee
        self._console = ""

    async def run(self, watch: Watch) -> Run:
        self._stop = stop_on_signals()
        async with contextlib.AsyncExitStack() as stack:
            stack.enter_context(self._clock.file)
            run_folder.prepare(self._folder, self._mission, self._plan)
            operator = await self._start(stack)
            try:
                await self._fly(operator, watch)
            except RunFailed as failure:
                self._referee.ending = ("aborted", str(failure))
            most = max(party.received for party in self._processes.parties.values())
            traffic = Traffic(self._relay.messages, self._relay.bytes, most / self._clock.world_s)
            if (pace := self._clock.achieved_speedup) < 0.97 * self._options.speedup:
                log.warning("This machine managed only %.2f times real time.", pace)
        return self._referee.result(traffic)

    async def _start(self, stack: contextlib.AsyncExitStack) -> Bus:
        """The run's clock stands until all processes are up, so no start-up can time out."""
        processes, hangar = self._processes, self._hangar
        stack.enter_context(self._children)
        stack.callback(self._relay.close)
        processes.run_broker(True)
        # The faults' outages are told as faults, and a failed start by the error below.
        logging.getLogger("hexswarm.runtime.bus").setLevel(logging.ERROR)
        operator = Bus(self._broker, self._mission.name, nonce(), self._clock)
        await stack.enter_async_context(operator)

        def has_broker() -> bool:
            operator.check()
            if operator.error and not self._options.embedded:
                raise InputError(f"the broker at {self._broker}: {operator.error}")
            return operator.connected

        await self._wait_for("the broker", has_broker)
        await hangar.open(stack, self._children)
        radios = self._radios.ports
        for radio in radios:
            await radio.open(stack)
        links = [(one.url, radio.url) for one, radio in zip(hangar.cables, radios, strict=True)]
        await processes.open(stack, links, self._hear_coordinator)
        await self._wait_for("the autopilots", lambda: hangar.ready)

        log.info(
            "Starting %d agents on %s. Logs: %s", len(links), self._broker, self._children.logs
        )
        processes.run_coordinator(True)
        parties = processes.parties
        for drone in parties:
            processes.run_agent(drone, True)
        await self._wait_for("the agents", lambda: all(p.has_joined for p in parties.values()))
        await self._wait_for("the coordinator", lambda: bool(self._console))
        return operator

    async def _wait_for(self, what: str, done: Callable[[], bool]) -> None:
        deadline_s = time.monotonic() + _START_S + _START_EACH_S * self._plan.aircraft
        while not done():
            if self._is_ending():
                raise RunFailed("the run was interrupted")
            if time.monotonic() > deadline_s:
                raise RunFailed(f"{what} did not start: see {self._children.logs}")
            await asyncio.sleep(0.05)

    def _is_ending(self) -> bool:
        """Whether the user has stopped it. Raises if a process has died."""
        self._children.check()
        return self._stop.is_set()

    async def _fly(self, operator: Bus, watch: Watch) -> None:
        referee, step = self._referee, 0
        while not (referee.ending or (self._stop.is_set() and self._world.track)):
            step, now_s = step + 1, await self._clock.step(self._is_ending)
            self._hangar.step()
            if step % _RANGING_STEPS == 0:
                self._radios.step(now_s, self._world.aircraft.positions_m)
            if step % _TICK_STEPS == 0:
                operator.publish(self._scenario.step(now_s))
                watch(now_s, referee.summary)
                self._check(now_s)

    def _check(self, now_s: float) -> None:
        self._children.check()
        summary = self._referee.summary
        waiting = summary is None or (summary.phase is Phase.ROLL_CALL and not self._options.manual)
        if waiting and now_s > self._mission.safety.roll_call_s + _START_S:
            raise RunFailed("the coordinator hears nothing on the bus, so nobody took off")

    def _overhear(self, topic: str, payload: bytes) -> None:
        if topic.endswith(("/status", "/summary", "/hearsay")):
            message = self._codec.decode(topic.removeprefix(self._codec.prefix), payload)
            if message:
                self._referee.hear(message, self._clock.world_s)

    def _hear_coordinator(self, line: str) -> None:
        kind, _, rest = line.partition(" ")
        if kind == "fault":
            self._scenario.saboteur.pending.append(parse_fault(rest))
        elif kind == "console" and rest != self._console:
            self._console = rest
            log.info("Console: %s", rest)
            if self._options.manual:
                mission_file = self._folder / run_folder.MISSION_NAME
                log.info("Launch from there, or with: hexswarm ctl launch %s", mission_file)
