import json
import re

import numpy as np
import pytest
import shapely
from click.testing import CliRunner
from PIL import Image
from shapely import box

from hexswarm.errors import InputError
from hexswarm.formats.mission import Mission, PlanSettings
from hexswarm.formats.mission_file import load_mission
from hexswarm.formats.plan import load_plan
from hexswarm.geometry.lattice import at_height, centres
from hexswarm_coordinator.areas import CellArea
from hexswarm_coordinator.commands.plan import command
from hexswarm_coordinator.pictures.maps import draw_plan, draw_result
from hexswarm_coordinator.planning.planner import plan_mission
from planning_cases import TWO_FIELDS, YARD, decide, lat_lon, saved, targets_in_area
from support import CONFIGS, hexswarm, shared

RED = (0xD1, 0x1A, 0x2A)


def plan(*arguments):
    """The command's exit status and JSON, without the cost of a process."""
    result = CliRunner().invoke(command, [*map(str, arguments), "--json"], catch_exceptions=False)
    return result.exit_code, json.loads(result.stdout)


def flags_of(advice):
    return " ".join(re.findall("`(.*?)`", advice)).split()


def pixels(path, colour):
    return int((np.asarray(Image.open(path)) == colour).all(axis=2).sum())


@pytest.mark.parametrize(
    "name",
    [
        "de_erlachsee",
        "de_festplatz",
        "de_schlossgartensee",
        "fi_kaisaniemi_park",
        "fi_national_archives",
        "fi_university_main_building",
        "punggol-park",
        "sg_hortpark_invalid",
        "sg_sarimbun_reservoir",
    ],
)
def test_200_drones_fill_real_areas(name):
    verdict = plan_mission(load_mission(shared(f"areas/{name}.geojson"), {"plan.drones": 200}))
    assert verdict.feasible
    assert (len(verdict.plan.pads), verdict.plan.dropped) == (200, [])
    assert len(verdict.plan.targets) >= 185
    targets = targets_in_area(verdict.plan, verdict.area.centre)
    assert shapely.dwithin(verdict.area.shape, targets, 0.001).all()


def test_a_country_is_a_no_that_advises_no_range_unless_the_user_vouches_for_one():
    arguments = [shared("areas/ne_south_africa.geojson"), "--drones", 50]
    status, answer = plan(*arguments)
    assert status == 1
    assert "500 m" in answer["reasons"][0]
    (advice,) = answer["advice"]
    assert advice.startswith("Choose a smaller area")
    assert plan(*arguments, "--range", "600km")[0] == 0


@pytest.mark.parametrize(
    ("shape", "flags", "reason", "advised"),
    [
        (TWO_FIELDS, "--drones 24", "cannot be localized", {"--range", "--allow-partial"}),
        (YARD, "--spacing 10 --drones 20", "there are 20", {"--drones", "--spacing"}),
        (box(0, 0, 20, 20), "--spacing 1", "drones need 4 m", {"--spacing"}),
        (YARD, "--drones 20 --range 10", "no cell can be localized", {"--range"}),
        (box(0, 0, 30, 30), "--spacing 1 --drones 20", "1 m apart", {"--spacing", "--drones"}),
        (box(0, 0, 900, 900), "--drones 20", "500 m", {"--range", "--drones"}),
    ],
)
def test_every_piece_of_advice_gives_a_yes(tmp_path, shape, flags, reason, advised):
    arguments = [saved(tmp_path / "area.geojson", shape), *flags.split()]
    status, answer = plan(*arguments)
    assert (status, answer["feasible"]) == (1, False)
    assert reason in answer["reasons"][0]
    assert advised <= {flag for advice in answer["advice"] for flag in flags_of(advice)}
    for advice in answer["advice"]:
        assert plan(*arguments, *flags_of(advice))[0] == 0


def test_a_shape_that_add_subtract_refuses_is_offered_to_flow():
    mission = CONFIGS / "case-studies" / "hollow-c.toml"
    status, answer = plan(mission)
    assert status == 1
    assert "flow strategy can form" in answer["advice"][-1]
    assert plan(mission, *flags_of(answer["advice"][-1]))[0] == 0


def test_dropped_cells_have_a_reason_a_mark_and_no_drone(tmp_path):
    verdict = decide(TWO_FIELDS, spacing_m=9, spares=1, allow_partial=True)
    assert verdict.feasible
    assert len(verdict.plan.pads) == len(verdict.plan.targets) + 1
    assert len(verdict.plan.dropped) > 10
    assert all("anchors" in dropped.reason for dropped in verdict.plan.dropped)
    draw_plan(verdict, tmp_path / "partial.png")
    draw_plan(decide(YARD, drones=20), tmp_path / "whole.png")
    assert pixels(tmp_path / "partial.png", RED) > 100
    assert pixels(tmp_path / "whole.png", RED) == 0


def test_the_picture_of_a_result_marks_an_empty_target(tmp_path):
    planned = decide(YARD, drones=20).plan
    final_m = at_height(centres(planned.targets, planned.spacing_m), planned.altitude_m)
    draw_result(planned, final_m, tmp_path / "formed.png", "Formed")
    final_m[0, 2] = 0
    draw_result(planned, final_m, tmp_path / "partial.png", "Partial\nOne fell")
    assert pixels(tmp_path / "formed.png", RED) == 0 < pixels(tmp_path / "partial.png", RED)


def test_the_program_plans_exports_and_verifies(tmp_path):
    saved(tmp_path / "yard.geojson", YARD)
    outputs = ["--out", "plan.json", "--picture", "plan.png", "--export", "site.csv"]
    planned = hexswarm("plan", "yard.geojson", "--drones", 20, *outputs, "--json", cwd=tmp_path)
    assert planned.returncode == 0, planned.stderr
    area = json.loads(planned.stdout)["area"]
    assert area == {"polygons": 1, "holes": 1, "area_m2": pytest.approx(3200, rel=1e-3)}
    assert {path.name for path in tmp_path.iterdir()} == {"yard.geojson", *outputs[1::2]}
    assert hexswarm("verify", tmp_path / "plan.json").returncode == 0

    document = json.loads((tmp_path / "plan.json").read_text())
    (tmp_path / "plan.json").write_text(json.dumps(document | {"range_m": 10}))
    refused = hexswarm("verify", tmp_path / "plan.json")
    assert (refused.returncode, "cannot be localized" in refused.stdout) == (1, True)
    assert plan(tmp_path / "plan.json")[0] == 1


@pytest.mark.parametrize("key", ["speed_mps", "altitude_m", "separation_m"])
def test_a_finished_plan_refuses_another_value_even_if_that_is_the_default(tmp_path, key):
    stored, default = tmp_path / "plan.json", getattr(PlanSettings(), key)
    same = f"--set=plan.{key}={default + 1}"
    assert plan(saved(tmp_path / "yard.geojson", YARD), "--drones=8", same, "--out", stored)[0] == 0
    assert plan(stored)[0] == plan(stored, same)[0] == 0
    with pytest.raises(InputError, match=f"plan.{key} would change it"):
        plan_mission(load_mission(stored, {f"plan.{key}": default}))


@pytest.mark.parametrize("flags", ["--spacing 10 --drones 5", "--spacing 1e6"])
def test_a_no_is_drawn_but_leaves_the_old_plan(tmp_path, flags):
    out, picture = tmp_path / "plan.json", tmp_path / "plan.png"
    out.write_text("yesterday's")
    area = saved(tmp_path / "yard.geojson", YARD)
    assert plan(area, *flags.split(), "--out", out, "--picture", picture)[0] == 1
    assert out.read_text() == "yesterday's"
    assert Image.open(picture).format == "PNG"


def test_no_output_may_overwrite_the_input(tmp_path):
    area = saved(tmp_path / "yard.geojson", YARD)
    with pytest.raises(InputError, match="overwrite"):
        plan(area, "--export", area)


def test_a_plan_as_input_is_kept_and_flags_that_would_change_it_are_refused(tmp_path):
    out = tmp_path / "plan.json"
    flags = ["--drones", 20, "--speed", 8, "--launch", "{},{}".format(*lat_lon(-45, 0))]
    plan(saved(tmp_path / "yard.geojson", YARD), *flags, "--out", out)
    assert plan_mission(load_mission(out)).plan == load_plan(out)
    assert plan(out, *flags)[0] == 0
    with pytest.raises(InputError, match=r"plan\.drones, plan\.speed_mps, plan\.launch would"):
        plan(out, "--drones", 30, "--speed", 3, "--launch", "49.1,8.4")


def test_a_long_chain_is_warned_of_and_advice_goes_past_it():
    def strip_at(range_m):
        cells = frozenset((q, r) for q in range(95) for r in range(2))
        settings = PlanSettings(spacing_m=7, range_m=range_m, launch=(-5, 3), altitude_m=5)
        return plan_mission(Mission(plan=settings), CellArea("strip", cells, frozenset()))

    usual = strip_at(23)  # the default range, which is the first that advice tries
    assert usual.feasible
    assert any("errors add up" in warning for warning in usual.warnings)
    advice = next(one for one in strip_at(10).advice if "--range" in one)
    assert not strip_at(float(flags_of(advice)[1])).marginal
