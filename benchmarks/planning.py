"""`hexswarm plan` as a whole process, against the bare assignment that any planner needs."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import trimesh
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

import hexswarm

_SHOW = Path(__file__).parents[1] / "configs/show.toml"

# A child's peak memory starts from its parent's, so the parent has to be a small one.
_WATCHER = """
import resource, subprocess, sys, time
began_s = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - began_s, used.ru_utime + used.ru_stime, used.ru_maxrss)
"""


def measure(area: Path, drones: int) -> dict[str, str]:
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "plan.json"
        options = ["--drones", str(drones), "--speed", "8", "--out", str(out)]
        plan_s, _, plan_mb = _run("-m", "hexswarm", "plan", str(area), *options)
        keyframes_m = np.array(hexswarm.load_plan(out).keyframes)
    import_s, _, import_mb = _run("-c", "import scipy.optimize")
    goals_m = np.random.default_rng(0).permutation(keyframes_m[-1])
    began_s = time.perf_counter()
    linear_sum_assignment(cdist(keyframes_m[0], goals_m, "sqeuclidean"))
    return {
        "`hexswarm plan`, whole process": f"{plan_s:.1f} s, {plan_mb:.0f} MB",
        "Baseline: Python importing scipy": f"{import_s:.1f} s, {import_mb:.0f} MB",
        "Baseline: scipy's assignment alone": f"{time.perf_counter() - began_s:.3f} s",
    }


def measure_shows() -> dict[str, dict[str, str]]:
    torus = trimesh.creation.torus(2, 0.8, major_sections=500, minor_sections=500)
    with tempfile.TemporaryDirectory() as folder:
        cases = {"`configs/show.toml`, 1,000 drones": (_SHOW, 1000)}
        for kind in ("stl", "obj", "glb"):
            torus.export(path := Path(folder) / f"torus.{kind}")
            cases[f"{len(torus.faces):,} triangles as {kind.upper()}, 200 drones"] = path, 200
        used = {
            name: _run("-m", "hexswarm", "plan", str(path), "--drones", str(drones))
            for name, (path, drones) in cases.items()
        }
    return {
        "Processor time": {name: f"{cpu_s:.1f} s" for name, (_, cpu_s, _) in used.items()},
        "Memory": {name: f"{peak_mb:.0f} MB" for name, (_, _, peak_mb) in used.items()},
    }


def _run(*arguments: str) -> tuple[float, float, float]:
    """Wall time, processor time and peak memory."""
    command = [sys.executable, "-c", _WATCHER, sys.executable, *arguments]
    wall_s, cpu_s, peak_kb = subprocess.check_output(command, text=True).split()
    return float(wall_s), float(cpu_s), int(peak_kb) / 1024
