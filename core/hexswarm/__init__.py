"""Fill an area with holes with a swarm of drones, on a hexagonal lattice, without GPS.

The names here are the whole public Python interface; `docs/api.md` describes them. Each is
imported on first use, so that an agent loads none of the planner.
"""

import pkgutil
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hexswarm.errors import InputError
    from hexswarm.formats.plan import load_plan
    from hexswarm.verify import verify_plan
    from hexswarm_coordinator.areas import read_area
    from hexswarm_coordinator.planning.api import make_plan
    from hexswarm_sitl.sim.api import simulate

__all__ = ["InputError", "load_plan", "make_plan", "read_area", "simulate", "verify_plan"]

_HOMES = {
    "InputError": "hexswarm.errors",
    "load_plan": "hexswarm.formats.plan",
    "make_plan": "hexswarm_coordinator.planning.api",
    "read_area": "hexswarm_coordinator.areas",
    "simulate": "hexswarm_sitl.sim.api",
    "verify_plan": "hexswarm.verify",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'hexswarm' has no attribute {name!r}")
    return pkgutil.resolve_name(f"{_HOMES[name]}:{name}")
