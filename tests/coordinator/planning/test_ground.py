"""Plans over slopes and obstacles, judged by the ground that the files were made from."""

import json
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
from msgspec.structs import replace

import hexswarm
from ground_cases import FIELD, HEDGE, east_north_m, features_file, mission_on, slope, verdict_on
from hexswarm.errors import InputError
from hexswarm.formats.mission_file import load_mission
from hexswarm.formats.plan import Obstacle
from hexswarm.geometry.chain import chain
from hexswarm.verify import verify_plan
from hexswarm_coordinator.exports import export
from hexswarm_coordinator.geo import flatten
from hexswarm_coordinator.pictures.maps import draw_plan
from hexswarm_coordinator.planning.planner import plan_mission
from planning_cases import CENTRE, lat_lon

POLE = shapely.Point(12, 12)


@pytest.fixture(scope="module")
def hill(tmp_path_factory):
    obstacles = [(HEDGE, {"name": "hedge", "height": "14 m"}), (POLE, {"name": "pole"})]
    folder = tmp_path_factory.mktemp("hill")
    return verdict_on(folder, obstacles=obstacles, plan__allow_partial=True)


def test_all_follows_the_ground_and_clears_the_obstacles(hill, tmp_path):
    plan = hill.plan
    assert hill.feasible
    assert any("'pole'" in warning for warning in hill.warnings)
    assert (plan.version, plan.frame.elevation_m) == (3, pytest.approx(200, abs=0.1))
    x, y, z = east_north_m(plan, plan.seeds).T
    assert z - slope(x, y) == pytest.approx(1.5, abs=0.3)
    x, y, z = east_north_m(plan, plan.routes_m(0.5)).T
    above_m, to_hedge_m = z - slope(x, y), shapely.distance(HEDGE, shapely.points(x, y))
    assert above_m[to_hedge_m > 15] == pytest.approx(15, abs=0.3)
    assert above_m[to_hedge_m < 5].min() > 14 + 5 + 5
    assert shapely.distance(POLE, shapely.points(x, y)).min() > 5

    plan.save(tmp_path / "plan.json")
    assert hexswarm.load_plan(tmp_path / "plan.json") == plan
    draw_plan(hill, tmp_path / "plan.png")


def test_verify_finds_each_fault_from_the_plan_alone(hill):
    plan, ground = hill.plan, hill.plan.ground

    def faults(**changes):
        return " ".join(verify_plan(replace(plan, ground=replace(ground, **changes))))

    def grown(height_m):
        return [replace(one, height_m=one.height_m and height_m) for one in ground.obstacles]

    x, y = plan.pads[0]
    shed = Obstacle("shed", [[[(x + 3, y), (x + 4, y), (x + 4, y + 1)]]], 2.0)
    assert "within 5 m of the obstacle 'hedge'" in faults(obstacles=grown(25.0))
    assert "could not duck or leave" in faults(obstacles=grown(18.0))
    assert "a pad is within 5 m of the obstacle shed" in faults(obstacles=[shed])
    assert "within 16 m of the ground" in faults(clearance_m=16.0, obstacles=[])
    assert "version 3" in verify_plan(replace(plan, version=1))[0]


def test_no_link_passes_through_a_hill(tmp_path):
    def ridge(east_m, north_m):
        return 200 + np.maximum(25 - np.abs(north_m - 70), 0)

    plan = verdict_on(tmp_path, ridge).plan
    north = np.array([np.sin(turn := np.radians(plan.frame.rotation_deg)), np.cos(turn), 0])
    beyond_m = np.array([(*plan.pads[0], 15.0)]) + 130 * north
    seeds_m = np.array(plan.seeds)
    assert chain(beyond_m, seeds_m, 500).localized.all()
    assert not chain(beyond_m, seeds_m, 500, surface=plan.surface).localized.any()


def test_pads_and_tripods_keep_off_a_bank_and_what_was_cut(tmp_path):
    def bank(east_m, north_m):
        return 200 + np.clip(east_m - 4, 0, 14) * 0.6

    trees = shapely.box(-30, -22, -8, 3)
    area = features_file(tmp_path / "a.geojson", (FIELD, {}), (trees, {"name": "trees"}))
    plan = verdict_on(tmp_path, bank, area__file=str(area), area__cut="trees").plan
    stands_m = east_north_m(plan, [*plan.pads, *(seed[:2] for seed in plan.seeds)])
    assert not ((stands_m[:, 0] > 6) & (stands_m[:, 0] < 16)).any()
    assert not shapely.contains_xy(trees, stands_m).any()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"heights": lambda east_m, north_m: 200 + north_m / 2}, "ground.max_slope_deg"),
        ({"plan__altitude_m": 8}, "too low"),
        ({"plan__strategy": "add-subtract"}, "neither terrain nor obstacles"),
        (
            {"heights": lambda e, n: 400 - slope(e, n), "autopilot__position": "swarm"},
            "highest pad",
        ),
    ],
)
def test_a_no_names_its_cause(tmp_path, monkeypatch, settings, words):
    monkeypatch.setattr("hexswarm_coordinator.planning.advice.EFFORT_DRONES", -1)
    verdict = verdict_on(tmp_path, **settings)
    assert not verdict.feasible
    assert words in verdict.reasons[0]


def test_a_void_under_the_area_is_an_error_and_one_beside_it_is_barred(tmp_path):
    def void_at(north_m):
        return lambda e, n: np.where(np.hypot(e, n - north_m) < 6, -9999, slope(e, n))

    with pytest.raises(InputError, match=r"has no height at 49\.0001"):
        verdict_on(tmp_path, void_at(15))
    verdict = verdict_on(tmp_path, void_at(80))
    assert verdict.feasible
    assert "no drone flies where it has no height" in " ".join(verdict.warnings)


def test_heights_that_would_be_passed_over_give_a_warning(tmp_path):
    ring = [[*lat_lon(x, y)[::-1], 200 + y / 4] for x, y in FIELD.exterior.coords]
    (tmp_path / "a.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    warnings = hexswarm.make_plan(tmp_path / "a.geojson", drones=8, altitude_m=130).warnings
    assert sum("differ by 11 m" in words or "allow 120 m" in words for words in warnings) == 2


def test_a_stored_plan_is_held_to_the_mission_s_ground(hill, tmp_path):
    def decide(plan, **changes):
        plan.save(tmp_path / "plan.json")
        return plan_mission(mission_on(tmp_path, area__file=str(tmp_path / "plan.json"), **changes))

    assert decide(hill.plan, obstacles=[(HEDGE, {"name": "hedge", "height": 14})]).feasible
    assert (
        "'crane'"
        in decide(hill.plan, obstacles=[(HEDGE, {"name": "crane", "height": 40})]).reasons[0]
    )
    with pytest.raises(InputError, match="other ground"):
        decide(hill.plan, heights=lambda east_m, north_m: 200 + north_m / 2)
    with pytest.raises(InputError, match="flat, bare ground"):
        decide(verdict_on(tmp_path, None).plan)


def test_an_upright_shape_keeps_its_form_above_a_slope(tmp_path):
    show = {"area.text": "L", "area.at": CENTRE[::-1], "plan.drones": 9, "plan.tilt_deg": 45}
    level = plan_mission(load_mission(None, show)).plan
    terrain = {"ground.terrain_file": mission_on(tmp_path).ground.terrain_file}
    plan = plan_mission(load_mission(None, show | terrain)).plan
    assert np.ptp(plan.targets_m() - level.targets_m(), axis=0) == pytest.approx(0, abs=1e-3)
    x, y, z = east_north_m(plan, plan.targets_m()).T
    assert (z - slope(x, y)).min() == pytest.approx(15, abs=0.3)


def test_the_export_has_the_routes_inside_three_nested_volumes(hill, tmp_path):
    export(hill.plan, tmp_path / "a.geojson", hill.envelope)
    shapes, facts = {}, {}
    for one in json.loads((tmp_path / "a.geojson").read_text())["features"]:
        shape = shapely.geometry.shape(one["geometry"])
        name = one["properties"]["name"]
        shapes[name], facts[name] = (
            shapely.transform(shape, lambda xy: flatten(xy, CENTRE)),
            one["properties"],
        )
    routes = shapely.union_all([shape for name, shape in shapes.items() if "route" in name])
    assert sum("route" in name for name in shapes) == len(hill.plan.targets)
    names = "flight geography", "hard fence", "contingency volume", "ground risk buffer"
    geography, fence, contingency, buffer = (shapes[name] for name in names)
    assert geography.contains(routes)
    assert fence.boundary.distance(geography) > 7 + 10 - 0.2
    assert contingency.boundary.distance(fence) > 5 + 5
    drifting_m = facts["ground risk buffer"]["drifting_m"]
    assert buffer.boundary.distance(contingency) >= drifting_m > 6 * 25 / 0.5

    export(hill.plan, tmp_path / "a.kml", hill.envelope)
    marks = ElementTree.parse(tmp_path / "a.kml").iterfind(".//{*}Placemark/{*}name")
    assert {mark.text for mark in marks} == shapes.keys()
