import csv
import json
import os

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from flights import fly, hexagon, ring_plan
from hexswarm.formats.mission_file import mission_of
from hexswarm.geometry.lattice import centres
from hexswarm_sitl.sim.simulation import Simulation
from support import CONFIGS, hexswarm, shared


def read_truth(folder):
    """The times, and the positions shaped (time, drone, xyz)."""
    with (folder / "truth.csv").open() as file:
        header, *rows = csv.reader(file)
    assert header == ["t_s", "id", "x_m", "y_m", "z_m"]
    table = np.array(rows, dtype=float)
    table = table.reshape(-1, int(table[:, 1].max()), 5)
    return table[:, 0, 0], table[:, :, 2:]


def test_punggol_park_is_filled_by_the_files_alone(tmp_path):
    area = shared("areas/punggol-park.geojson")
    run = hexswarm("sim", area, "--drones", 50, "--speed", 8, "--out", tmp_path, "--json")
    assert run.returncode == 0, run.stderr
    summary, plan = json.loads(run.stdout), json.loads((tmp_path / "plan.json").read_text())
    assert summary == json.loads((tmp_path / "summary.json").read_text())

    times_s, truth_m = read_truth(tmp_path)
    assert np.diff(times_s).max() <= 0.5
    assert min(pdist(positions_m).min() for positions_m in truth_m) > 2
    formed_m = truth_m[times_s >= summary["formed_s"]][0]
    targets_m = centres(plan["targets"], plan["spacing_m"])
    assert cdist(targets_m, formed_m[:, :2]).min(axis=1).max() < 0.06 * plan["spacing_m"]
    longest_m = np.linalg.norm(np.subtract(*plan["keyframes"]), axis=1).max()
    assert summary["formed_s"] - summary["started_s"] < 1.7 * longest_m / 8
    assert summary["most_received_hz"] < 100


def test_a_seed_gives_the_same_truth_byte_for_byte_and_gps_has_no_say(tmp_path):
    area = tmp_path / "ring.json"
    area.write_text(json.dumps({"cells": sorted(hexagon(1)), "holes": [[0, 0]]}))

    def truth(name, *options):
        folder, env = tmp_path / name, {**os.environ, "PYTHONHASHSEED": name}
        run = hexswarm("sim", area, "--fault", "kill@50%", "--out", folder, *options, env=env)
        assert run.returncode == 0, run.stderr
        return (folder / "truth.csv").read_bytes()

    first = truth("1", "--seed", 5)
    assert truth("2", "--seed", 5, "--set", "sim.gps_error_m=500") == first
    assert truth("3", "--seed", 6) != first


@pytest.mark.parametrize(("spares", "outcome"), [(2, "formed"), (0, "aborted")])
def test_a_drone_whose_radio_is_far_off_stays_down_and_needs_a_spare(spares, outcome):
    simulation = Simulation(ring_plan(spares=spares), mission_of({"safety.roll_call_s": 15}))
    simulation.world.radios.errors.offsets_m[0] = 4
    run = simulation.run()
    assert (run.summary.outcome, run.summary.breaches) == (outcome, [])
    assert max(positions_m[0, 2] for _, positions_m in run.track) == 0
    assert spares or "drone 1: the ranges to its anchors fit no single place" in run.summary.reason


def test_without_ranges_nobody_takes_off_and_the_run_says_why():
    run = fly(settings={"sim.range_loss": 1})
    assert run.summary.outcome == "aborted"
    assert "no ranges" in run.summary.reason
    assert max(positions_m[:, 2].max() for _, positions_m in run.track) == 0


def test_pads_out_of_the_seeds_reach_are_found_from_neighbours_outwards():
    run = fly(plan=ring_plan(radius=4, spacing_m=4))
    pads_m = np.array([(x, y, 0) for x, y in run.plan.pads])
    seeds_in_range = (cdist(pads_m, run.plan.seeds) < run.plan.range_m).sum(axis=1)
    assert seeds_in_range.min() < 3
    assert run.summary.succeeded


def test_a_round_trip_ends_with_everybody_on_a_pad():
    run = fly(plan=ring_plan(radius=2), round_trip=True)
    assert run.summary.succeeded
    landed_m = run.track[-1][1]
    assert landed_m[:, 2].max() == 0
    assert cdist(landed_m[:, :2], run.plan.pads).min(axis=1).max() < 1.5


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("kill", "expected KIND"),
        ("melt@5%", "the kinds are"),
        ("hold@5%", "a hold must end"),
        ("hold:3@5%+2", "takes no WHO"),
        ("kill:seed@5%", "can only crash"),
        ("broker:3@5%", "takes no WHO"),
        ("kill@120%", "100%"),
        ("kill:999@5%", "numbered 1 to"),
    ],
)
def test_a_bad_fault_is_refused_with_its_cause(spec, cause, tmp_path):
    run = hexswarm("sim", CONFIGS / "case-studies/smallest.toml", "--fault", spec, cwd=tmp_path)
    assert run.returncode == 2
    assert cause in run.stderr
    assert not list(tmp_path.iterdir())
