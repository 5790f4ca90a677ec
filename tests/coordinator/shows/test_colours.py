"""From `color` to a colour for each target."""

import json

import numpy as np
import pytest
from msgspec.structs import replace
from PIL import Image

from hexswarm.errors import InputError
from hexswarm.formats.plan import load_plan
from hexswarm.verify import verify_plan
from hexswarm_coordinator.geo import rotate
from hexswarm_coordinator.pictures.maps import draw_plan
from shows import show

RED, BLUE = "#ff0000", "#0000ff"


def flag(folder, suffix, more=""):
    """Red in the north-west quarter, and else blue, with a margin."""
    path = folder / f"flag.{suffix}"
    if suffix == "png":
        picture = Image.new("RGB", (140, 100), "white")
        picture.paste(BLUE, (30, 10, 110, 70))
        picture.paste(RED, (30, 10, 70, 40))
        picture.save(path)
    else:
        path.write_text(
            '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 140 100">'
            f'<path fill="{BLUE}" d="M30 10h80v60h-80z"/><path fill="{RED}" d="M30 10h40v30h-40z"/>'
            f"{more}</svg>"
        )
    return str(path)


@pytest.mark.parametrize(
    ("suffix", "settings"),
    [("svg", {}), ("png", {"area.at": (47, 8), "area.width_m": 60}), ("png", {"tilt_deg": 45})],
)
def test_each_target_has_the_drawing_s_own_colour(tmp_path, suffix, settings):
    plan = show({"file": flag(tmp_path, suffix), "color": "drawing"}, drones=30, **settings).plan
    points_m = rotate(plan.targets_m()[:, :2], plan.frame.rotation_deg)
    shares = (points_m - points_m.min(axis=0)) / np.ptp(points_m, axis=0)
    colours = np.array(plan.colors[0])
    assert set(colours[(shares[:, 0] < 0.4) & (shares[:, 1] > 0.6)]) == {RED}
    assert set(colours[(shares[:, 0] > 0.6) | (shares[:, 1] < 0.4)]) == {BLUE}


def test_filters_that_the_tracing_leaves_out_still_count_for_the_colours(tmp_path):
    steps = "<feOffset/>" * 3 + '<feColorMatrix values="0 0 0 0 0 0 0 0 0 1 0 0 0 0 0 0 0 0 1 0"/>'
    green = f'<filter id="f">{steps}</filter><path filter="url(#f)" d="M30 10h80v60h-80z"/>'
    plan = show({"file": flag(tmp_path, "svg", green), "color": "drawing"}, drones=8).plan
    assert set(plan.colors[0]) == {"#00ff00"}


def test_a_sequence_keeps_its_colours_in_its_file_and_shows_them_in_its_picture(tmp_path):
    shapes = {"text": "I", "color": "f80"}, {"text": "L"}, {"text": "I", "color": "black"}
    verdict = show(*shapes, drones=12)
    plan = verdict.plan
    assert [set(one) for one in plan.colors] == [{"#ff8800"}, {"#ffffff"}, {"#000000"}]
    assert any("of shape 3 are black" in warning for warning in verdict.warnings)
    plan.save(tmp_path / "plan.json")
    assert load_plan(tmp_path / "plan.json") == plan
    assert "one colour for each" in verify_plan(replace(plan, colors=plan.colors[:2]))[0]
    draw_plan(verdict, tmp_path / "plan.png")
    with Image.open(tmp_path / "plan.png") as picture:
        assert (np.asarray(picture) == (255, 136, 0)).all(axis=2).any()
    replace(plan, colors=[]).save(tmp_path / "plan.json")
    assert "colors" not in json.loads((tmp_path / "plan.json").read_text())


@pytest.mark.parametrize(
    ("color", "words"), [("reddish", "expected a colour"), ("", "expected"), ("drawing", "no SVG")]
)
def test_a_colour_that_cannot_be_had_is_bad_input(color, words):
    with pytest.raises(InputError, match=words):
        show({"text": "I", "color": color}, drones=8)
