"""The parameter files that ship with the package."""

from pathlib import Path

AIRCRAFT_FILE = Path(__file__).with_name("ardupilot.parm")
SITL_FILE = Path(__file__).with_name("sitl.parm")


def read_parameters(path: Path) -> dict[str, float]:
    rows = (line.partition("#")[0].split() for line in path.read_text().splitlines())
    return {row[0]: float(row[1]) for row in rows if row}
