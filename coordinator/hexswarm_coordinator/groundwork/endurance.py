"""How long the flight out and the flight home may take, for the batteries' sake."""

import numpy as np

from hexswarm.formats.mission import ASSUMED_ENDURANCE_S, SafetySettings
from hexswarm.formats.plan import Plan
from hexswarm.geometry.dynamics import CLIMB_MPS
from hexswarm.geometry.lattice import centres
from hexswarm_coordinator.groundwork.figures import flight_s


def home_s(plan: Plan) -> float:
    """From the formed shape to the ground. The way home is always `flow`, and ends in a queue."""
    targets_m = centres(plan.targets, plan.spacing_m)
    way_m = float(np.linalg.norm(targets_m - np.mean(plan.pads, axis=0), axis=1).max())
    return 2 * way_m / plan.speed_mps + plan.altitude_m / CLIMB_MPS + 30


def round_trip_s(plan: Plan) -> float:
    return flight_s(plan) + home_s(plan)


def battery_for(time_s: float, safety: SafetySettings) -> float:
    """The share of a battery that lasts this long and leaves the reserve."""
    return safety.battery_reserve + time_s / (safety.endurance_s or ASSUMED_ENDURANCE_S)
