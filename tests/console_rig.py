"""A simulated swarm behind a real console, and a real browser to look at it."""

import asyncio
import contextlib
import os
import shutil
import time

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

UPRIGHT, SIDEWAYS = {"width": 390, "height": 720}, {"width": 844, "height": 390}
PHONE = {"viewport": UPRIGHT, "has_touch": True, "is_mobile": True}

# Each canvas keeps what is written on it, and where.
_NOTE_WORDS = """
const { fillText, clearRect } = CanvasRenderingContext2D.prototype;
Object.assign(CanvasRenderingContext2D.prototype, {
  clearRect(...area) { this.canvas.words = {}; clearRect.apply(this, area); },
  fillText(text, x, y) { this.canvas.words[text] = [x, y]; fillText.call(this, text, x, y); },
});
"""
_FLAWS = """(selector) => [...document.querySelectorAll(selector)].flatMap((node) => {
  const { left, right, top, bottom, width } = node.getBoundingClientRect();
  const range = document.createRange();
  range.selectNodeContents(node);
  const corners = [left + 9, right - 9].flatMap((x) => [[x, top + 4], [x, bottom - 4]]);
  const isFree = corners.every((at) => node.contains(document.elementFromPoint(...at)));
  const fits = node.matches("select") || range.getBoundingClientRect().width <= width;
  return !width || (isFree && fits) ? [] : [node.textContent];
})"""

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
async def launched():
    path = chromium()
    async with async_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-quic"]
        async with await playwright.chromium.launch(executable_path=path, args=flags) as browser:
            yield browser


@contextlib.asynccontextmanager
async def browsing(address, browser=None, *, offline_ok=False, **options):
    """Yields a page at `address`. Fails if it logs an error or asks for anything elsewhere."""
    errors, requests = [], []
    async with contextlib.nullcontext(browser) if browser else launched() as browser:
        page = await browser.new_page(**{"viewport": {"width": 1366, "height": 768}, **options})
        await page.add_init_script(_NOTE_WORDS)
        page.on("console", lambda note: note.type == "error" and errors.append(note.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("request", lambda request: requests.append(request.url))
        await page.goto(address)
        try:
            yield page
        finally:
            await page.context.close()
            # The browser itself logs each request that finds no server.
            assert [e for e in errors if not (offline_ok and "net::ERR_" in e)] == []
    home = address.partition("#")[0]
    assert [url for url in requests if not url.startswith((home, "data:"))] == []


async def spoilt(page, selector):
    """The texts of those elements that are cut short, covered or out of sight."""
    assert await page.locator(selector).count()
    return await _settled(lambda: page.evaluate(_FLAWS, selector), lambda flaws: not flaws)


async def words_on_map(page, *awaited):
    """Each with its place."""
    await page.evaluate("new Promise(requestAnimationFrame)")
    everything = "(all) => Object.assign({}, ...all.map((canvas) => canvas.words))"
    canvases = page.locator("canvas")
    return await _settled(lambda: canvases.evaluate_all(everything), {*awaited}.issubset)


async def is_scrolled_by_a_swipe(page, selector):
    """Upwards, with a finger that comes down on this. It rests before it lifts, or the page would
    glide on and swallow the next tap."""
    main, box = page.locator("main"), await page.locator(selector).first.bounding_box()
    before = await main.evaluate("main => main.scrollTop")
    session, began_s = await page.context.new_cdp_session(page), time.time() - 2
    steps = ("Start", 0), ("Move", 40), ("Move", 79), ("Move", 80), ("End", None)
    for index, (kind, up) in enumerate(steps):
        points = [] if up is None else [{"x": box["x"] + box["width"] / 3, "y": box["y"] + 90 - up}]
        touch = {"type": f"touch{kind}", "touchPoints": points, "timestamp": began_s + index / 2}
        await session.send("Input.dispatchTouchEvent", touch)
    return await _settled(lambda: main.evaluate(f"main => main.scrollTop > {before + 30}"), bool)


async def _settled(look, is_final):
    """A busy machine draws late, and meanwhile the console may show an alarm."""
    deadline_s = time.monotonic() + 30
    while not is_final(seen := await look()) and time.monotonic() < deadline_s:  # noqa: ASYNC110
        await asyncio.sleep(0.1)
    return seen


async def soon(holds, within_s=30):
    """For what happens outside the page."""
    async with asyncio.timeout(within_s):
        while not holds():  # noqa: ASYNC110
            await asyncio.sleep(0.05)
