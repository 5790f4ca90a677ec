"""The coordinator's process under `sitl`, which alone may launch without an operator.

It writes a line to the launcher for the console's address, and for each fault asked of the console.
"""

import asyncio
import logging
import os
import sys
from pathlib import Path

from msgspec.structs import replace

from hexswarm.errors import InputError
from hexswarm.formats.mission_file import load_mission
from hexswarm.runtime.broker import broker_for
from hexswarm.runtime.realtime import SimulatedClock, flight_log
from hexswarm_coordinator.runtime.journal import JOURNAL_NAME, Journal
from hexswarm_coordinator.runtime.shell import Simulated, run_coordinator
from hexswarm_sitl.live.buttons import buttons, fault_of
from hexswarm_sitl.scenario.faults import Kind


def main(mission_file: str, url: str, clock: str, launch: str) -> None:
    mission = load_mission(mission_file)
    broker = broker_for(replace(mission.bus, url=url), "coordinator")
    with Journal(Path(mission_file).with_name(JOURNAL_NAME)) as journal, flight_log():
        assert journal.heading is not None
        faults = buttons(journal.heading.plan)
        simulated = Simulated(SimulatedClock(int(clock)), launch == "auto", _inject, faults)
        asyncio.run(run_coordinator(mission, journal, broker, _show_console, simulated))


def _show_console(address: str) -> None:
    _tell(f"console {address}")


def _inject(drone: int, kind: str) -> None:
    _tell(f"fault {fault_of(Kind(kind), drone)}")


def _tell(line: str) -> None:
    """In one write, so that the launcher reads it whole."""
    os.write(sys.stdout.fileno(), f"{line}\n".encode())


if __name__ == "__main__":
    logging.basicConfig(format="%(message)s", level=logging.INFO)
    try:
        main(*sys.argv[1:])
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
