import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely import affinity, box

from hexswarm.errors import InputError
from hexswarm.formats.mission import Mission
from hexswarm.geometry.lattice import centres
from hexswarm_coordinator.areas import CellArea
from hexswarm_coordinator.groundwork.placement import Placer
from hexswarm_coordinator.planning.planner import plan_mission
from planning_cases import YARD, area_of, decide, targets_in_area

discs = st.builds(
    lambda x, y, radius: shapely.Point(x, y).buffer(radius, quad_segs=3),
    st.integers(-40, 40),
    st.integers(-40, 40),
    st.integers(10, 30),
)


@settings(max_examples=15)
@given(st.lists(discs, min_size=1, max_size=4), discs, st.floats(4, 9))
def test_a_placement_has_exactly_the_cells_inside_the_shape(lands, pond, spacing_m):
    shape = area_of((shapely.union_all(lands) - pond) | box(80, 0, 95, 15)).shape
    placement = Placer(shape, spacing_m).placements(spacing_m)[0]
    everywhere = [(q, r) for q in range(-45, 46) for r in range(-35, 36)]
    inside = shapely.contains_xy(shape, placement.to_area(centres(everywhere, spacing_m)))
    assert set(placement.cells) == {everywhere[index] for index in np.flatnonzero(inside)}


def test_the_lattice_turns_to_lie_along_a_strip():
    strip = affinity.rotate(box(0, 0, 200, 9), 17.3)  # just room for two rows, 6.9 m apart
    best = Placer(area_of(strip).shape, 8).placements(8)[0]
    assert len(best.cells) == 50


@pytest.mark.parametrize(("drones", "spares"), [(2, 1), (20, 1), (47, 2), (80, 4)])
def test_the_fleet_sets_the_spacing_and_every_drone_gets_a_pad(drones, spares):
    plan = decide(YARD, drones=drones).plan
    assert len(plan.pads) == drones
    assert 0.97 * (drones - spares) <= len(plan.targets) <= drones - spares
    assert shapely.contains(YARD, targets_in_area(plan)).all()


def test_the_spacing_sets_the_fleet_and_drones_left_over_are_spares():
    plan = decide(YARD, spacing_m=8, spares=3).plan
    assert (plan.spacing_m, len(plan.pads)) == (8, len(plan.targets) + 3)
    ample = decide(YARD, spacing_m=8, drones=90).plan
    assert (ample.targets, len(ample.pads)) == (plan.targets, 90)


def test_a_small_area_takes_as_many_as_fit_and_says_so():
    verdict = decide(box(0, 0, 20, 20), drones=200)
    assert verdict.feasible
    assert verdict.plan.spacing_m == 4
    assert len(verdict.plan.pads) == len(verdict.plan.targets) + 1 < 40
    assert "as many as fit" in verdict.warnings[0]


@pytest.mark.parametrize("side", [1e-6, 1e9])
def test_an_area_without_units_is_scaled_to_the_fleet(side):
    verdict = decide(box(0, 0, side, side), sized=False, drones=20, spacing_m=6)
    plan, side_m = verdict.plan, side * verdict.scale
    assert (plan.spacing_m, len(plan.targets), len(plan.pads)) == (6, 19, 20)
    assert shapely.contains(box(0, 0, side_m, side_m), targets_in_area(plan)).all()
    assert shapely.Polygon(plan.outline[0][0]).area == pytest.approx(side_m**2, rel=1e-3)


def test_a_cell_file_is_used_as_it_stands():
    cells = frozenset((q, r) for q in range(5) for r in range(3, 8))
    plan = plan_mission(Mission(), CellArea("block", cells, frozenset({(2, 5)}))).plan
    assert (set(plan.targets), plan.spacing_m) == (cells - {(2, 5)}, 8)
    assert [len(rings) for rings in plan.outline] == [2]


@pytest.mark.parametrize(
    ("shape", "spacing_m", "reason"),
    [
        (box(0, 0, 1e6, 1e6), 4, "the limit is 5,000"),
        (box(0, 0, 1e7, 1e-3), None, "too long and thin"),
        (box(0, 0, 0.01, 0.01), None, "no cell fits"),
    ],
)
def test_a_hopeless_size_is_a_no_without_counting_its_cells(shape, spacing_m, reason):
    verdict = decide(shape, spacing_m=spacing_m)
    assert not verdict.feasible
    assert reason in verdict.reasons[0]
    assert verdict.advice


def test_a_fleet_of_nothing_but_spares_is_bad_input():
    with pytest.raises(InputError, match="counts the spares too"):
        decide(YARD, drones=5, spares=5)
