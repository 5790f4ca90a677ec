"""Connects an agent's logic to the bus, the autopilot, the radio, the clock and the disk."""

import importlib.metadata
import logging
import os
import socket
from pathlib import Path

from hexswarm.formats.mission import Mission
from hexswarm.geometry.dynamics import TICK_S
from hexswarm.runtime.broker import Broker
from hexswarm.runtime.bus import Bus
from hexswarm.runtime.realtime import Clock, nonce, stop_on_signals
from hexswarm.wire import topics
from hexswarm.wire.corrections import Corrections
from hexswarm.wire.reports import Gone, Status
from hexswarm_agent.doctor.visits import Visits
from hexswarm_agent.drivers.autopilot import Autopilot
from hexswarm_agent.drivers.radio import NoRadio, Radio
from hexswarm_agent.runtime.blackbox.files import Heading
from hexswarm_agent.runtime.blackbox.recorder import Given, Logic, Recorder
from hexswarm_agent.runtime.blackbox.story import status_words
from hexswarm_agent.runtime.blackbox.writer import Writer

log = logging.getLogger(__name__)


async def run_agent(
    mission: Mission,
    drone: int,
    broker: Broker,
    autopilot: Autopilot,
    radio: Radio | NoRadio,
    clock: Clock,
    blackboxes: Path,
) -> None:
    """Until it is stopped. An aircraft in the air then lands by its autopilot's failsafe."""
    stop, boot = stop_on_signals(), nonce()
    host = f"{socket.gethostname()} (pid {os.getpid()})"
    data_channel = mission.radio.data_channel and radio.carries_data
    heading = Heading(
        hexswarm_version=importlib.metadata.version("hexswarm"),
        mission=mission.name,
        drone=drone,
        boot=boot,
        born_s=clock(),
        host=host,
        data_channel=data_channel,
    )
    log.info("Drone %d of mission %s, on %s.", drone, mission.name, host)
    logic, told = Logic(heading), ""
    for_receiver = {topics.CORRECTIONS} if mission.radio.kind == "rtk" else set()
    visits = Visits(mission, drone, (autopilot, radio), clock)
    bus = Bus(broker, mission.name, boot, clock, Gone(drone, boot))
    with Writer(blackboxes, heading) as writer:
        recorder = Recorder(logic, writer.put)
        async with bus, autopilot, radio:
            async for _ in clock.ticks(TICK_S, stop):
                arrivals, undecoded = visits.sift(bus.arrivals()), bus.newly_dropped()
                corrections = [one for one, _ in arrivals if isinstance(one, Corrections)]
                messages = [one for one in arrivals if not isinstance(one[0], Corrections)]
                sensed = visits.watch(autopilot.telemetry()), radio.scans(), radio.packets()
                with recorder.step(Given(messages, undecoded, clock(), *sensed)) as output:
                    autopilot.command(output.intent, output.fix)
                    autopilot.light(logic.agent.light(clock()))
                    autopilot.correct(corrections)
                    autopilot.keep_to(logic.agent.hard_fence if mission.autopilot.fence else None)
                    if output.packet:
                        radio.send(output.packet)
                    bus.subscribe(logic.agent.topics | for_receiver | visits.topics)
                    bus.publish([*output.messages, *visits.charts()])
                for message in output.messages:
                    if isinstance(message, Status) and (words := status_words(message)) != told:
                        log.info("%6.1f s  %s", clock(), told := words)
