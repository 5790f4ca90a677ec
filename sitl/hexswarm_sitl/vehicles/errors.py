"""What is wrong with each vehicle for a whole run."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from hexswarm.formats.mission import SimSettings
from hexswarm.geometry.lattice import Floats

DRIFT_TIME_S = 30.0
BARO_DRIFT_S = 60.0
HEIGHT_ERROR_FADE_M = 2.0
"""The height error grows over this much of the climb, so it cannot be measured on the ground."""


@dataclass(frozen=True)
class VehicleErrors:
    """A row for each vehicle."""

    pad_m: Floats
    heading_deg: Floats
    """It flies this far counter-clockwise of where it believes."""
    height_m: Floats
    gps_m: Floats
    """East and north."""
    drift_mps: Floats
    """The sigma of its wandering velocity error."""


def draw_errors(
    count: int, settings: SimSettings, rng: np.random.Generator, exact: Collection[int]
) -> VehicleErrors:
    """Draws the same numbers whatever the settings, so that one can be changed alone."""
    draws = rng.standard_normal((count, 6))
    flawed = np.ones(count)
    flawed[list(exact)] = 0
    return VehicleErrors(
        pad_m=draws[:, 0:2] * flawed[:, None] * settings.pad_error_m,
        heading_deg=draws[:, 2] * flawed * settings.heading_error_deg,
        height_m=draws[:, 3] * flawed * settings.height_error_m,
        gps_m=draws[:, 4:6] * settings.gps_error_m,
        drift_mps=flawed * settings.drift_mps,
    )
