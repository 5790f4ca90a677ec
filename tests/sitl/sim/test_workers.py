"""A run that kills its worker on a cluster."""

from distributed import LocalCluster
from msgspec.structs import astuple

from hexswarm_sitl.sim.workers import on_cluster


def test_it_does_not_take_the_worker_s_other_runs_with_it():
    class Case:
        def options(self):
            return []

    def task(number, case):
        import os
        import time

        time.sleep(0.3 * (number + 1))
        return number or os._exit(1)

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 2}
    with (
        LocalCluster(n_workers=1, scheduler_kwargs={"allowed_failures": 0}, **options) as cluster,
        on_cluster(cluster.scheduler_address) as fly,
    ):
        results = list(fly(task, {0: Case(), 1: Case()}))
    results.remove(1)
    assert [entry[:2] for entry in map(astuple, results)] == [(0, "crashed")]
