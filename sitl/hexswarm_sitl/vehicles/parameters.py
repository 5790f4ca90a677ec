"""The parameter files that ship with the package."""

from pathlib import Path

from hexswarm_agent.drivers import ardupilot
from hexswarm_agent.drivers.ardupilot.sources import Position

AIRCRAFT_FILE = Path(ardupilot.__file__).with_name("ardupilot.parm")
SWARM_FILE = Path(ardupilot.__file__).with_name("ardupilot-swarm.parm")
FALLBACK_FILE = Path(ardupilot.__file__).with_name("ardupilot-fallback.parm")
SITL_FILE = Path(__file__).with_name("sitl.parm")


def files_for(position: Position, *, fed: bool) -> list[Path]:
    """What the crew loads. Hovering seeds are not `fed` a fix."""
    if not fed:
        return [AIRCRAFT_FILE]
    return [AIRCRAFT_FILE, SWARM_FILE if position == "swarm" else FALLBACK_FILE]


def read_parameters(*paths: Path) -> dict[str, float]:
    lines = (line for path in paths for line in path.read_text().splitlines())
    rows = (line.partition("#")[0].split() for line in lines)
    return {row[0]: float(row[1]) for row in rows if row}
