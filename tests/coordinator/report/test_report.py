"""The report of a run: its figures, its page in a real browser, and the command that makes it."""

import dataclasses
import json
import re

import numpy as np
import pytest
from mcap.writer import Writer
from msgspec.structs import replace
from PIL import Image, ImageChops
from playwright.async_api import expect

from console_rig import (
    MARKUP,
    PHONE,
    SIDEWAYS,
    Swarm,
    browsing,
    is_scrolled_by_a_swipe,
    spoilt,
    words_on_map,
)
from hexswarm.wire.operator import Phase
from hexswarm_coordinator.recording import Recorder
from hexswarm_coordinator.report import animation, write_report
from hexswarm_coordinator.report.curves import curves_of
from hexswarm_coordinator.report.page import load_timeline
from hexswarm_sitl.commands import reporting
from hexswarm_sitl.judges.separation import Approach
from hexswarm_sitl.scenario.faults import parse_fault
from shows import small_show
from support import hexswarm

in_one_browser = pytest.mark.asyncio(loop_scope="module")


@pytest.fixture(scope="module")
def run(tmp_path_factory, plan):
    """The folder of a run that loses its coordinator for a while, and then a drone."""
    folder = tmp_path_factory.mktemp("run")
    replace(plan, name=MARKUP).save(folder / "given.json")
    (folder / "flight.mcap").write_text("of an earlier run")
    faults = ["--fault", "coordinator@1s+6", "--fault", "kill:mover@50%"]
    flown = hexswarm("sim", folder / "given.json", *faults, "--out", folder)
    assert flown.returncode == 0, flown.stderr
    assert str(folder / "report.html") in flown.stderr
    assert re.search(r"Flight .*\n +\d+ s more in holds and repairs", flown.stdout), flown.stdout
    return folder


def record(path, swarm, moments):
    """`moments` has a time, and for each drone in the air its position and that report's age."""
    now = swarm.overview()
    with Recorder(path, swarm.world.plan) as recorder:
        for at_s, reports in moments:
            aloft = [
                replace(view, state="flying", position_m=position_m, link_age_s=age_s)
                for view, (position_m, age_s) in zip(now.drones, reports, strict=False)
            ]
            recorder.write(replace(now, at_s=at_s, drones=aloft + now.drones[len(aloft) :]))


def test_the_recording_holds_the_truth_and_its_curves_agree_with_the_judges(run, plan):
    timeline, summary = load_timeline(run / "flight.mcap"), (run / "summary.json").read_text()
    truth = np.loadtxt(run / "truth.csv", delimiter=",", skiprows=1)
    assert np.abs(timeline.track.positions_m.reshape(-1, 3) - truth[:, 2:]).max() < 0.01
    curves, summary = curves_of(timeline), json.loads(summary)
    assert np.nanmin(curves.closest_m.values) == pytest.approx(summary["closest_m"], abs=0.5)
    final_m = summary["error_rms_spacings"] * plan.spacing_m
    assert curves.error_rms_m.values[-1] == pytest.approx(final_m, abs=0.15)
    assert curves.progress_percent.values[-1] == 100
    ((from_s, to_s),) = timeline.outages_s()
    assert to_s - from_s == pytest.approx(6, abs=1)


def test_reports_of_different_ages_make_no_false_near_miss(tmp_path, swarm):
    def report(at_s, ahead_m, phase_s):
        age_s = (at_s - phase_s) % 1
        return (ahead_m + 8 * (at_s - age_s), 0, 15), age_s

    times_s = np.arange(1, 20, 0.5).tolist()
    moments = [(at_s, [report(at_s, 0, 0), report(at_s, 5, 0.5)]) for at_s in times_s]
    record(tmp_path / "flight.mcap", swarm, moments)
    closest_m = curves_of(load_timeline(tmp_path / "flight.mcap")).closest_m.values
    assert np.nanmin(closest_m) == pytest.approx(5, abs=0.05)


def test_one_near_miss_survives_the_thinning_of_a_long_flight(tmp_path, swarm):
    gaps_m = [1 if step == 1001 else 9 for step in range(2500)]
    moments = [(n / 2, [((0, 0, 15), 0), ((gap_m, 0, 15), 0)]) for n, gap_m in enumerate(gaps_m)]
    record(tmp_path / "flight.mcap", swarm, moments)
    closest_m = curves_of(load_timeline(tmp_path / "flight.mcap")).closest_m.values
    assert len(closest_m) < len(gaps_m) / 2
    assert min(closest_m) == 1


@in_one_browser
async def test_the_page_opens_from_disk_and_scrubs(browser, run):
    async with browsing((run / "report.html").as_uri(), browser) as page:
        phase, legend = page.locator("#phase"), page.locator(".legend")
        await expect(page.locator("#outcome")).to_have_text("Formed")
        await expect(page.locator("#name")).to_have_text(MARKUP)
        await expect(page.locator("#source")).to_contain_text("True positions")
        await expect(phase).to_contain_text("Formed")
        await page.locator("#scrubber").press("Home")
        await expect(phase).to_have_text("Pre-flight")
        await expect(page.locator("#marks .injected")).to_have_count(2)
        at_first = await page.locator(".sheet").screenshot()

        await page.locator("#marks .injected").first.click()
        await page.locator("#scrubber").press("ArrowRight")
        await expect(phase).to_contain_text("No coordinator")
        await page.locator("#marks .replan").first.click()
        await expect(page.locator("#events [aria-current=true]")).to_contain_text("re-plan")

        box = await page.locator("#scrubber").bounding_box()
        await page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
        await page.mouse.down()
        await page.mouse.move(box["x"] + box["width"] + 5, box["y"], steps=5)
        await page.mouse.up()
        await expect(phase).to_contain_text("Formed")
        await expect(legend).to_contain_text("9Arrived1Out")
        await expect(page.locator("figure output").first).to_have_text("100%")
        assert await page.locator(".sheet").screenshot() != at_first

        await page.click("#play")
        await expect(phase).to_contain_text("Flying")


@in_one_browser
async def test_a_field_recording_says_that_it_is_estimated(browser, tmp_path, swarm):
    record(tmp_path / "flight.mcap", swarm, [(3, [])])
    write_report(tmp_path / "flight.mcap", tmp_path / "report.html")
    async with browsing((tmp_path / "report.html").as_uri(), browser) as page:
        await expect(page.locator("#outcome")).to_have_text("Unfinished")
        await expect(page.locator("#source")).to_have_text("Estimated positions")
        await expect(page.locator(".legend")).to_contain_text("10Ready")


def report_of(swarm, folder, until, **findings):
    with reporting.recording(swarm, folder) as note:
        swarm.get_ready()
        swarm.coordinator.command("launch")
        swarm.advance(lambda now: note() or until(now))
    run = swarm.result()
    reporting.write_report(
        dataclasses.replace(run, summary=replace(run.summary, **findings)), folder
    )
    return (folder / "report.html").as_uri()


@in_one_browser
async def test_a_round_trip_with_a_breach_by_keyboard_and_by_touch(browser, plan, tmp_path):
    swarm = Swarm(plan, faults=[parse_fault("compass=90:any@30%")])

    def turn_at_once(now):
        if now.summary.phase is Phase.FORMED:
            swarm.coordinator.command("return")
        return now.summary.homeward and now.summary.progress > 0.1

    findings = {
        "breaches": [str(Approach(1.5, 31.0, (2, 5)))],
        "accidents": ["drone 7 came down on forbidden ground at 20.0 s"],
    }
    address = report_of(swarm, tmp_path, turn_at_once, **findings)
    async with browsing(address, browser, **PHONE) as page:
        phase, current = page.locator("#phase"), page.locator("#events [aria-current=true]")
        formed = page.locator("#events li", has_text="The shape is formed")
        await expect(page.locator("#figures")).to_contain_text(
            f"Formed at{await formed.locator('time').inner_text()}Of that, under way0:"
        )
        await expect(page.locator("#day")).to_have_text(re.compile(r"\d\d:\d\d:\d\d UTC"))
        await page.get_by_role("button", name="Breach").first.tap()
        await expect(current).to_contain_text("0:31Breach: drones 2 and 5 were 1.50 m apart")
        assert "drones 2, 5" in await words_on_map(page, "drones 2, 5")
        await page.tap("#marks .accident")
        await expect(current).to_contain_text("Accident: drone 7")
        borne = page.locator("#events li", has_text="compass").last
        await expect(borne.get_by_role("img")).to_have_attribute("aria-label", "Needs attention")

        assert await spoilt(page, ".caption b, .views > *, #play") == []
        assert await is_scrolled_by_a_swipe(page, ".sheet")
        await page.locator("figure").first.evaluate("it => it.scrollIntoView({block: 'center'})")
        assert await is_scrolled_by_a_swipe(page, "figure svg")
        await expect(current).to_contain_text("Accident")
        await formed.tap()
        await expect(phase).to_contain_text("Formed")

        await page.set_viewport_size(SIDEWAYS)
        await page.locator("#events").press("ArrowDown")
        await expect(current).to_contain_text("Operator: return")
        await expect(phase).to_contain_text("Re-planning")
        await page.keyboard.press("Tab")
        await expect(page.locator("#play")).to_be_focused()
        assert (await page.locator("figure svg").first.bounding_box())["height"] > 100
        await page.get_by_label("Drone", exact=True).press("ArrowDown")
        await expect(page.locator(".card h2")).to_contain_text("Drone 1")
        for size in (SIDEWAYS, {"width": 1366, "height": 768}):
            await page.set_viewport_size(size)
            assert await spoilt(page, ".views > *, .zoom button, #play") == []


@in_one_browser
async def test_a_show_opens_as_a_spectator_sees_it(browser, tmp_path):
    address = report_of(Swarm(small_show()), tmp_path, lambda now: now.summary.shape)
    async with browsing(address, browser) as page:
        await expect(page.locator(".views [aria-pressed=true]")).to_have_text("Spectator")
        await expect(page.locator("#phase")).to_contain_text("Formed")
        assert await words_on_map(page) == {}
        await page.get_by_role("button", name="3D").click()
        assert await words_on_map(page)


def test_the_command_makes_the_same_page_from_the_recording_alone(run, tmp_path):
    (tmp_path / "flight.mcap").write_bytes((run / "flight.mcap").read_bytes())
    made = hexswarm("report", tmp_path, "--json")
    assert json.loads(made.stdout)["positions"] == "true"
    assert (tmp_path / "report.html").read_bytes() == (run / "report.html").read_bytes()


def test_the_animation_shows_the_swarm_move(run, tmp_path, monkeypatch):
    monkeypatch.setattr(animation, "_FRAMES", 6)
    animation.write_gif(load_timeline(run / "flight.mcap"), tmp_path / "fill.gif")
    with Image.open(tmp_path / "fill.gif") as gif:
        first, middle = gif.convert("RGB"), (0, gif.height // 4, gif.width, gif.height * 3 // 4)
        gif.seek(5)
        assert ImageChops.difference(first, gif.convert("RGB")).crop(middle).getbbox()


def foreign_mcap(path, **label):
    writer = Writer(str(path))
    writer.start()
    if label:
        writer.add_metadata("hexswarm-recording", label)
    writer.finish()


@pytest.mark.parametrize(
    ("make", "options", "cause"),
    [
        (lambda path: None, [], "cannot be read"),
        (lambda path: path.write_text("notes"), [], "no MCAP file"),
        (foreign_mcap, [], "not as hexswarm wrote it"),
        (lambda path: foreign_mcap(path, version="2"), [], "of version 2"),
        (foreign_mcap, ["--out", "flight.mcap"], "must end in .html"),
    ],
)
def test_bad_input_is_named(tmp_path, make, options, cause):
    make(tmp_path / "flight.mcap")
    refused = hexswarm("report", "flight.mcap", *options, cwd=tmp_path)
    assert (refused.returncode, cause in refused.stderr) == (2, True), refused.stderr
    assert not (tmp_path / "report.html").exists()
