"""Connects an agent's logic to the bus, the autopilot, the radio and the clock."""

import logging
import os
import socket

from hexswarm.formats.mission import Mission
from hexswarm.geometry.dynamics import TICK_S
from hexswarm.runtime.broker import Broker
from hexswarm.runtime.bus import Bus
from hexswarm.runtime.realtime import Clock, nonce, stop_on_signals
from hexswarm.wire.reports import Gone, Status
from hexswarm_agent.drivers.autopilot import Autopilot
from hexswarm_agent.drivers.radio import NoRadio, Radio
from hexswarm_agent.logic.agent import Agent

log = logging.getLogger(__name__)


async def run_agent(
    mission: Mission,
    drone: int,
    broker: Broker,
    autopilot: Autopilot,
    radio: Radio | NoRadio,
    clock: Clock,
) -> None:
    """Until it is stopped. An aircraft in the air then lands by its autopilot's failsafe."""
    stop, boot = stop_on_signals(), nonce()
    host = f"{socket.gethostname()} (pid {os.getpid()})"
    data_channel = mission.radio.data_channel and radio.carries_data
    agent = Agent(drone, boot, clock(), host, data_channel=data_channel)
    log.info("Drone %d of mission %s, on %s.", drone, mission.name, host)
    told = ""
    async with Bus(broker, mission.name, boot, clock, Gone(drone, boot)) as bus, autopilot, radio:
        async for _ in clock.ticks(TICK_S, stop):
            for message, at_s in bus.arrivals():
                agent.receive(message, at_s)
            agent.dropped += bus.newly_dropped()
            sensed = autopilot.telemetry(), radio.scans(), radio.packets()
            intent, messages, packet, fix = agent.step(clock(), *sensed)
            autopilot.command(intent, fix)
            if packet:
                radio.send(packet)
            bus.subscribe(agent.topics)
            bus.publish(messages)
            for message in messages:
                if isinstance(message, Status) and (words := _words(message)) != told:
                    log.info("%6.1f s  %s", clock(), told := words)


def _words(status: Status) -> str:
    plan = f", plan {status.version}" if status.version else ""
    details = filter(
        None, [status.trouble, *(one.detail for one in status.problems), *status.warnings]
    )
    return "; ".join([status.state.name.lower().replace("_", " ") + plan, *details])
