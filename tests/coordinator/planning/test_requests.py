"""Requests that bring their own fence, or have a slip in them, or have no hope."""

import json

import pytest
import shapely

from area_samples import CENTRE, FIELD, POND, box, on_map, polygon, qgc_plan
from hexswarm.formats.mission_file import load_mission
from hexswarm.verify import verify_plan
from hexswarm_coordinator.planning import planner
from planning_cases import targets_in_area

LON, LAT = CENTRE
WIDE = on_map(box(-300, -300, 300, 300))


@pytest.fixture
def decide(tmp_path):
    def verdict(text, **settings):
        (tmp_path / "area").write_text(text if isinstance(text, str) else json.dumps(text))
        given = {key.replace("__", "."): value for key, value in settings.items()}
        return planner.plan_mission(load_mission(tmp_path / "area", {"plan.drones": 20} | given))

    return verdict


def eastmost_m(verdict):
    return shapely.get_x(targets_in_area(verdict.plan, CENTRE)).max()


def test_a_survey_is_flown_inside_its_file_s_fence(decide):
    verdict = decide(qgc_plan([FIELD], [(True, on_map(box(-300, -300, 20, 300))), (False, POND)]))
    assert verdict.feasible
    assert (len(verdict.plan.fence.inside), len(verdict.plan.fence.keep_out)) == (1, 1)
    assert verify_plan(verdict.plan) == []
    assert eastmost_m(verdict) < 20
    assert any("beyond the file's own fence" in warning for warning in verdict.warnings)


def test_no_flight_crosses_an_exclusion_in_a_survey(decide):
    verdict = decide(qgc_plan([FIELD], [(False, POND)]))
    assert verdict.feasible
    pond = shapely.Polygon(verdict.plan.fence.keep_out[0][0])
    routes = [shapely.LineString(route) for route in zip(*verdict.plan.keyframes, strict=True)]
    assert shapely.distance(pond, routes).min() > 5.99


def test_the_mission_s_fence_holds_as_well(decide, tmp_path):
    (fence := tmp_path / "fence.plan").write_text(
        qgc_plan([POND], [(True, on_map(box(-200, -900, 900, 900)))])
    )
    verdict = decide(qgc_plan([FIELD], [(True, WIDE)]), fence__file=str(fence))
    assert shapely.Polygon(verdict.plan.fence.inside[0][0]).area == pytest.approx(500 * 600, 1e-3)


def test_a_fence_alone_is_the_area_and_a_warning_says_where_the_pads_are(decide):
    verdict = decide(qgc_plan(polygons=[(True, FIELD), (False, POND)]))
    assert verdict.feasible
    assert any("pads stand outside it" in warning for warning in verdict.warnings)


@pytest.mark.parametrize(
    ("launch", "slip"),
    [
        ((LON, LAT - 0.0007), "latitude and longitude are swapped"),
        ((0.0007 - LAT, LON), "the latitude has the wrong sign"),
        ((LAT - 0.0007, -LON), "the longitude has the wrong sign"),
    ],
)
def test_a_slip_in_the_launch_site_is_named_and_mended(decide, launch, slip):
    verdict = decide(polygon(FIELD), plan__launch=launch)
    assert verdict.reasons[0].endswith(slip)
    assert verdict.advice[0].startswith("Use `--launch 47.0993,8.5`")
    assert "--range" not in " ".join(verdict.advice)


@pytest.mark.parametrize(
    ("side_m", "settings", "reason"),
    [
        (600, {"plan__spacing_m": 10}, "takes about 4,1"),
        (600, {"plan__drones": 4000, "plan__range_m": 10}, "no cell can be localized"),
        (50_000, {"plan__drones": 4000}, "need radios that range"),
    ],
)
def test_a_hopeless_request_costs_no_large_plan(decide, monkeypatch, side_m, settings, reason):
    def plan_flow(area, *request, real=planner.plan_flow):
        verdict = real(area, *request)
        assert verdict.plan is None or len(verdict.plan.targets) < 1000
        return verdict

    monkeypatch.setattr(planner, "plan_flow", plan_flow)
    verdict = decide(polygon(on_map(box(0, 0, side_m, side_m))), **settings)
    assert reason in verdict.reasons[0]
    assert verdict.advice
