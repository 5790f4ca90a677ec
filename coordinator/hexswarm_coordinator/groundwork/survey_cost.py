"""What it costs on the map if a phone and a compass, and no surveyor, lay the site out."""

import math

import numpy as np

from hexswarm.formats.plan import Plan
from hexswarm_coordinator.calibration.alignment import COMPASS_SIGMA_DEG, PHONE_SIGMA_M, flat
from hexswarm_coordinator.calibration.survey import LEAST_RANGES


def survey_warnings(plan: Plan) -> list[str]:
    """The frame is then the pads', which are laid out from the first."""
    pads_m = flat(np.array(plan.pads))
    away_m2 = float(np.mean(np.abs(flat(plan.all_targets_m()) - pads_m[0]) ** 2))
    error_m = math.sqrt(2 * PHONE_SIGMA_M**2 + math.radians(COMPASS_SIGMA_DEG) ** 2 * away_m2)
    fence = " So may the fence: draw it that much further from people." * bool(plan.fence)
    warnings = [
        f"With radio.survey the shape lies where the pads lie. If pad 1 is true to "
        f"{PHONE_SIGMA_M:g} m each way and their rows to {COMPASS_SIGMA_DEG:g}°, it will be about "
        f"{error_m:.1f} m rms off on the map.{fence}"
    ]
    ranging = np.abs(flat(np.array(plan.seeds))[:, None] - pads_m) < plan.range_m
    if far := (np.flatnonzero(ranging.sum(axis=1) < LEAST_RANGES) + 1).tolist():
        warnings.append(
            f"No pad ranges seed {' or '.join(map(str, far))}, which radio.survey then leaves out."
        )
    return warnings
