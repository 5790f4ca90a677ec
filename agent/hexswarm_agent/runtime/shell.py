"""Connects an agent's logic to the bus, the autopilot, the radio and the clock."""

import logging
import os
import socket
from collections.abc import Iterable

from hexswarm.errors import InputError
from hexswarm.formats.mission import MAX_DRONES, Mission, RadioSettings
from hexswarm.geometry.dynamics import TICK_S
from hexswarm.runtime.broker import Broker
from hexswarm.runtime.bus import Bus
from hexswarm.runtime.realtime import Clock, nonce, stop_on_signals
from hexswarm.wire.reports import Gone, Status
from hexswarm_agent.drivers.autopilot import Autopilot
from hexswarm_agent.drivers.radio import Radio
from hexswarm_agent.logic.agent import Agent

log = logging.getLogger(__name__)


async def run_agent(
    mission: Mission, drone: int, broker: Broker, autopilot: Autopilot, radio: Radio, clock: Clock
) -> None:
    """Until it is stopped. An aircraft in the air then lands by its autopilot's failsafe."""
    stop, boot = stop_on_signals(), nonce()
    host = f"{socket.gethostname()} (pid {os.getpid()})"
    agent = Agent(drone, boot, clock(), host)
    log.info("Drone %d of mission %s, on %s.", drone, mission.name, host)
    told = ""
    async with Bus(broker, mission.name, boot, clock, Gone(drone, boot)) as bus, autopilot, radio:
        async for _ in clock.ticks(TICK_S, stop):
            for message, at_s in bus.arrivals():
                agent.receive(message, at_s)
            agent.dropped += bus.newly_dropped()
            telemetry, scan = autopilot.telemetry(), radio.scan()
            intent, messages = agent.step(clock(), telemetry, scan)
            autopilot.command(intent)
            bus.subscribe(agent.topics)
            bus.publish(messages)
            for message in messages:
                if isinstance(message, Status) and (words := _words(message)) != told:
                    log.info("%6.1f s  %s", clock(), told := words)


def radio_owners(settings: RadioSettings, drones: Iterable[int]) -> dict[int, int]:
    """The drone or seed of each radio id. Each of `drones` must be left with a radio."""
    seeds = {-1 - index: radio for index, radio in enumerate(settings.seeds)}
    listed = {drone: drone for drone in drones} | settings.drones | seeds
    if any(drone < 1 for drone in settings.drones):
        raise InputError("radio.drones: drones are numbered from 1")
    owners: dict[int, int] = {}
    for owner, radio in listed.items():
        if (other := owners.setdefault(radio, owner)) != owner:
            both = " and ".join(f"{'drone' if n > 0 else 'seed'} {abs(n)}" for n in (other, owner))
            raise InputError(f"radio.drones, radio.seeds: {both} both have radio id {radio}")
    return {drone: drone for drone in range(1, MAX_DRONES + 1) if drone not in listed} | owners


def _words(status: Status) -> str:
    plan = f", plan {status.version}" if status.version else ""
    details = filter(None, [status.trouble, *(problem.detail for problem in status.problems)])
    return "; ".join([status.state.name.lower().replace("_", " ") + plan, *details])
