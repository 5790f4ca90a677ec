"""Whoever follows a line of advice gets a yes."""

import re

import pytest
import trimesh
from shapely import box

from planning_cases import lat_lon, saved
from shows import show

KEYS = {
    "--drones": "drones",
    "--spacing": "spacing_m",
    "--range": "range_m",
    "--tilt": "tilt_deg",
    "--launch": "launch",
    "--width": "area.width_m",
    "--allow-partial": "allow_partial",
}


def followed(advice, shapes, settings):
    shapes, settings = [dict(shape) for shape in shapes], dict(settings)
    for flag, value in re.findall(r"(--[a-z-]+) ?([\d.]*)", "".join(advice.split("`")[1::2])):
        settings[KEYS[flag]] = (float if "." in value else int)(value) if value else True
    for flag in re.findall(r"eave out (--[a-z]+)", advice):
        del settings[KEYS[flag]]
    for key, value, number in re.findall(r"et (\w+) = (\d+) in shape (\d)", advice):
        shapes[int(number) - 1][key] = int(value)
    for key, number in re.findall(r"eave out (\w+) in shape (\d)", advice):
        del shapes[int(number) - 1][key]
    if "ove the fence" in advice:
        del settings["fence.file"]
    return show(*shapes, **settings)


def assert_all_help(shapes, settings, reason, advised):
    verdict = show(*shapes, **settings)
    assert not verdict.feasible
    assert re.search(reason, verdict.reasons[0])
    assert [words for words in advised if words not in " ".join(verdict.advice)] == []
    for advice in verdict.advice:
        assert followed(advice, shapes, settings).feasible, advice


L = {"text": "L"}


@pytest.mark.parametrize(
    ("shapes", "settings", "reason", "advised"),
    [
        ([L], {"tilt_deg": 80}, "seen from above", ["--tilt", "--spacing"]),
        ([L], {"tilt_deg": 90}, "seen from above", ["--tilt"]),
        ([L, L | {"tilt_deg": 90}], {}, "shape 2", ["tilt_deg = 73 in shape 2"]),
        ([L | {"tilt_deg": 90}] * 2, {}, "shape 1", ["73 in shape 1 and set tilt_deg = 73 in"]),
        ([L], {"spacing_m": 2}, "need 4 m", ["--spacing 4"]),
        ([L | {"width_m": 40}], {"spacing_m": 5}, "it takes", ["--drones", "out --spacing"]),
        ([{"text": "HELLO"}], {"area.width_m": 20}, "too few", ["out --width"]),
        ([{"text": "I    I"}], {"range_m": 22}, "localized", ["--range"]),
        ([L], {"launch": (3000, 0)}, "localized", ["out --launch"]),
    ],
)
def test_every_line_gives_a_yes(shapes, settings, reason, advised):
    assert_all_help(shapes, {"drones": 24} | settings, reason, advised)


def test_a_solid_that_is_too_tall_is_told_its_height(tmp_path):
    trimesh.creation.box((1, 1, 50)).export(tmp_path / "needle.stl")
    shapes = [{"file": str(tmp_path / "needle.stl")}]
    assert_all_help(shapes, {"drones": 12}, r"\d{3} m tall", ["--tilt 90"])


def test_a_show_that_is_too_large_for_its_fence(tmp_path):
    fence = saved(tmp_path / "fence.geojson", box(-35, -90, 35, 60))
    settings = {"drones": 30, "fence.file": str(fence), "area.at": lat_lon(0, 0)}
    assert_all_help([{"text": "LL"}], settings, "fence", ["--spacing", "ove the fence"])


@pytest.mark.parametrize(("texts", "drones"), [("L T", 14), ("L T", 16), ("I HI", 20)])
def test_the_fleet_that_a_warning_names_is_larger_and_ends_all_warnings(texts, drones):
    shapes = [{"text": text, "tilt_deg": 50} for text in texts.split()]
    warnings = show(*shapes, drones=drones, spacing_m=11).warnings
    (advised,) = {int(re.search(r"--drones (\d+)", warning)[1]) for warning in warnings}
    assert advised > drones
    assert show(*shapes, drones=advised, spacing_m=11).warnings == []


def test_a_width_that_keeps_a_text_small_is_named_in_place_of_more_drones():
    small, tight = show({"text": "L", "width_m": 9}, drones=30).warnings
    assert small.endswith("a letter takes 15. Leave out its width.")
    assert tight.startswith("Targets are 4 m apart, and the envelope needs 7 m")
