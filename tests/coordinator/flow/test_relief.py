"""A round of relief keeps its distances however the drones' speeds differ."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import hexswarm
from flights import hexagon
from hexswarm.geometry.grants import last_epoch, point_at
from hexswarm_coordinator.areas.area import CellArea
from hexswarm_coordinator.flow.relief import Swap, relief_legs, relief_tasks
from hexswarm_coordinator.flow.replan import Scene


@pytest.mark.parametrize(("seed", "spacing_m"), list(enumerate([9.4, 10, 12, 20, 40])))
def test_all_arrive_in_any_order_of_steps_and_none_comes_close(seed, spacing_m):
    rng = np.random.default_rng(seed)
    area = CellArea("disc", hexagon(3), frozenset())
    plan = hexswarm.make_plan(area, spacing_m=spacing_m, spares=4).plan
    stations_m = dict(enumerate(map(tuple, plan.targets_m().tolist()), start=1))
    joiners_m = {100 + k: (*pad, plan.altitude_m) for k, pad in enumerate(plan.pads[-4:])}
    leavers = rng.choice(list(stations_m), 4, replace=False).tolist()
    free_m = [p for p in plan.pads if np.linalg.norm(plan.targets_m()[:, :2] - p, axis=1).min() > 5]
    scene = Scene(stations_m=stations_m, spares_m={}, seeds_m=np.array(plan.seeds))
    swaps = [Swap(stations_m[drone], drone) for drone in leavers]
    legs = relief_legs(plan, scene, swaps, joiners_m, np.array(free_m[:4]))
    staying_m = {drone: at_m for drone, at_m in stations_m.items() if drone not in leavers}
    tasks = relief_tasks(plan, legs, staying_m)

    epochs = dict.fromkeys(tasks, 0)
    for drone in rng.choice(list(tasks), 6000).tolist():
        route_m, waits = tasks[drone].route_m, tasks[drone].waits
        limits = [wait.limit(route_m, epochs[wait.peer]) for wait in waits]
        epochs[drone] = max(epochs[drone], min(epochs[drone] + 500, last_epoch(route_m), *limits))
        places_m = [
            *staying_m.values(),
            *(point_at(tasks[d].route_m, e) for d, e in epochs.items()),
        ]
        assert pdist(np.array(places_m)[:, :2]).min() > plan.separation_m + 1.19
    assert epochs == {drone: last_epoch(task.route_m) for drone, task in tasks.items()}
    assert {tasks[drone].route_m[-1] for drone in joiners_m} == {swap.cell_m for swap in swaps}
