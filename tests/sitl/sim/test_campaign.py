"""`hexswarm chaos` as a campaign, and `sim` on several cores."""

import json
import shlex
import signal

import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster

from flights import ring_plan
from hexswarm.formats.mission import Mission
from hexswarm_sitl.scenario.faults import parse_fault
from hexswarm_sitl.sim import simulation
from live_rig import start, wait_for
from support import hexswarm


@pytest.fixture(scope="module")
def campaign(tmp_path_factory):
    """The command, and its ledger after an undisturbed run."""
    folder = tmp_path_factory.mktemp("campaign")
    (folder / "three.json").write_text('{"cells": [[0, 0], [1, 0], [0, 1]]}')
    hunt = "--hunt", "--most-faults", 1, "--runs", 15  # into its second generation
    command = "chaos", folder / "three.json", "--spacing", 12, "--altitude", 8, *hunt, "--seed", 100
    assert hexswarm(*command, "--out", folder).returncode == 0
    return command, ledger(folder)


def ledger(folder):
    return sorted(
        line for path in folder.glob("*.jsonl") for line in path.read_text().splitlines()[1:]
    )


def test_it_survives_a_dead_worker_and_resumes_after_ctrl_c(campaign, tmp_path):
    command, expected = campaign
    with start(tmp_path / "log", *command, "--out", tmp_path) as run:
        wait_for(lambda: ledger(tmp_path))
        workers = [
            p for p in psutil.Process(run.popen.pid).children() if "spawn_main" in str(p.cmdline())
        ]
        workers[0].kill()
        done = len(ledger(tmp_path))
        wait_for(lambda: len(ledger(tmp_path)) > done)
        run.popen.send_signal(signal.SIGINT)
        run.wait()
    assert "Traceback" not in run.said
    resumed = hexswarm(*command, "--out", tmp_path)
    assert (resumed.returncode, "Resuming: " in resumed.stderr) == (0, True)
    assert ledger(tmp_path) == expected


def test_a_cluster_that_loses_a_worker_gives_the_same_results(campaign, tmp_path):
    command, expected = campaign
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        victim, _ = client.run(lambda: psutil.Process().pid).values()
        where = "--scheduler", cluster.scheduler_address, "--out", tmp_path
        with start(tmp_path / "log", *command, *where) as run:
            wait_for(lambda: ledger(tmp_path))
            psutil.Process(victim).kill()
            assert run.wait() == 0, run.said
    assert ledger(tmp_path) == expected


def test_a_scheduler_that_is_not_there_is_bad_input(tmp_path):
    ring_plan().save(tmp_path / "plan.json")
    options = "--runs", 1, "--scheduler", "nonsense://127.0.0.1"
    run = hexswarm("chaos", "plan.json", *options, cwd=tmp_path)
    assert (run.returncode, "no Dask scheduler answers" in run.stderr) == (2, True)


def test_a_failure_comes_with_the_shortest_command_that_repeats_it(tmp_path):
    (tmp_path / "a row.json").write_text('{"cells": [[0, 0], [1, 0], [0, 1]]}')
    hopeless = "--set", "sim.range_noise_m=9", "--set", "safety.roll_call_s=12"
    given = "a row.json", "--spacing", 12, *hopeless
    run = hexswarm("chaos", *given, "--runs", 1, "--seed", 5, "--json", cwd=tmp_path)
    (failure,) = json.loads(run.stdout)["failures"]
    words = shlex.split(failure["command"])
    assert words == ["hexswarm", "sim", *map(str, given), "--seed", "5"]
    assert "pre-flight did not pass" in hexswarm(*words[1:], cwd=tmp_path).stdout
    assert list(tmp_path.glob("runs/chaos/*")) == []


def test_a_run_is_the_same_however_many_cores_share_it(monkeypatch):
    monkeypatch.setattr(simulation, "_LEAST_SHARD", 2)
    faults = [parse_fault(spec) for spec in ("pause:all@20%+2", "kill:2@40%+3", "kill:3@50%+3")]
    alone, shared = (
        simulation.Simulation(ring_plan(), Mission(), faults=faults, cores=cores)
        for cores in (1, 3)
    )
    assert len(psutil.Process().children()) >= 2
    assert np.array_equal(*([at_m for _, at_m in one.run().track] for one in (alone, shared)))
