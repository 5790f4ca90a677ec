"""Measures the console's frame rate, the cost of recording, and the size of what a run leaves.

python benchmarks/console.py AREA [--drones 200] [--out DIR]
"""

import asyncio
import shutil
import tempfile
import time
from pathlib import Path

import click
import psutil
from playwright.async_api import Page, async_playwright

from hexswarm.formats.mission import AreaSettings, ConsoleSettings, Mission, PlanSettings
from hexswarm.formats.plan import Plan
from hexswarm.wire.operator import Overview, Phase
from hexswarm_coordinator.console.server import serve_console
from hexswarm_coordinator.planning.planner import plan_mission
from hexswarm_sitl.commands.reporting import recording, write_report
from hexswarm_sitl.scenario.faults import parse_fault
from hexswarm_sitl.sim.simulation import Simulation

WATCH_S = 5

# Counts the frames in which the map was really drawn, since an idle page has frames too.
COUNT_FRAMES = """async ([watch_s, panning]) => {
  const air = document.querySelector("canvas[tabindex]");
  const pen = air.getContext("2d");
  let [frames, drawn] = [0, false];
  pen.clearRect = (...area) => {
    drawn = true;
    CanvasRenderingContext2D.prototype.clearRect.apply(pen, area);
  };
  for (const end = performance.now() + 1000 * watch_s; performance.now() < end; drawn = false) {
    const key = frames % 2 ? "ArrowLeft" : "ArrowRight";
    if (panning) air.dispatchEvent(new KeyboardEvent("keydown", { key }));
    await new Promise(requestAnimationFrame);
    frames += drawn;
  }
  return frames / watch_s;
}"""


@click.command()
@click.argument("area", type=click.Path(exists=True))
@click.option("--drones", default=200)
@click.option("--out", type=click.Path(path_type=Path), help="Keep the run's files here.")
def main(area: str, drones: int, out: Path | None) -> None:
    mission = Mission(area=AreaSettings(file=area), plan=PlanSettings(drones=drones, speed_mps=8))
    verdict = plan_mission(mission)
    if not (verdict.feasible and verdict.plan):
        raise click.ClickException("; ".join(verdict.reasons))
    with tempfile.TemporaryDirectory() as scratch:
        overviews = fly(verdict.plan, mission, Path(scratch))
        asyncio.run(watch(verdict.plan, overviews, Path(scratch) / "report.html"))
        if out:
            shutil.copytree(scratch, out, dirs_exist_ok=True)


def fly(plan: Plan, mission: Mission, folder: Path) -> list[Overview]:
    """Returns an overview for each second of flying."""
    simulation = Simulation(plan, mission, faults=[parse_fault("kill:mover@40%")])
    overviews, flying_cpu_s, began_s = [], 0.0, time.process_time()
    with recording(simulation, folder) as record:
        while not simulation.referee.ending:
            before_s = time.process_time()
            simulation.step()
            if simulation.coordinator and simulation.now_s % 1 == 0:
                overviews.append(simulation.coordinator.overview())
            flying_cpu_s += time.process_time() - before_s
            record()
    recorded_s = time.process_time()
    write_report(simulation.result(), folder)
    print(
        f"{plan.aircraft} drones, {simulation.now_s:.0f} s: {simulation.result().summary.outcome}"
    )
    print(f"CPU, simulating   {flying_cpu_s:6.2f} s")
    print(f"CPU, recording    {recorded_s - began_s - flying_cpu_s:6.2f} s")
    print(f"CPU, reporting    {time.process_time() - recorded_s:6.2f} s")
    for name in ("flight.mcap", "report.html"):
        print(f"{name:17} {(folder / name).stat().st_size / 1e6:6.2f} MB")
    return [overview for overview in overviews if overview.summary.phase is Phase.FLYING]


async def watch(plan: Plan, overviews: list[Overview], report: Path) -> None:
    """The console is fed the overviews in real time, so that no simulator competes for the CPU."""

    def overview() -> Overview:
        return overviews[int(time.monotonic()) % len(overviews)]

    async with (
        async_playwright() as playwright,
        serve_console(plan, ConsoleSettings(), overview=overview, command=lambda *_: []) as address,
    ):
        browser = await playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-gpu", "--disable-quic"]
        )
        page = await browser.new_page(viewport={"width": 1366, "height": 768})
        await page.goto(address)
        await page.wait_for_selector("tbody tr")
        await print_frame_rates(page, "console")
        await page.goto(report.as_uri())
        await page.wait_for_selector("#events li")
        await page.click("#play")
        await print_frame_rates(page, "replay")
        await browser.close()


async def print_frame_rates(page: Page, name: str) -> None:
    for label, panning in ((name, False), (f"{name}, panning", True)):
        before_s = browser_cpu_s()
        rate_hz = await page.evaluate(COUNT_FRAMES, [WATCH_S, panning])
        cpu_ms = 1000 * (browser_cpu_s() - before_s) / (rate_hz * WATCH_S)
        print(f"{label:17} {rate_hz:6.0f} frames/s, each {cpu_ms:.0f} ms of CPU")


def browser_cpu_s() -> float:
    """Unlike the frame rate, this hardly depends on what else the machine is doing."""
    return sum(sum(child.cpu_times()[:2]) for child in psutil.Process().children(recursive=True))


if __name__ == "__main__":
    main()
