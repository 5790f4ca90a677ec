"""The rules for flying an autopilot on our fix. The simulator's direct link follows them too."""

from typing import Literal, TypeAlias

from hexswarm.geometry.lattice import Point3
from hexswarm.wire.checks import Problem
from hexswarm_agent.ports import Fix

Position: TypeAlias = Literal["own", "swarm"]

FED_S = 1.0
"""An autopilot counts as fed for this long after a fix."""
GNSS_LOST_S = 1.0
"""GNSS is given up once it has been bad for this long."""
SOLUTION_LIFE_S = 0.5
"""A receiver solves five times a second, so one that has not for this long is silent."""
RECEIVER_LAG_S = 0.12
"""What ArduCopter takes a u-blox M8's or F9's to be, unless GPS1_DELAY_MS says."""
DELAY_S = 0.01
"""VISO_DELAY_MS. Only the link is left to delay a fix, since it is carried forward when sent."""
LEAST_ERROR_M = 1.0
"""VISO_POS_M_NSE. An autopilot that trusts a fix more passes its errors on down the chain."""

UNFED = Problem("estimator", "wait", "the autopilot waits for a fix from the agent's ranges")
NO_ORIGIN = Problem("estimator", "person", "the autopilot has no origin: set autopilot.site")
NO_GNSS = Problem("estimator", "wait", "its GNSS receiver has no good fix")
NO_RTK = Problem("estimator", "wait", "its GNSS receiver has no fixed RTK solution")
SWITCHED = "it has lost GNSS, and flies on the swarm's fix"
UNSWITCHED = "it has lost GNSS"

_OLDEST_S = 0.5
_FURTHEST_M = 1e5


def usable(fix: Fix, last_s: float, now_s: float) -> bool:
    """A fix that came twice would be believed twice."""
    sane = all(abs(m) < _FURTHEST_M for m in (fix.east_m, fix.north_m, fix.error_m))
    return sane and fix.at_s > last_s and abs(now_s - fix.at_s) <= _OLDEST_S


def carried(fix: Fix, velocity_mps: Point3, now_s: float) -> complex:
    """East + 1j * north, by now. A delay of 0.3 s that it is not told of makes it swing."""
    return complex(fix.east_m, fix.north_m) + complex(*velocity_mps[:2]) * (now_s - fix.at_s)


def wants_our_fix(on_our_fix: bool, *, armed: bool, lost: bool, fed: bool) -> bool:
    """GNSS that has failed once is not trusted again in that flight, unless our fix fails too."""
    return armed and ((lost or fed) if on_our_fix else (lost and fed))
