"""The parameter files beside this module, as one set of values for a source of position."""

import functools
from importlib import resources

from hexswarm_agent.drivers.ardupilot.sources import Position

_SYSTEM_IDS = 250
"""Ground stations have the rest."""


def values_for(position: Position, *, fallback: bool) -> dict[str, float]:
    """With `fallback`, an aircraft on GNSS can switch to the agent's fix."""
    more = "ardupilot-swarm" if position == "swarm" else "ardupilot-fallback" * fallback
    return _read("ardupilot") | (_read(more) if more else {})


def one_file(position: Position, drone: int, *, fallback: bool) -> str:
    system = (drone - 1) % _SYSTEM_IDS + 1
    values = {"MAV_SYSID": system, "MAV_GCS_SYSID": system} | values_for(
        position, fallback=fallback
    )
    heading = (
        f"# ArduCopter 4.7 parameters for drone {drone}. Load them over a tuned, flying set-up,\n"
        "# and reboot. `hexswarm doctor --fix` does that too, and sets up the battery as well.\n"
    )
    return heading + "".join(f"{name} {value:g}\n" for name, value in values.items())


@functools.cache
def _read(name: str) -> dict[str, float]:
    lines = (resources.files(__package__) / f"{name}.parm").read_text().splitlines()
    pairs = (line.partition("#")[0].split() for line in lines)
    return {pair[0]: float(pair[1]) for pair in pairs if pair}
