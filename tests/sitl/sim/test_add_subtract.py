import functools
import random
from itertools import pairwise

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import hexswarm
from flights import Field, fly
from hexswarm.geometry.lattice import centres, nearest_cell
from hexswarm.wire.operator import Phase
from support import CONFIGS


@functools.cache
def smallest(**settings):
    return hexswarm.make_plan(CONFIGS / "case-studies/smallest.toml", **settings).plan


def cells_visited(run):
    """For each drone, the cells that it truly passed, in order."""
    spacing_m, visits = run.plan.spacing_m, []
    for _, positions_m in run.track:
        for drone, (x, y, z) in enumerate(positions_m):
            cell = nearest_cell((x, y), spacing_m)
            if z > 10 and np.linalg.norm(centres([cell], spacing_m)[0] - (x, y)) < 0.3 * spacing_m:
                visits.append((drone, cell))
    last, steps = {}, []
    for drone, cell in visits:
        if last.setdefault(drone, cell) != cell:
            steps.append((last[drone], cell))
            last[drone] = cell
    return steps


@pytest.mark.parametrize(("range_m", "faults"), [(None, ["coordinator@1%"]), (17, [])])
def test_drones_that_know_only_the_sequences_fly_the_planned_moves_one_at_a_time(range_m, faults):
    """Nor do they ask the coordinator between epochs."""
    run = fly(*faults, plan=smallest(range_m=range_m))
    plan, summary = run.plan, run.summary
    assert summary.succeeded
    assert summary.closest_m > 4
    assert summary.error_worst_spacings < 0.25
    planned = [step for move in plan.moves for step in pairwise(move)]
    assert cells_visited(run) == planned

    final_m = run.track[-1][1]
    holes = set(plan.sequences.t) - set(plan.targets)
    assert cdist(centres(holes, plan.spacing_m), final_m[:, :2]).min() > 0.75 * plan.spacing_m
    rows = [nearest_cell(at_m[:2], plan.spacing_m)[1] for at_m in final_m if at_m[2] > 10]
    assert sum(row <= -2 for row in rows) == len(holes)


@pytest.mark.parametrize("fault", ["kill:mover@10%", "pilot:mover@25%", "crash:seed@20%"])
def test_after_a_fault_the_seeds_land_and_flow_finishes(fault):
    run = fly(fault, plan=smallest())
    assert run.summary.succeeded, run.summary
    assert run.summary.replans >= 1
    assert run.track[-1][1][len(run.plan.pads) :, 2].max() == 0


@pytest.mark.parametrize("after_s", [0, 0.6, 1.2])
def test_a_mover_that_is_held_at_speed_comes_back_to_its_cell_and_goes_on(after_s):
    field = Field(plan=smallest()).launch()
    field.reach(Phase.FLYING)
    field.until(lambda: field.fastest_mps > 3)
    field.wait(after_s)
    assert field.coordinator.command("hold") == []
    field.wait(15)
    assert field.fastest_mps < 0.5
    assert field.coordinator.command("resume") == []
    field.until(lambda: field.fastest_mps > 3, within_s=30)
    assert field.referee.separation.closest.distance_m > 4


@pytest.mark.parametrize("seed", [30, 62])
def test_a_mover_that_is_resumed_while_it_overshoots_does_not_orbit_on(seed):
    field, rng = Field(plan=smallest(spacing_m=26, speed_mps=8)).launch(), random.Random(seed)
    field.reach(Phase.FLYING)
    for _ in range(rng.randint(3, 10)):
        for verb, within_s in (("hold", 14), ("resume", 12)):
            field.wait(rng.uniform(1, within_s))
            assert field.coordinator.command(verb) == []
    field.wait(30)
    assert field.referee.separation.closest.distance_m > 13


def test_the_swarm_fetches_a_spare_that_neither_seeds_nor_shape_can_localize():
    run = fly("crash:any@5%", "crash:any@100%", plan=smallest(spares=1))
    assert run.summary.succeeded, run.summary
    assert len(run.summary.lost) == 2


@pytest.mark.parametrize("seed", [15, 16])
def test_a_spare_is_fetched_when_the_seeds_that_are_left_reach_few_pads(seed):
    faults = "battery:any@5%", f"crash:{seed}@100%", "battery:any@100%"
    summary = fly(*faults, plan=smallest(spares=3), seed=1).summary
    assert summary.succeeded, summary


def test_drones_are_told_to_land_clear_of_the_landed_seeds():
    field = Field("battery:mover@1%", plan=smallest()).launch()
    field.until(lambda: field.coordinator.summary().replans)
    parts = field.coordinator._swarm.rollout.parts.values()
    kept_off = {circle[:2] for part in parts for circle in part.keep_off}
    assert kept_off >= {seed_m[:2] for seed_m in smallest().seeds}


def test_flow_forms_the_hollow_c_that_add_subtract_refuses():
    mission = CONFIGS / "case-studies/hollow-c.toml"
    assert not hexswarm.make_plan(mission).feasible
    assert fly(plan=hexswarm.make_plan(mission, strategy="flow").plan).summary.succeeded
