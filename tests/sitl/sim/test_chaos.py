import json

import numpy as np

from flights import hexagon, ring_plan
from hexswarm.formats.mission import Mission
from hexswarm_coordinator.supervision.swarm import Swarm
from hexswarm_sitl.judges.separation import SeparationJudge, versions_moving
from hexswarm_sitl.scenario.faults import Kind, parse_fault
from hexswarm_sitl.sim.chaos import Case, draw_case, try_case
from support import hexswarm


def ring_file(folder):
    path = folder / "a ring.json"
    path.write_text(json.dumps({"cells": sorted(hexagon(2)), "holes": sorted(hexagon(1))}))
    return path


def test_a_seeded_handful_passes(tmp_path):
    options = ["--spacing", 12, "--spares", 3, "--runs", 8, "--json"]
    run = hexswarm("chaos", ring_file(tmp_path), *options, cwd=tmp_path)
    report = json.loads(run.stdout)
    assert (run.returncode, report["failures"], report["runs"]) == (0, [], 8)
    assert report["closest_m"] > 2


def test_cases_cover_every_kind_and_one_to_four_faults():
    cases = [draw_case(ring_plan(spacing_m=12), Mission(), seed) for seed in range(100)]
    counts = {sum(fault.kind is not Kind.HOLD for fault in case.faults) for case in cases}
    assert counts == {1, 2, 3, 4}
    assert {fault.kind for case in cases for fault in case.faults} == set(Kind)


def test_a_run_that_leaves_a_spare_unused_fails(monkeypatch):
    spare_pads_m = Swarm.spare_pads_m
    monkeypatch.setattr(
        Swarm, "spare_pads_m", lambda swarm: {} if swarm.state.lost else spare_pads_m(swarm)
    )
    trial = try_case(ring_plan(), Case(0, Mission(), [parse_fault("battery@50%")], False))
    assert "it ended partial" in trial.failures[0]


def test_the_separation_judge_sees_a_pass_between_two_samples():
    judge = SeparationJudge(np.array([[0.0, 0, 15], [6, 1, 15]]))
    judge.look(0.2, np.array([[6.0, 0, 15], [0, 1, 15]]), np.zeros(2, bool))
    assert judge.closest.distance_m == 1


def test_the_version_judge_counts_only_drones_that_truly_move():
    velocities_mps = np.array([[5.0, 0, 0], [0, 0, 0], [0, 3, 0]])
    assert versions_moving(velocities_mps, {1: 2, 2: 1, 3: 2}) == {2}
    assert versions_moving(velocities_mps, {1: 2, 2: 2, 3: 1}) == {1, 2}
