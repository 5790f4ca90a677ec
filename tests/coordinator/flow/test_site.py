import numpy as np
import pytest
import shapely
from scipy.spatial.distance import cdist
from shapely import box

from hexswarm.errors import InputError
from hexswarm.formats.mission import Mission, PlanSettings
from hexswarm.formats.mission_file import load_mission
from hexswarm.geometry.chain import chain
from hexswarm.geometry.lattice import at_height
from hexswarm.verify import verify_plan
from hexswarm_coordinator.geo import to_world
from hexswarm_coordinator.planning.planner import plan_mission
from planning_cases import CENTRE, YARD, area_of, decide, in_area, lat_lon, saved, targets_in_area


@pytest.fixture(scope="module", params=[30, 150], ids=["roomy", "crowded"])
def plan(request):
    return decide(YARD, drones=request.param, spares=4).plan


def spare_pads(plan):
    pads_m = np.array(plan.pads)
    return pads_m[cdist(pads_m, np.array(plan.keyframes[0])[:, :2]).min(axis=1) > 1]


def test_seeds_and_pads_stand_just_outside_and_clear_of_each_other(plan):
    away_m = shapely.distance(YARD.envelope, in_area([*plan.pads], plan))
    assert 0 < away_m.min() < 6
    assert not shapely.intersects(YARD.envelope, in_area(plan.seeds, plan)).any()
    assert cdist(plan.pads, np.array(plan.seeds)[:, :2]).min() >= 3


def test_the_shape_outlives_any_one_seed(plan):
    for lost in range(6):
        seeds_m = np.delete(plan.seeds, lost, axis=0)
        assert chain(np.array(plan.keyframes[-1]), seeds_m, plan.range_m).localized.all()


def test_a_spare_has_a_fix_from_the_seeds_alone(plan):
    above_m = at_height(spare_pads(plan), plan.altitude_m)
    assert len(above_m) >= 4
    for spare_m in above_m[:4]:
        assert chain(spare_m[None], np.array(plan.seeds), plan.range_m).localized.all()


def test_where_there_is_room_no_line_passes_over_a_spare():
    plan = decide(box(0, 0, 150, 150), drones=40, spares=4).plan
    lines = shapely.multilinestrings(np.array(plan.keyframes).transpose(1, 0, 2)[:, :, :2])
    assert shapely.distance(lines, shapely.points(spare_pads(plan))).min() > 3


def test_a_long_field_is_entered_from_the_middle_of_its_side():
    plan = decide(box(0, 0, 300, 60), drones=60).plan
    assert shapely.get_x(in_area(plan.pads, plan)).mean() == pytest.approx(150, abs=25)


@pytest.mark.parametrize("launch", [(-50, 10), (0, 0), (20, 20)])
def test_the_pads_gather_at_the_launch_site(launch):
    settings = PlanSettings(drones=10, launch=lat_lon(*launch))
    verdict = plan_mission(Mission(plan=settings), area_of(YARD, centre=CENTRE))
    assert verdict.feasible
    pads_m = shapely.get_coordinates(in_area(verdict.plan.pads, verdict.plan, CENTRE))
    assert pads_m.mean(axis=0) == pytest.approx(launch, abs=5)


def test_surveyed_seeds_replace_the_planners():
    places = [(-15, -35, 1.2), (15, -35, 1.4), (10, -55, 2.0), (-10, -55, 1.0)]
    seeds = [(*lat_lon(x, y), z) for x, y, z in places]
    mission = Mission(plan=PlanSettings(drones=30, seeds=seeds))
    verdict = plan_mission(mission, area_of(YARD, centre=CENTRE))
    assert verdict.feasible
    seeds_m = np.array(verdict.plan.seeds)
    on_map = np.column_stack([to_world(seeds_m, verdict.plan.frame)[:, ::-1], seeds_m[:, 2]])
    assert on_map == pytest.approx(np.array(seeds), abs=1e-8)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [({"launch": (103.9, 1.37)}, "latitude"), ({"seeds": [(49, 8.4, 1)] * 2}, "3 to 64")],
)
def test_a_bad_site_is_bad_input(settings, cause):
    with pytest.raises(InputError, match=cause):
        plan_mission(Mission(plan=PlanSettings(**settings)), area_of(YARD, centre=CENTRE))


def fenced(tmp_path, settings=None, **shapes):
    files = {
        f"fence.{key}": str(saved(tmp_path / f"{key}.geojson", shape))
        for key, shape in shapes.items()
    }
    area = saved(tmp_path / "yard.geojson", YARD)
    return plan_mission(load_mission(area, {"plan.drones": 20, **files, **(settings or {})}))


@pytest.mark.parametrize("fence", [box(-38, -38, 90, 38), box(-90, -38, 38, 38)])
def test_the_site_goes_where_the_fence_leaves_room(tmp_path, fence):
    verdict = fenced(tmp_path, file=fence)
    assert verdict.feasible
    plan = verdict.plan
    places = [*in_area(plan.pads, plan, CENTRE), *targets_in_area(plan, CENTRE)]
    assert shapely.contains(fence.buffer(-5.99), places).all()
    stored = shapely.multipoints(in_area(plan.fence.inside[0][0], plan, CENTRE))
    assert stored.bounds == pytest.approx(fence.bounds, abs=0.01)


def test_routes_bend_round_a_keep_out_area_and_its_cells_are_dropped(tmp_path):
    zone = box(-12, -12, 12, 12)
    verdict = fenced(tmp_path, keep_out_file=zone)
    assert not verdict.feasible
    assert "out of reach by a keep-out area" in verdict.reasons[0]
    assert "`--allow-partial`" in verdict.advice[0]

    plan = fenced(tmp_path, {"plan.allow_partial": True}, keep_out_file=zone).plan
    assert verify_plan(plan) == []
    assert plan.dropped
    assert all("keep-out" in one.reason for one in plan.dropped)
    routes = [
        shapely.LineString(in_area(route, plan, CENTRE))
        for route in np.swapaxes(plan.keyframes, 0, 1)
    ]
    assert shapely.distance(zone, routes).min() > 5.99


def test_a_stored_plan_across_a_keep_out_area_is_a_no_that_names_the_place(tmp_path):
    fenced(tmp_path).plan.save(tmp_path / "plan.json")
    zone = saved(tmp_path / "zone.geojson", box(-9, -9, 9, 9))
    verdict = plan_mission(load_mission(tmp_path / "plan.json", {"fence.keep_out_file": str(zone)}))
    assert not verdict.feasible
    reason = next(reason for reason in verdict.reasons if "lines come" in reason)
    assert "within 6 m of a keep-out area" in reason
    place = tuple(map(float, reason.rpartition(" at ")[2].split(",")))
    assert place == pytest.approx(lat_lon(0, 0), abs=2e-4)
    assert verdict.marked


def test_a_fence_on_the_map_needs_an_area_on_the_map(tmp_path):
    fence = saved(tmp_path / "fence.geojson", box(-90, -90, 90, 90))
    with pytest.raises(InputError, match="the area is not"):
        plan_mission(load_mission("unread", {"fence.file": str(fence)}), area_of(YARD))
