"""Whole plans: the worked example, a real park, the case studies, and refusals."""

import json
import math
import re
from functools import cache

import numpy as np
import pytest
import shapely
from msgspec import structs

from hexswarm.errors import InputError
from hexswarm.formats.mission import PlanSettings
from hexswarm.formats.mission_file import load_mission
from hexswarm.geometry.lattice import centre, centres, nearest_cell
from hexswarm.verify import verify_plan
from hexswarm_coordinator.add_subtract.conditions import Condition, outline_breaches
from hexswarm_coordinator.add_subtract.overlays import filled, overlays
from hexswarm_coordinator.add_subtract.planner import plan_add_subtract
from hexswarm_coordinator.add_subtract.search import best_placement
from hexswarm_coordinator.areas import Area, CellArea, read_area
from hexswarm_coordinator.geo import flatten, rotate, to_world
from hexswarm_coordinator.planning.planner import plan_mission
from support import CONFIGS, shared

CASES = CONFIGS / "case-studies"
FORMED = sorted(path.stem for path in CASES.glob("*.toml") if path.stem != "hollow-c")
SMALLEST = read_area(CASES / "smallest.json")
PALETTE = read_area(CASES / "palette.wkt", width_m=53)


def decide(area, **settings):
    return plan_add_subtract(area, PlanSettings(strategy="add-subtract", **settings))


def planned(area, **settings):
    verdict = decide(area, **settings)
    assert verdict.feasible, verdict.reasons
    assert verify_plan(verdict.plan) == []
    return verdict.plan


@cache
def case(name):
    return plan_mission(load_mission(CASES / f"{name}.toml"))


def lists(value):
    return json.loads(json.dumps(value))


def holes_of(plan):
    return sorted(set(plan.sequences.t) - set(plan.targets))


def inside(shape, points):
    return shapely.contains_xy(shape, *points.T)


def test_the_worked_example_is_reproduced_exactly():
    path = shared("worked-example.json")
    expected = json.loads(path.read_text())
    plan = planned(read_area(path), spares=0)
    assert lists(plan.ribbons) == expected["ribbons"]
    assert lists(structs.asdict(plan.sequences)) == {
        name: expected[name] for name in ("s", "t", "s_r", "t_r")
    }
    assert [len(move) - 1 for move in plan.moves] == expected["steps"]
    assert plan.pads == [centre(cell, 8) for cell in expected["idle"]]
    assert plan.seeds == [(*centre(c, 8), 15) for c in [(0, 0), (-1, 1), (0, 1), (1, -1), (0, -1)]]


def test_punggol_park_plans_with_its_pond_as_the_hole():
    area = read_area(shared("areas/punggol-park.geojson"))
    plan = planned(area, spacing_m=26)
    pond = filled(area.shape).difference(area.shape)
    for cells, shape, least in [(plan.targets, area.shape, 198), (holes_of(plan), pond, 60)]:
        points_m = flatten(to_world(centres(cells, 26), plan.frame), area.centre)
        assert inside(shape.buffer(0.01), points_m).all()
        assert len(cells) >= least


@pytest.mark.parametrize("name", FORMED)
def test_a_case_study_plans_every_cell_of_its_area_and_has_a_hole(name):
    verdict = case(name)
    plan = verdict.plan
    assert verdict.feasible, verdict.reasons
    assert not verdict.warnings
    assert holes_of(plan)
    if isinstance(verdict.area, Area):
        grid = [(q, r) for q in range(-50, 50) for r in range(-50, 50)]
        within = inside(verdict.area.shape, to_world(centres(grid, 8), plan.frame))
        assert [cell for cell, yes in zip(grid, within, strict=True) if yes] == plan.targets


@pytest.mark.parametrize("name", ["smallest", "scale-1", "scale-3"])
def test_spares_stand_clear_of_every_path_and_hear_three_idle_drones(name):
    plan = case(name).plan
    cells = len(plan.sequences.t)
    idle, spares = plan.pads[:cells], plan.pads[cells:]
    assert len(set(spares)) == max(1, plan.aircraft // 20)
    passed = {cell for move in plan.moves for cell in move}
    for spare in spares:
        assert nearest_cell(spare, 8) not in passed
        assert sum(math.dist((*spare, 0), (*pad, 15)) <= plan.range_m for pad in idle) >= 3


def test_the_hollow_c_is_refused_at_its_jaws_and_flow_plans_it():
    verdict = case("hollow-c")
    assert not verdict.feasible
    assert "smooth boundary" in verdict.reasons[0]
    assert not verdict.plan.moves
    assert {mark.reason for mark in verdict.marked} == {Condition.SMOOTH.value}
    marked_m = to_world(centres([mark.cell for mark in verdict.marked], 8), verdict.plan.frame)
    assert inside(shapely.box(12, -4, 44, 4), marked_m).all()
    assert plan_mission(load_mission(CASES / "hollow-c.toml", {"plan.strategy": "flow"})).feasible


def test_the_scan_agrees_with_point_in_polygon_tests_and_with_the_conditions():
    area = read_area(CASES / "trident.wkt", width_m=110).shape
    verdicts = set()
    for overlay in overlays(area, 8, 50_000):
        grid = [(q, r) for r, q in np.ndindex(overlay.in_shape.shape)]
        points_m = rotate(centres(grid, 8), overlay.rotation_deg) + overlay.origin_m
        assert (inside(area, points_m) == overlay.in_area.ravel()).all()
        assert (inside(filled(area), points_m) == overlay.in_shape.ravel()).all()
        shape = {(q, r) for q, r in grid if overlay.in_shape[r, q]}
        holes = {(q, r) for q, r in shape if not overlay.in_area[r, q]}
        assert bool(overlay.flaws) == bool(outline_breaches(shape, holes))
        verdicts.add(bool(overlay.flaws))
    assert verdicts == {True, False}


def test_the_search_takes_the_fullest_lattice_when_it_is_proper():
    square = shapely.MultiPolygon([shapely.box(0, 0, 41, 41)])
    placement = best_placement(square, 8, points=500_000)
    assert not placement.breaches
    assert len(placement.shape) == max(one.cells for one in overlays(square, 8, 500_000))


def test_an_area_in_two_pieces_is_refused_as_not_connected():
    pieces = shapely.MultiPolygon([shapely.box(0, 0, 50, 50), shapely.box(90, 0, 110, 20)])
    verdict = decide(Area("two", pieces, sized=True), spacing_m=8)
    assert not verdict.feasible
    assert Condition.CONNECTED.value in {mark.reason for mark in verdict.marked}
    assert verdict.advice == []


def test_an_improper_cell_file_is_refused_with_its_cells():
    verdict = decide(CellArea("edge", SMALLEST.cells, frozenset({(0, 3)})))
    assert verdict.reasons == [
        f"the shape breaks the condition of a {Condition.HOLES_INSIDE.value}, at [0,3]"
    ]
    assert [mark.cell for mark in verdict.marked] == [(0, 3)]


@pytest.mark.parametrize(
    ("area", "settings", "reason"),
    [
        (SMALLEST, {"spacing_m": 8, "drone_radius_m": 3}, "d = 2r/(√3−1) = 8.20 m"),
        (SMALLEST, {"spacing_m": 2.5}, "the separation is 2 m"),
        (SMALLEST, {"range_m": 15.9}, "below the paper's l"),
        (SMALLEST, {"spacing_m": 200}, "no more than 500 m"),
        (SMALLEST, {"drones": 13}, "take 14 drones, and there are 13"),
        (SMALLEST, {"spares": 30, "range_m": 16}, "there is room for"),
        (PALETTE, {"spacing_m": 8, "drones": 20, "range_m": 10}, "and there are 20"),
    ],
)
def test_a_limit_is_refused_and_the_advice_is_true(area, settings, reason):
    verdict = decide(area, **settings)
    assert not verdict.feasible
    assert reason in " ".join(verdict.reasons)
    (advice,) = verdict.advice
    keys = {"spacing": "spacing_m", "range": "range_m", "drones": "drones"}
    changes = {keys[flag]: json.loads(n) for flag, n in re.findall(r"--(\w+) ([\d.]+)", advice)}
    planned(area, **settings | changes)


def test_a_range_of_two_spacings_is_enough_but_warned_of():
    verdict = decide(SMALLEST, range_m=16)
    assert verdict.feasible
    assert verify_plan(verdict.plan) == []
    assert "out of range of hovering seeds" in verdict.warnings[0]


def test_an_island_beyond_the_range_is_warned_of():
    verdict = decide(read_area(CASES / "moat.wkt", width_m=116), spacing_m=4, range_m=9)
    assert verdict.feasible
    assert "will drift" in verdict.warnings[-1]


@pytest.mark.parametrize("area", [PALETTE, read_area(CASES / "palette.wkt")], ids=["sized", "not"])
def test_the_fleet_counts_seeds_holes_and_spares(area):
    verdict = decide(area, drones=60)
    plan = verdict.plan
    assert plan.aircraft == 60
    assert 50 <= len(plan.sequences.t) <= 60 - 5 - 3
    assert (verdict.scale == 1, plan.spacing_m == 8) == (area.sized, not area.sized)
    points_m = to_world(centres(plan.targets, plan.spacing_m), plan.frame)
    assert inside(area.shape, points_m / verdict.scale).all()


@pytest.mark.parametrize("launch_m", [(40, 0), (-20, -34)])
def test_the_seeds_go_to_the_launch_site(launch_m):
    plan = planned(PALETTE, spacing_m=8, launch=launch_m)
    assert math.dist(plan.frame.origin, launch_m) <= 8


@pytest.mark.parametrize(
    ("area", "settings", "cause"),
    [
        (SMALLEST, {"launch": (0, 0)}, "drop --launch"),
        (SMALLEST, {"seeds": [(0, 0, 0)] * 3}, "plan.seeds"),
        (PALETTE, {"drones": 8}, "five seeds"),
    ],
)
def test_settings_that_cannot_apply_are_bad_input(area, settings, cause):
    with pytest.raises(InputError, match=cause):
        decide(area, **settings)


def test_an_area_of_too_many_cells_is_refused():
    verdict = decide(PALETTE, spacing_m=0.001)
    assert not verdict.feasible
    assert "the limit is 5,000" in verdict.reasons[0]
