"""Where an aircraft may be after its agent has died, if it flew on that agent's fix.

It coasts on its inertial sensors, and its failsafe lands it. Once its autopilot gives the position
up, it flies level and the wind takes it. Times count from the agent's last tick.
"""

from typing import NamedTuple

from hexswarm.geometry.dynamics import FAILSAFE_PAUSE_S, FAILSAFE_S, SINK_MPS

LOST_S = 7.1
"""Without a fix, the autopilot has a position this long..."""
ADRIFT_S = 7.9
"""...and holds it this long."""
RECLAIM_S = FAILSAFE_PAUSE_S + 1.0
"""An agent that was only paused may take its aircraft back until this long into that LAND."""


class Descent(NamedTuple):
    """How an aircraft lands by itself."""

    failsafe_s: float
    """FS_GCS_TIMEOUT."""
    fast_mps: float
    """LAND_SPD_HIGH_MS."""
    slow_below_m: float
    """LAND_ALT_LOW_M."""


SWARM = Descent(1.0, 2.5, 3.0)
"""With `autopilot.position = "swarm"`. Pre-flight checks that it is no slower."""
OWN = Descent(FAILSAFE_S, SINK_MPS, 10.0)
"""The slowest that pre-flight lets pass with `own`, for one that has lost GNSS as well."""
