"""CPU and memory of real agent processes in flight, under `sitl` in real time."""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

DRONES = 30
_WINDOW_S = 30
_IDLE_LOOP = """
import asyncio, aiomqtt, numpy, pymavlink.dialects.v20.ardupilotmega
async def tick():
    while True:
        await asyncio.sleep(0.2)
asyncio.run(tick())
"""


def measure(area: Path) -> dict[str, dict[str, str]]:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "hexswarm", "sitl", str(area), "--json", "--out", folder]
        options = ["--drones", str(DRONES), "--speed", "8"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        idle = psutil.Popen([sys.executable, "-c", _IDLE_LOOP])
        with psutil.Popen([*command, *options], **pipes) as sitl:
            try:
                next(line for line in sitl.stderr if line.rstrip().endswith("flying"))
                family = [sitl, *sitl.children(recursive=True)]
                boxes = list(Path(folder, "blackboxes").iterdir())
                before = [box.stat().st_size for box in boxes]
                usage = _usage([idle, *family])
                grown = [box.stat().st_size - was for box, was in zip(boxes, before, strict=True)]
                agents = [usage[process] for process in family if "agent" in process.cmdline()]
            finally:
                idle.kill()
            outcome = json.loads(sitl.communicate()[0])["outcome"]
    cpus, memories = zip(*agents, strict=True)
    everything = [sum(usage[process][k] for process in family) for k in (0, 1)]
    return {
        "Mean agent": _column(
            statistics.mean(cpus), statistics.mean(memories), statistics.mean(grown)
        ),
        "Busiest agent": _column(max(cpus), max(memories), max(grown)),
        "Baseline: its libraries, idling at 5 Hz": _column(*usage[idle]),
        f"All of `sitl`, {len(agents)} agents ({outcome})": _column(*everything),
    }


def _usage(processes: list[psutil.Process]) -> dict[psutil.Process, tuple[float, float]]:
    """Each one's percent of a core over the window, and its megabytes at the end."""
    for process in processes:
        process.cpu_percent()
    time.sleep(_WINDOW_S)
    return {each: (each.cpu_percent(), each.memory_info().rss / 1e6) for each in processes}


def _column(cpu_percent: float, memory_mb: float, box_bytes: float = 0) -> dict[str, str]:
    box_mb = box_bytes / _WINDOW_S * 20 * 60 / 1e6
    return {
        "Share of a core": f"{cpu_percent:.1f}%",
        "Resident memory": f"{memory_mb:,.0f} MB",
        "Black box, for 20 minutes": f"{box_mb:.1f} MB" if box_bytes else "",
    }
