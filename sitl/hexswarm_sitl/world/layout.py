"""A crew that lays the whole site out turned or shifted."""

import numpy as np

from hexswarm.formats.mission import SimSettings
from hexswarm.formats.plan import Plan
from hexswarm.geometry.lattice import Floats
from hexswarm_coordinator.geo import rotate


def laid_out_m(planned_m: Floats, plan: Plan, settings: SimSettings) -> Floats:
    """Where pads or tripods truly stand: turned about the first seed, and shifted to the east."""
    if not (settings.site_turn_deg or settings.site_shift_m):
        return planned_m
    pivot_m, true_m = np.array((plan.seeds or plan.pads)[0][:2]), planned_m.astype(float)
    true_m[:, :2] = pivot_m + rotate(planned_m[:, :2] - pivot_m, settings.site_turn_deg)
    true_m[:, :2] += rotate(np.array([settings.site_shift_m, 0.0]), -plan.frame.rotation_deg)
    rises_m = plan.surface.grounds_m(true_m) - plan.surface.grounds_m(planned_m)
    true_m[:, 2:] += rises_m[:, None]
    return true_m
