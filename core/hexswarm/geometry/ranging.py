"""What ranging radios can do. `docs/radios.md` says what is measured, and by whom."""

import numpy as np

from hexswarm.geometry.lattice import Floats

MOST_SCHEDULED = 50
"""So many radios, seeds included, can share a schedule. More must broadcast."""
PEERS_A_FRAME = 7
BIAS_FROM_M = 10.0
"""A range is long in step with the logarithm of the distance. Offsets are stated at this one."""


def frames_hz(crowd: Floats) -> Floats:
    """How often a radio broadcasts, with so many others in earshot."""
    return np.minimum(16.7, 1333 / np.maximum(crowd, 1))


def share_heard(crowd: Floats) -> Floats:
    """Of the frames that reach a radio, those that do not collide."""
    return np.exp(-0.00075 * crowd * frames_hz(crowd))
