"""The coordinator's process under `sitl`, which alone may launch without an operator.

It writes a line to the launcher for the console's address, and for each fault asked of the console.
"""

import asyncio
import logging
import sys
from pathlib import Path

from msgspec.structs import replace

from hexswarm.broker import broker_for
from hexswarm.errors import InputError
from hexswarm.mission_file import load_mission
from hexswarm.realtime import Clock
from hexswarm_coordinator.journal import JOURNAL_NAME, Journal
from hexswarm_coordinator.shell import Simulated, run_coordinator


def main(mission_file: str, url: str, speedup: str, origin_s: str, launch: str) -> None:
    """The clock is the launcher's, so that the recording and the truth agree."""
    mission = load_mission(mission_file)
    broker = broker_for(replace(mission.bus, url=url), "coordinator")
    simulated = Simulated(Clock(float(speedup), float(origin_s)), launch == "auto", _inject)
    with Journal(Path(mission_file).with_name(JOURNAL_NAME)) as journal:
        asyncio.run(run_coordinator(mission, journal, broker, _show_console, simulated))


def _show_console(address: str) -> None:
    print("console", address, flush=True)


def _inject(drone: int, kind: str) -> None:
    print("fault", f"{kind}:{drone}@0s", flush=True)


if __name__ == "__main__":
    logging.basicConfig(format="%(message)s", level=logging.INFO)
    try:
        main(*sys.argv[1:])
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
