"""Text, tilt, solids and sequences, as far as the plan."""

import json

import font_source_sans_pro
import numpy as np
import pytest
import trimesh
from msgspec.structs import replace
from PIL import Image
from scipy.spatial.distance import cdist, pdist

import hexswarm as api
from hexswarm.errors import InputError
from shows import FLOWER, show, small_show
from support import CONFIGS, hexswarm


def test_the_example_is_planned_saved_verified_drawn_and_exported(tmp_path):
    outputs = "--out", "plan.json", "--picture", "plan.png", "--export", "site.csv"
    planned = hexswarm("plan", CONFIGS / "show.toml", *outputs, cwd=tmp_path)
    assert planned.returncode == 0, planned.stderr
    stored = json.loads((tmp_path / "plan.json").read_text())
    assert (stored["version"], [shape["hold_s"] for shape in stored["shapes"]]) == (2, [15] * 3)
    assert "3 shapes" in hexswarm("verify", tmp_path / "plan.json").stdout
    assert Image.open(tmp_path / "plan.png").height > 1500
    assert (tmp_path / "site.csv").read_text().count("target 3.") == len(
        stored["shapes"][2]["points"]
    )


def test_flat_text_is_a_plan_of_version_1_whose_letters_are_islands(tmp_path):
    planned = hexswarm("plan", "--text", "I  I", "--drones", 30, "--out", tmp_path / "plan.json")
    assert planned.returncode == 0, planned.stderr
    stored = json.loads((tmp_path / "plan.json").read_text())
    assert (stored["version"], "shapes" in stored, stored["dropped"]) == (1, False, [])
    plan = api.load_plan(tmp_path / "plan.json")
    points_m = plan.targets_m()
    assert pdist(points_m).min() == pytest.approx(plan.spacing_m)
    reach = cdist(points_m, points_m) < 1.01 * plan.spacing_m
    near = np.linalg.matrix_power(reach, 30)[0]
    assert near.sum() * 2 == len(points_m)


def test_text_reads_from_west_to_east_with_its_top_up():
    x, y, z = show({"text": "L.", "tilt_deg": 40}, drones=40).plan.targets_m().T
    assert x[z.argmax()] < np.median(x) < x.max()
    assert z[x.argmax()] < z.min() + np.ptp(z) / 4
    assert z.min() == pytest.approx(15)
    assert np.polyfit(y, z, 1)[0] == pytest.approx(np.tan(np.radians(40)), abs=1e-3)


def test_a_shape_with_a_width_keeps_it_and_the_rest_wait_clear_of_it():
    plan = show({"file": FLOWER}, {"file": FLOWER, "width_m": 24}, drones=60).plan
    large, small = plan.targets_m(0), plan.targets_m(1)
    assert len(large) > 50 > len(small)
    assert 16 < np.ptp(small[:, 0]) <= 24
    last_m = np.array(plan.keyframes[-1])
    waiting_m = last_m[cdist(last_m, small).min(axis=1) > 0.1]
    assert len(waiting_m) == len(large) - len(small)
    assert waiting_m[:, 1].max() < small[:, 1].min() - 4


def test_a_font_of_ones_own():
    italic = font_source_sans_pro.font_files_otf["SourceSansProBlackIt"]
    plain, own = (
        show({"text": "I", "tilt_deg": 1, **font}, drones=40)
        for font in ({}, {"font_file": italic})
    )
    leans = [np.corrcoef(verdict.plan.targets_m()[:, :2].T)[0, 1] for verdict in (plain, own)]
    assert abs(leans[0]) < 0.2 < leans[1]


@pytest.mark.parametrize("kind", ["stl", "obj", "glb"])
def test_a_torus_is_filled_in_layers_with_no_drone_over_another(tmp_path, kind):
    torus = trimesh.creation.torus(2, 0.8)
    if kind == "glb":  # where y is up
        torus.apply_transform(trimesh.transformations.rotation_matrix(-np.pi / 2, (1, 0, 0)))
    torus.export(tmp_path / f"torus.{kind}")
    plan = api.make_plan(tmp_path / f"torus.{kind}", drones=120).plan
    points_m = plan.targets_m()
    assert len(points_m) > 100
    assert pdist(points_m[:, :2]).min() > 4.99
    assert len(np.unique(points_m[:, 2])) >= 3
    x, y, z = (points_m - points_m.mean(axis=0)).T
    scale = np.hypot(x, y).mean() / 2.08
    assert np.hypot(np.hypot(x, y) / scale - 2, z / scale).max() < 0.92


def test_a_cavity_stays_empty(tmp_path):
    inner = trimesh.creation.icosphere(radius=0.7)
    inner.invert()
    (trimesh.creation.icosphere() + inner).export(tmp_path / "shell.stl")
    points_m = api.make_plan(tmp_path / "shell.stl", drones=150).plan.targets_m()
    radii_m = np.linalg.norm(points_m - (points_m.max(axis=0) + points_m.min(axis=0)) / 2, axis=1)
    assert radii_m.min() > 0.58 * radii_m.max()


def test_a_gltf_file_reads_its_buffers_from_its_own_folder_only(tmp_path):
    (folder := tmp_path / "model").mkdir()
    for name, data in trimesh.exchange.gltf.export_gltf(
        trimesh.creation.box(), merge_buffers=True
    ).items():
        (folder / name).write_bytes(data)
    assert api.make_plan(folder / "model.gltf", drones=30).feasible
    (buffer,) = folder.glob("*.bin")
    buffer.rename(tmp_path / buffer.name)
    text = (folder / "model.gltf").read_text().replace(buffer.name, f"../{buffer.name}")
    (folder / "model.gltf").write_text(text)
    with pytest.raises(InputError, match="in its folder"):
        api.make_plan(folder / "model.gltf", drones=30)


@pytest.mark.parametrize(
    ("shapes", "words"),
    [
        ([{"text": " "}], "the text is empty"),
        ([{"text": "A漢"}], r'has no "漢" \(U\+6F22 .*--font'),
        ([{"text": "A", "font_file": FLOWER}], "not a TrueType"),
        ([{"text": "A"}, {}], "shape 2 .* either a file or a text"),
        ([{"text": "A", "tilt_deg": 91}], "tilt_deg"),
        ([{"text": "A"}, {"txet": "B"}], "key txet in shape 2 .* nearest is text"),
        ([{"text": "A", "tilt": 40}], "nearest is tilt_deg"),
        ([{"text": "A", "Font": "a.ttf"}], "nearest is font_file"),
        ([{"text": "A", "drones": 40}], "nearest is plan.drones"),
        ([{"text": "A", "up": "y"}], "shape 1 .* is no solid"),
        ([{"file": "a.stl", "up": "x"}], r"shapes\[0\].up"),
    ],
)
def test_bad_shapes_are_named(shapes, words):
    with pytest.raises(InputError, match=words):
        show(*shapes)


def test_the_verdict_says_when_a_text_cannot_be_read():
    assert "too few for it to be read" in show({"text": "HELLO"}, drones=40).warnings[0]
    assert "too few for it to be read" in show({"text": "HELLO WORLD"}, drones=15).reasons[0]
    assert show({"text": "HELLO"}, drones=100).warnings == []


def test_a_sequence_that_outlasts_the_battery_is_a_no():
    shapes = [{"text": letter, "hold_s": 200} for letter in "AB"]
    assert show(*shapes, drones=25, **{"safety.endurance_s": 1200}).feasible
    assert "whole sequence" in show(*shapes, drones=25, **{"safety.endurance_s": 500}).reasons[0]


def test_verify_finds_a_drone_over_another_a_skipped_shape_and_a_broken_chain():
    plan = small_show()
    assert api.verify_plan(plan) == []
    x, y, z = plan.keyframes[1][0]
    stacked = [plan.keyframes[1][0], (x, y, z + 10), *plan.keyframes[1][2:]]
    far = [(x + 300, y, z) for x, y, z in plan.keyframes[1]]
    for keyframe, words in [(stacked, "seen from above"), (far, "cannot be localized")]:
        detour = [*plan.keyframes[:2], keyframe, *plan.keyframes[1:]]
        assert words in "".join(api.verify_plan(replace(plan, keyframes=detour)))
    backwards = replace(plan, shapes=plan.shapes[::-1])
    assert "every point of shape 2" in api.verify_plan(backwards)[0]
    assert "version 2" in api.verify_plan(replace(plan, version=1))[0]


def test_a_plate_with_a_peg_is_filled_where_the_plate_is(tmp_path):
    parts = ((0, 0, 0), (100, 100, 1)), ((49, 49, 0), (51, 51, 8))
    trimesh.util.concatenate([trimesh.creation.box(bounds=p) for p in parts]).export(
        tmp_path / "plate.stl"
    )
    points_m = api.make_plan(tmp_path / "plate.stl", drones=60).plan.targets_m()
    assert len(points_m) > 40
    assert np.ptp(points_m, axis=0)[:2].min() > 25
