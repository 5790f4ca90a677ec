import numpy as np
import pytest
import shapely

from hexswarm.geometry.approach import closest_pair
from hexswarm.geometry.lattice import at_height, hexagonal_disc_m
from hexswarm_coordinator.flow.barred import Barred
from hexswarm_coordinator.flow.detours import detours
from hexswarm_coordinator.flow.routes import assign

APART_M = 2.6


@pytest.mark.parametrize("seed", range(8))
def test_a_swarm_gets_round_random_walls_and_keeps_apart(seed):
    rng = np.random.default_rng(seed)
    middles_m = rng.uniform((-40, 45), (40, 150), (3, 1, 2))
    walls = shapely.linestrings(middles_m + rng.uniform(-25, 25, (3, 2, 2)) * (1, 0.4))
    zone = shapely.union_all(shapely.buffer(walls, 6))
    barred, goals_m = Barred(zone), hexagonal_disc_m(50, 18) + np.array([0, 110])
    goals_m = at_height(goals_m[~barred.cuts_off(goals_m, np.zeros(2))], 15)
    pads_m = hexagonal_disc_m(25, 7)
    starts_m = at_height(pads_m[np.linalg.norm(pads_m, axis=1).argsort()[: len(goals_m)]], 15)
    if seed % 2:
        starts_m, goals_m = goals_m, starts_m

    keyframes_m = next(detours(starts_m, assign(starts_m, goals_m), barred, APART_M))
    assert (keyframes_m[0] == starts_m).all()
    assert sorted(keyframes_m[-1].tolist()) == sorted(goals_m.tolist())
    assert not shapely.intersects(zone, shapely.linestrings(keyframes_m.transpose(1, 0, 2))).any()
    assert (
        min(closest_pair(*keyframes_m[k : k + 2])[0] for k in range(len(keyframes_m) - 1))
        >= APART_M
    )


def test_there_is_no_way_into_a_ring():
    barred = Barred(shapely.Point(0, 0).buffer(30).boundary.buffer(3))
    starts_m, goals_m = np.array([[(60.0, 0, 15), (70, 0, 15)], [(0, 0, 15), (-60, 0, 15)]])
    assert barred.cuts_off(goals_m, starts_m[0, :2]).tolist() == [True, False]
    assert list(detours(starts_m, goals_m, barred, APART_M)) == []
