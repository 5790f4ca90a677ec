"""Where the shapes are looked at from. Pictures, the console and the report share it."""

import numpy as np

from hexswarm.formats.plan import Plan
from hexswarm.geometry.lattice import Point3
from hexswarm_coordinator.geo import rotate

_EYE_M = 1.7


def spectator_m(plan: Plan) -> Point3:
    """In the south, behind the pads, and far enough back to see each shape whole."""
    targets_m, turn_deg = plan.all_targets_m(), plan.frame.rotation_deg
    upright_m = rotate(targets_m[:, :2], turn_deg)
    (west_m, south_m), (east_m, _) = upright_m.min(axis=0), upright_m.max(axis=0)
    south_m -= max(1.3 * (east_m - west_m), 2.2 * targets_m[:, 2].max())
    south_m = min(
        south_m, rotate(np.reshape(plan.pads, (-1, 2)), turn_deg)[:, 1].min(initial=0) - 30
    )
    x, y = rotate(np.array([(west_m + east_m) / 2, south_m]), -turn_deg).tolist()
    return x, y, plan.surface.ground_m(x, y) + _EYE_M
