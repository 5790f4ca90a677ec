"""Connects the coordinator's logic to the bus, its journal, the console and the recording."""

import asyncio
import contextlib
import copy
import logging
import math
import secrets
import threading
from collections.abc import AsyncIterator, Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from hexswarm.errors import InputError
from hexswarm.formats.calibration import CALIBRATION_NAME
from hexswarm.formats.mission import Mission
from hexswarm.geometry.dynamics import TICK_S
from hexswarm.runtime.broker import Broker
from hexswarm.runtime.bus import Bus
from hexswarm.runtime.operator_key import read_or_make_key
from hexswarm.runtime.realtime import Clock, nonce, stop_on_signals
from hexswarm.wire.codec import Message
from hexswarm.wire.operator import CalibrationView, Overview, Phase, Summary
from hexswarm_coordinator.calibration.keeping import keep, known_radios
from hexswarm_coordinator.console.server import serve_console
from hexswarm_coordinator.groundwork.navigation import navigation_of
from hexswarm_coordinator.recording import PERIOD_S, RECORDING_NAME, Recorder
from hexswarm_coordinator.runtime.corrections import relay_for
from hexswarm_coordinator.runtime.journal import Journal
from hexswarm_coordinator.supervision.coordinator import TOPICS, Coordinator

log = logging.getLogger(__name__)

_CONNECT_POLL_S = 0.02
_LINGER_S = 5.0
"""It stays this long after the landing, so that consoles and `ctl` hear of it."""
_PROBLEMS_EVERY_S = 5.0


@dataclass(frozen=True)
class Simulated:
    """What differs under `sitl`, which also says when the coordinator is to stop."""

    clock: Clock
    auto_launch: bool
    inject: Callable[[int, str], None]
    faults: Mapping[str, str]
    """The kinds that it takes, each with what happens."""


async def run_coordinator(
    mission: Mission,
    journal: Journal,
    broker: Broker,
    show_console: Callable[[str], None],
    simulated: Simulated | None = None,
) -> Summary:
    """Until the swarm has landed, or it is stopped. The journal must have begun."""
    assert journal.heading is not None
    plan, speaker, stop = journal.heading.plan, nonce(), stop_on_signals()
    clock = simulated.clock if simulated else Clock()
    known = known_radios(mission.radio)
    bus = Bus(broker, mission.name, speaker, clock)
    bus.subscribe(TOPICS)
    async with _on_own_thread(bus) as publish, contextlib.AsyncExitStack() as stack:
        # It must have listened for a rival before it speaks, so its time starts with the bus.
        while not (bus.connected or stop.is_set()):
            bus.check()
            await asyncio.sleep(_CONNECT_POLL_S)
        recorder = stack.enter_context(Recorder(journal.path.with_name(RECORDING_NAME), plan))
        logic = Coordinator(
            plan,
            mission.safety,
            speaker=speaker,
            secret=secrets.token_hex(16),
            known=known,
            operator_key=read_or_make_key(),
            navigation=navigation_of(mission, plan),
            now_s=clock(),
            resume=copy.deepcopy(journal.latest),
            auto_launch=bool(simulated and simulated.auto_launch),
        )
        relay = stack.enter_context(relay_for(mission, plan, speaker, clock, publish))
        console = serve_console(
            plan,
            mission.console,
            overview=logic.overview,
            command=logic.command,
            inject=simulated.inject if simulated else None,
            faults=simulated.faults if simulated else {},
        )
        show_console(await stack.enter_async_context(console))
        narrator, record_s, end_s = _Narrator(), clock(), math.inf
        kept: CalibrationView | None = None
        async for now_s in clock.ticks(TICK_S, stop):
            if relay:
                logic.hear_of_corrections(relay.view)
            publish(_step(logic, bus, journal, clock))
            if now_s >= record_s or logic.events_told > narrator.told:
                record_s = max(record_s + PERIOD_S, now_s) if now_s >= record_s else record_s
                recorder.write(overview := logic.overview())
                narrator.tell(overview)
                if overview.calibration and overview.calibration is not kept:
                    kept = overview.calibration
                    _keep(kept, mission, journal.path.with_name(CALIBRATION_NAME))
            if journal.phase is Phase.DONE and not simulated:
                end_s = min(end_s, now_s + _LINGER_S)
            if now_s >= end_s:
                break
        recorder.write(overview := logic.overview())
        narrator.tell(overview)
        return overview.summary


def _step(logic: Coordinator, bus: Bus, journal: Journal, clock: Clock) -> list[Message]:
    """Returns what to send, once the journal knows of it."""
    for message, at_s in bus.arrivals():
        logic.receive(message, at_s)
    logic.dropped += bus.newly_dropped()
    if logic.rival:
        raise InputError(
            f"another coordinator is giving orders for this mission at {bus.broker}, so this one "
            "stops: end the other first, or give this mission another name"
        )
    checkpoint, messages = logic.step(clock())
    if checkpoint:
        journal.append(checkpoint)
    return messages


def _keep(calibration: CalibrationView, mission: Mission, path: Path) -> None:
    try:
        keep(calibration, mission.radio, path)
    except InputError as error:  # no reason to leave a swarm in the air
        log.warning("%s", error)


@contextlib.asynccontextmanager
async def _on_own_thread(bus: Bus) -> AsyncIterator[Callable[[list[Message]], object]]:
    """There it keeps its connection through a long re-plan. Yields the way to publish."""
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, name="bus", daemon=True)
    thread.start()
    await asyncio.wrap_future(asyncio.run_coroutine_threadsafe(bus.__aenter__(), loop))
    try:
        yield lambda messages: messages and loop.call_soon_threadsafe(bus.publish, messages)
    finally:
        await asyncio.wrap_future(asyncio.run_coroutine_threadsafe(bus.__aexit__(), loop))
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


class _Narrator:
    """Prints each event, and what stands in the way of a launch."""

    def __init__(self) -> None:
        self.told = 0
        self._preflight, self._preflight_s = "", -math.inf

    def tell(self, overview: Overview) -> None:
        for event in overview.events:
            if event.number >= self.told:
                self.told = event.number + 1
                log.info("%6.1f s  %s", event.at_s, event.text)
        if overview.summary.phase is Phase.ROLL_CALL:
            details = "; ".join(problem.detail for problem in overview.problems[:3])
            words = f"Not ready: {details}." if details else "Pre-flight passes: ready to launch."
            if words != self._preflight and overview.at_s > self._preflight_s + _PROBLEMS_EVERY_S:
                self._preflight, self._preflight_s = words, overview.at_s
                log.info("%6.1f s  %s", overview.at_s, words)
