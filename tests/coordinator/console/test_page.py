"""The console in a real browser, before a swarm whose time the test controls."""

import contextlib
import re

import pytest
from msgspec.structs import replace
from playwright.async_api import expect

from console_rig import (
    MARKUP,
    PHONE,
    SIDEWAYS,
    Swarm,
    browsing,
    is_scrolled_by_a_swipe,
    soon,
    spoilt,
    words_on_map,
)
from hexswarm.formats.plan import Fence
from hexswarm.wire.checks import Problem
from hexswarm.wire.operator import Event, Phase, Service
from hexswarm_sitl.live.buttons import buttons
from hexswarm_sitl.scenario.faults import parse_fault
from shows import small_show

pytestmark = pytest.mark.asyncio(loop_scope="module")

# The middle of all that is drawn in this colour on the map.
FIND_COLOUR = """(colour) => {
  const canvas = document.querySelector("canvas[tabindex]");
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const found = [];
  for (let at = 0; at < data.length; at += 4) {
    if (colour.every((value, i) => data[at + i] === value)) found.push(at / 4);
  }
  const mean = (of) => found.reduce((sum, at) => sum + of(at), 0) / found.length;
  const [x, y] = [mean((at) => at % canvas.width), mean((at) => Math.floor(at / canvas.width))];
  return found.length ? { x, y } : null;
}"""
RED, BLUE = [0xCF, 0x1D, 0x2D, 0xFF], [0x16, 0x60, 0xC4, 0xFF]


async def place_of_the_lost(page):
    # The legend takes its room after the first drawing, and the map then fits itself again.
    await expect(page.locator(".legend")).to_contain_text("Out")
    await page.evaluate("new Promise(requestAnimationFrame)")
    return await (await page.wait_for_function(FIND_COLOUR, arg=RED)).json_value()


async def test_launch_is_confirmed_and_stops_take_one_click(browser, plan):
    swarm = Swarm(plan)
    swarm.step()
    async with swarm.serve() as address, browsing(address, browser) as page:
        launch, hold = page.locator("[data-verb=launch]"), page.locator("[data-verb=hold]")
        await expect(page.locator("#checks")).to_contain_text("Wait: 0 of the 9 drones")
        await expect(launch).to_be_disabled()
        swarm.get_ready()
        await expect(page.locator("#health")).to_have_text("Ready to launch")
        await launch.click()
        await page.click("#cancel")
        await launch.click()
        assert swarm.overview().summary.phase is Phase.ROLL_CALL
        await page.click("#go")
        await soon(lambda: swarm.overview().summary.phase is Phase.PUSHING)
        swarm.advance(lambda now: now.summary.phase is Phase.FLYING)

        swarm.pause(3, True)
        await hold.click()
        await expect(hold).to_contain_text("0 of 10")
        swarm.advance(lambda now: sum(view.has_command for view in now.drones) == 9)
        await expect(page.locator("#order")).to_have_text(
            "Hold, acknowledged by 9 of 10; not by drone 3"
        )
        swarm.advance(lambda now: now.drones[2].link_age_s > 3)
        await expect(page.locator("#health")).to_contain_text("Drone 3: last heard 3.")
        await expect(page.locator("tbody tr").first).to_have_class("concern old")
        swarm.pause(3, False)
        swarm.advance(lambda now: now.drones[2].has_command)
        await expect(hold).to_contain_text("✓ 10 of 10")

        swarm.coordinator.command("resume")  # from another console
        await expect(hold).to_have_text("Hold")
        swarm.advance(lambda now: now.summary.phase is Phase.FORMED)
        assert not any(view.acknowledged for view in swarm.overview().drones)
        await expect(page.locator("#phase")).to_have_text("Formed")
        await expect(page.locator("#order")).to_have_text("Resume, acknowledged by 10 of 10")

        await page.click("[data-verb=land]")
        await expect(page.locator("#phase")).to_have_text("Landing")


async def test_a_lost_connection_is_obvious_and_mends_itself(browser, plan, monkeypatch):
    swarm = Swarm(replace(plan, name="restarted"))  # so that no test beside it wants its port
    swarm.get_ready()
    monkeypatch.setenv("HEXSWARM_CONSOLE_TOKEN", "100%+odd#")
    first = contextlib.AsyncExitStack()
    address = await first.enter_async_context(swarm.serve())
    async with first, browsing(address, browser, offline_ok=True, **PHONE) as page:
        alarm, launch = page.locator("#alarm"), page.locator("[data-verb=launch]")
        await expect(launch).to_be_enabled()
        await first.aclose()
        await expect(alarm).to_have_text(re.compile(r"No connection.* is [\d.]+ s old"))
        assert await spoilt(page, "#alarm, #health, nav button") == []
        await expect(page.locator("body")).to_have_class("stale")
        await page.click("[data-verb=hold]")
        await expect(page.locator("#notice")).to_contain_text("Hold got no answer")
        async with swarm.serve():
            await expect(launch).to_be_enabled()
            await expect(alarm).to_be_empty()

        monkeypatch.delenv("HEXSWARM_CONSOLE_TOKEN")
        async with swarm.serve() as address:
            await expect(alarm).to_contain_text("Watching only")
            await expect(launch).to_be_disabled()
            await page.goto(address)
            await expect(launch).to_be_enabled()


async def test_a_large_fleet_can_be_searched_and_its_text_stays_text(browser, plan):
    square = [[(-20, -20), (20, -20), (20, 20), (-20, 20)]]
    swarm = Swarm(replace(plan, name=MARKUP, fence=Fence([square], [square])))
    swarm.advance(lambda now: all(view.position_m for view in now.drones))
    now, problem = swarm.overview(), Problem("autopilot", "person", MARKUP)
    lost = replace(now.drones[1], lost=MARKUP, problems=(problem,))
    more = [replace(now.drones[0], drone=drone, position_m=None) for drone in range(11, 301)]
    drones = [now.drones[0], lost, *now.drones[2:], *more]
    now = replace(now, drones=drones, problems=[problem], events=[Event(0, 1, "fault", MARKUP)])
    async with swarm.serve(overview=lambda: now) as address, browsing(address, browser) as page:
        sheet = page.locator("canvas[tabindex]")
        before = await place_of_the_lost(page)
        await page.mouse.move(100, 300)
        await page.mouse.down()
        await page.mouse.move(140, 270, steps=3)
        await page.mouse.up()
        after = await place_of_the_lost(page)
        assert (round(after["x"] - before["x"]), round(after["y"] - before["y"])) == (40, -30)

        await sheet.click(position=after)
        await expect(page.locator(".card h2")).to_have_text("Drone 2: Out")
        await expect(page.locator(".card details")).to_be_hidden()
        await expect(page.locator(".legend")).to_contain_text("FenceKeep out")
        for place in ("#name", "#checks", "#events", ".card ul"):
            await expect(page.locator(place)).to_contain_text(MARKUP)
        assert await page.locator("img").count() == 1

        await page.locator("#fleet").evaluate("list => list.scrollTo(0, list.scrollHeight)")
        await expect(page.locator("[data-drone='300']")).to_be_in_viewport()
        await page.locator("#fleet").press("ArrowDown")
        await expect(page.locator(".card h2")).to_contain_text("Drone 1:")
        await page.keyboard.press("Tab")
        await expect(page.locator("#fleet:focus-within")).to_have_count(0)


async def test_a_show_turns_in_3d_and_steps_to_its_next_shape(browser):
    swarm = Swarm(small_show())
    swarm.get_ready()
    swarm.coordinator.command("launch")
    swarm.advance(lambda now: now.summary.phase is Phase.FORMED)
    async with swarm.serve() as address, browsing(address, browser) as page:
        await expect(page.locator(".views [aria-pressed=true]")).to_have_text("3D")
        await expect(page.locator("#shape")).to_have_text("1 of 3")
        ground, pictures = page.locator("canvas").first, set()

        async def look():
            await page.evaluate("new Promise(requestAnimationFrame)")
            pictures.add(await ground.evaluate("(canvas) => canvas.toDataURL()"))

        await look()
        await page.locator("canvas[tabindex]").press("ArrowLeft")
        await look()
        for view in ("Spectator", "Map"):
            await page.locator(".views").get_by_text(view).click()
            await look()
        assert len(pictures) == 4
        await page.click("[data-verb=next]")
        await expect(page.locator("#shape")).to_have_text("2 of 3")


async def test_the_crew_is_told_which_pad_is_next_and_calls_it_clear(browser, swarm):
    said, now = [], swarm.overview()
    now = replace(now, summary=replace(now.summary, to_serve=[Service(4, 7), Service(2, 1)]))

    def clear(*words):
        said.append(words)
        del now.summary.to_serve[0]
        return []

    options = {"overview": lambda: now, "command": clear}
    async with swarm.serve(**options) as address, browsing(address, browser) as page:
        await expect(page.locator("#services li").first).to_contain_text(
            "Next: pad 4, a battery for drone 7"
        )
        assert {"P1", "P10", "Pad 4", "Pad 2"} <= (await words_on_map(page, "Pad 4")).keys()
        await page.locator("#services button").first.dblclick()
        await page.get_by_text("Pad 4 is clear").dblclick()
        await expect(page.locator("dialog")).to_be_hidden()
        await page.locator("#services button").first.click()  # which is now another's
        await expect(page.locator("dialog h2")).to_have_text("Has everybody left pad 2?")
        assert said == [("clear", 4, ())]


async def test_a_wreck_does_not_hide_the_drone_that_flies_above_it(browser, swarm):
    now, (x, y, z) = swarm.overview(), swarm.world.plan.keyframes[-1][0]
    flying = replace(now.drones[0], state="flying", position_m=(x, y, z), link_age_s=0.1)
    wreck = replace(now.drones[1], state="silent", position_m=(x, y, 0), lost="it has crashed")
    now = replace(now, drones=[flying, wreck])
    async with swarm.serve(overview=lambda: now) as address, browsing(address, browser) as page:
        await place_of_the_lost(page)
        middle = await (await page.wait_for_function(FIND_COLOUR, arg=BLUE)).json_value()
        pixel = "(it, at) => [...it.getContext('2d').getImageData(at.x, at.y, 1, 1).data]"
        assert await page.locator("canvas[tabindex]").evaluate(pixel, middle) == BLUE
        words = await words_on_map(page, "2 out")
        assert "2" not in words
        assert words["1"][1] < middle["y"] < words["2 out"][1]


async def test_the_wind_and_the_rule_that_acts_are_shown(browser, plan):
    swarm = Swarm(plan, faults=[parse_fault("blind:3@100%+6")])
    swarm.get_ready()
    swarm.coordinator.command("launch")
    swarm.advance(lambda now: now.drones[2].rule == "duck")
    async with swarm.serve() as address, browsing(address, browser) as page:
        await expect(page.locator("#wind")).to_have_text(re.compile("^[234] m/s$"))
        await expect(page.locator("#health")).to_contain_text("Drone 3: it ducks")
        await page.locator("tbody tr").first.click()
        await expect(page.locator(".card dl")).to_contain_text("ducks below its neighbours")


async def test_a_flight_by_touch_with_orders_to_single_drones(browser, plan):
    swarm, faults, serving = Swarm(plan), [], contextlib.AsyncExitStack()
    swarm.get_ready()
    simulated = {"inject": lambda *fault: faults.append(fault), "faults": buttons(plan)}
    address = await serving.enter_async_context(swarm.serve(**simulated))
    async with serving, browsing(address, browser, offline_ok=True, **PHONE) as page:
        card, health = page.locator(".card"), page.locator("#health")

        async def order(drone, text):
            await page.get_by_label("Drone", exact=True).select_option(str(drone))
            await expect(card.locator("h2")).to_contain_text(f"Drone {drone}:")
            await card.get_by_role("button", name=text).tap()

        def has_logged(words):
            return any(words in event.text for event in swarm.overview().events)

        await order(2, "Identify")
        await soon(lambda: has_logged("identify drone 2"))
        swarm.advance(lambda now: now.drones[1].identifying)
        await expect(card).to_contain_text(f"Pad{swarm.overview().drones[1].pad}Waits")
        await card.get_by_text("Simulate a fault").tap()
        await card.get_by_role("button", name="compass").tap()
        await expect(card).to_contain_text("At the launch: Its compass turns by 90°.")
        assert faults == [(2, "compass")]
        await card.get_by_label("Close").tap()
        await page.locator("main").evaluate("main => main.scrollTo(0, 0)")
        assert await is_scrolled_by_a_swipe(page, ".sheet")
        await page.tap("[data-verb=launch]")
        await page.tap("#go")
        await soon(lambda: has_logged("Operator: launch"))
        swarm.advance(lambda now: now.summary.progress > 0.2)
        await page.locator("main").evaluate("main => main.scrollTo(0, main.scrollHeight)")
        assert await spoilt(page, "nav button, #health") == []

        await page.set_viewport_size(SIDEWAYS)
        home, stopped = [view.drone for view in swarm.overview().drones if not view.pad][:2]
        await order(home, "Return")
        await soon(lambda: has_logged(f"return drone {home}"))
        swarm.advance(lambda now: "fly home" in now.summary.waiting)
        await expect(page.locator("#waiting")).to_have_text(f"Waiting for drone {home} to fly home")
        await expect(page.locator("#left")).to_have_text("\N{EN DASH}")
        assert await spoilt(page, "nav button, #health, #waiting, .views > *, .row button") == []
        await page.wait_for_function("() => document.querySelector('.sheet').clientHeight > 240")

        await page.tap("[data-verb=return]")
        await expect(health).to_contain_text("Aborted")
        await order(stopped, "Stop")
        assert not has_logged("Operator: stop")
        await page.tap("#go")
        await soon(lambda: has_logged(f"stop drone {stopped}"))
        swarm.advance(lambda now: now.summary.lost)
        swarm.run_agent(stopped, False)
        await expect(health).to_have_text(re.compile(f"^Lost.*drone {stopped} · Aborted"))
        swarm.advance(lambda now: now.drones[stopped - 1].state == "silent")
        await expect(card).to_contain_text(re.compile("Height(unknown|down)"))

        swarm.advance(lambda now: now.summary.phase is Phase.DONE)
        await expect(page.locator("#phase")).to_have_text("Landed")
        await serving.aclose()
        await expect(page.locator("#waiting")).to_contain_text("The simulation has ended")
        await expect(page.locator("#alarm")).to_be_empty()
        await expect(health).to_contain_text(f"Out: drone {stopped}")
