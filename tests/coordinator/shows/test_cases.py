"""Small inputs that each stand for a kind of real file, through `hexswarm plan`."""

import json

import numpy as np
import pytest
from click.testing import CliRunner

import hexswarm
from hexswarm.errors import InputError
from hexswarm.formats.mission_file import load_mission
from hexswarm_coordinator.commands.plan import command
from hexswarm_coordinator.geo import to_world
from hexswarm_coordinator.planning.planner import plan_mission
from support import shared


@pytest.fixture
def plan(tmp_path):
    """The answer, with the targets east, north and up as `points_m`."""

    def run(words):
        arguments = [str(shared(f"shapes/{w}")) if "." in w else w for w in words.split()]
        out = tmp_path / "plan.json"
        options = ["--drones", "60", "--json", "--out", str(out)]
        result = CliRunner().invoke(command, options + arguments, catch_exceptions=False)
        answer = json.loads(result.stdout)
        if answer["feasible"]:
            made = hexswarm.load_plan(out)
            points_m = made.targets_m()
            points_m[:, :2] = to_world(points_m[:, :2], made.frame)
            answer["points_m"] = points_m
        return answer

    return run


def test_overlapping_boxes_are_filled_whichever_way_they_face(plan):
    right_m = plan("two_boxes.stl")["points_m"]
    thirds, _ = np.histogram(right_m[:, 0], 3)
    assert thirds[1] / len(right_m) == pytest.approx(1 / 3, abs=0.08)
    for fault in ("inside_out", "triangle_flipped"):
        assert plan(f"two_boxes_one_{fault}.stl")["points_m"] == pytest.approx(right_m)


@pytest.mark.parametrize("name", ["box_with_open_knob", "windows_1252_name", "trailing_bytes"])
def test_a_careless_stl_is_filled(plan, name):
    answer = plan(f"{name}.stl")
    assert (len(answer["points_m"]) > 40, answer["warnings"]) == (True, [])


def test_a_tower_stands_in_every_format(plan):
    right_m = plan("tower.glb")["points_m"]
    wide_m, deep_m, tall_m = np.ptp(right_m, axis=0)
    assert tall_m > 2.5 * max(wide_m, deep_m)
    assert plan("tower_y_up.obj --up Y")["points_m"] == pytest.approx(right_m)
    assert plan("tower_draco.glb")["points_m"] == pytest.approx(right_m, abs=0.05)
    assert "--up y" in plan("tower_y_up.obj")["warnings"][0]
    with pytest.raises(InputError, match="--up is for a solid"):
        plan("corners_in_metres.csv --up y")


def test_instances_are_counted(plan):
    with pytest.raises(InputError, match="48,000,000 triangles, and the limit is 500,000"):
        plan("instanced.gltf")


def test_a_needle_is_told_its_height(plan):
    answer = plan("needle.stl --drones 12")
    assert "m tall" in answer["reasons"][0]
    assert "eave out" not in " ".join(answer["advice"])


@pytest.mark.parametrize("font", ["blocks.ttf", "blocks.woff2"])
def test_hebrew_runs_from_the_east_and_arabic_is_joined(plan, font):
    east_m, north_m, _ = plan(f"--text אב --font {font}")["points_m"].T
    assert (
        east_m[north_m > north_m.min() + np.ptp(north_m) / 2].min()
        > east_m.max() - np.ptp(east_m) / 3
    )
    assert plan(f"--text بب --font {font}")["area"]["polygons"] == 1


def test_a_font_that_is_thin_by_default_has_its_stems(plan):
    answer = plan("--text THE --font thin_by_default.ttf --tilt 1")
    points_m, spacing_m = answer["points_m"], answer["plan"]["spacing_m"]
    by_east_m = points_m[points_m[:, 0].argsort()]
    *_, e_m = np.split(by_east_m, np.flatnonzero(np.diff(by_east_m[:, 0]) > 1.5 * spacing_m) + 1)
    stem_m = np.sort(e_m[e_m[:, 0] < e_m[:, 0].min() + spacing_m, 1])
    assert np.ptp(stem_m) > 0.85 * np.ptp(points_m[:, 1])
    assert (np.diff(stem_m).max() < 1.01 * spacing_m, answer["warnings"]) == (True, [])


def test_a_glowing_logo_has_its_area():
    settings = {"area.width_m": 100, "area.at": (47, 8), "plan.drones": 60}
    verdict = plan_mission(load_mission(shared("shapes/glowing_diamond.svg"), settings))
    assert verdict.area.area_m2 == pytest.approx(5000, rel=0.005)


def test_corners_in_metres_are_not_on_the_map():
    arguments = [str(shared("shapes/corners_in_metres.csv")), "--drones", "60"]
    assert "2,400 m², not on the map" in CliRunner().invoke(command, arguments).stdout
