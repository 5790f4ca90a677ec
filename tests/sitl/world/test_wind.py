import numpy as np
import pytest

from hexswarm.formats.mission import SimSettings
from hexswarm_sitl.vehicles.wind import Wind, wind_bearing


def test_wind_comes_from_a_random_side_with_gusts_of_a_quarter_over_three_seconds():
    rng = np.random.default_rng(0)
    means_mps = np.array(
        [Wind(4, wind_bearing(SimSettings(), rng), 1, rng).mean_mps for _ in range(200)]
    )
    assert np.abs(means_mps) == pytest.approx(4)
    assert abs(means_mps.mean()) < 0.6
    wind = Wind(4, np.pi / 2, 4000, rng)
    first_mps, later_mps = wind.blow(100) - 4j, wind.blow(3) - 4j
    assert first_mps.real.std() == pytest.approx(1, rel=0.05)
    assert (first_mps.real * later_mps.real).mean() == pytest.approx(np.exp(-1), abs=0.05)
