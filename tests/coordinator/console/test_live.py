"""An operator flies a `sitl` run, with all its real processes, from the console alone."""

import asyncio
import json
import re

from playwright.async_api import expect

from console_rig import browsing, chromium, soon
from support import HEXSWARM

PATIENCE_S = 120
"""For any one step. It only ends a hang: the run's clock waits for a busy machine."""


async def test_launch_hold_resume_a_killed_drone_formed_and_return(tmp_path, plan):
    chromium()
    plan.save(tmp_path / "given.json")
    log = tmp_path / "sitl.log"
    arguments = ["sitl", "given.json", "--manual", "--speedup", "4", "--out", "run", "--json"]
    with log.open("wb") as errors:
        sitl = await asyncio.create_subprocess_exec(
            *HEXSWARM, *arguments, cwd=tmp_path, stdout=asyncio.subprocess.PIPE, stderr=errors
        )
    try:
        await soon(lambda: "Console: " in log.read_text() or sitl.returncode, PATIENCE_S)
        address = re.search(r"Console: (\S+)", log.read_text())[1]
        async with browsing(address, offline_ok=True) as page:
            victim = await operate(page)
        output, _ = await asyncio.wait_for(sitl.communicate(), PATIENCE_S)
    finally:
        for said in (log, *tmp_path.glob("run/logs/*.log")):
            print(f"{said.name}:\n{said.read_text()}")
        if sitl.returncode is None:
            sitl.terminate()
            await sitl.wait()

    summary = json.loads(output)
    assert (summary["outcome"], summary["lost"], summary["breaches"]) == ("formed", [victim], [])
    async with browsing((tmp_path / "run" / "report.html").as_uri()) as page:
        for told in ("Operator: hold", f"Injected: kill drone {victim}", "Operator: return"):
            await expect(page.locator("#events")).to_contain_text(told)
    token = address.partition("#")[2].encode()
    kept = [path for path in (tmp_path / "run").rglob("*") if path.is_file()]
    assert [path.name for path in kept if token in path.read_bytes()] == []


async def operate(page):
    """Returns the drone that was killed."""
    page.set_default_timeout(PATIENCE_S * 1000)

    async def shows(place, text):
        await page.locator(place, has_text=text).wait_for()

    async def command(verb):
        await page.click(f"[data-verb={verb}]")
        await shows(f"[data-verb={verb}]", "✓")

    await shows(".legend", "10Ready")
    await page.click("[data-verb=launch]")
    await page.click("#go")
    await shows("#events", "Flying plan 1")
    await command("hold")
    await shows("#phase", "On hold")
    await command("resume")

    aloft = page.locator("tbody tr", has_text=re.compile("Flying|Holding|Arrived")).first
    await aloft.click()
    victim = int(re.search(r"\d+", await page.locator(".card h2").inner_text())[0])
    await page.get_by_text("Simulate a fault").click()
    await page.get_by_role("button", name="kill").click()
    await shows("#events", f"Drone {victim} is out")
    await shows("#phase", re.compile("formed", re.IGNORECASE))
    assert await page.inner_text("#phase") == "Formed", await page.inner_text("#events")
    await shows(".legend", "9Arrived1Out")
    await command("return")
    await shows("#waiting", "The simulation has ended")
    assert (await page.inner_text("#phase"), await page.inner_text("#alarm")) == ("Landed", "")
    return victim
