"""A simulated swarm behind a real console, and a real browser to look at it."""

import asyncio
import contextlib
import os
import shutil

import pytest
from playwright.async_api import async_playwright, expect

from hexswarm.formats.mission import AreaSettings, ConsoleSettings, Mission, PlanSettings
from hexswarm_coordinator.console.server import serve_console
from hexswarm_coordinator.planning.planner import plan_mission
from hexswarm_sitl.sim.simulation import Simulation
from support import CONFIGS

expect.set_options(timeout=30_000)  # the machine may be busy

MARKUP = '</script><img src="x" onerror="document.title=1"><b>$name'
"""Text that would show if a page took it for markup."""

SMALL = Mission(
    area=AreaSettings(file=str(CONFIGS / "case-studies" / "moat.wkt"), width_m=60),
    plan=PlanSettings(drones=10, spares=1, speed_mps=8, altitude_m=8),
)


def small_plan():
    return plan_mission(SMALL).plan


class Swarm(Simulation):
    """It waits for an operator, and its time passes only when a test says so."""

    def __init__(self, plan, mission=SMALL, **options):
        super().__init__(plan, mission, auto_launch=False, **options)

    def overview(self):
        return self.coordinator.overview()

    def advance(self, until):
        """`until` is a test of the overview."""
        for _ in range(5000):
            self.step()
            if until(self.overview()):
                return
        raise AssertionError(f"it never came to that: {self.overview().summary}")

    def get_ready(self):
        self.advance(lambda now: all(view.state == "ready" for view in now.drones))
        self.advance(lambda now: not now.problems)

    def serve(self, port=0, **options):
        options = {"overview": self.overview, "command": self.coordinator.command, **options}
        return serve_console(self.world.plan, ConsoleSettings(port=port), **options)


def chromium():
    names = ("chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("Chromium is not on PATH")
    return path


@contextlib.asynccontextmanager
async def browsing(address, *, offline_ok=False, **options):
    """Yields a page at `address`. Fails if it logs an error or asks for anything elsewhere."""
    errors, requests, path = [], [], chromium()
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(
            executable_path=path, args=["--disable-gpu", "--disable-quic"]
        )
        page = await browser.new_page(**{"viewport": {"width": 1366, "height": 768}, **options})
        page.on("console", lambda note: note.type == "error" and errors.append(note.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("request", lambda request: requests.append(request.url))
        await page.goto(address)
        try:
            yield page
        finally:
            await browser.close()
            # The browser itself logs each request that finds no server.
            assert [e for e in errors if not (offline_ok and "net::ERR_" in e)] == []
    home = address.partition("#")[0]
    assert [url for url in requests if not url.startswith((home, "data:"))] == []


async def soon(holds, within_s=30):
    """For what happens outside the page."""
    async with asyncio.timeout(within_s):
        while not holds():  # noqa: ASYNC110
            await asyncio.sleep(0.05)
