import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from hexswarm.formats.mission_file import load_mission
from hexswarm.formats.plan import Dropped, Fence, Frame, Plan
from hexswarm.geometry.lattice import centre
from hexswarm.verify import verify_plan
from hexswarm_coordinator.planning.planner import plan_mission
from support import CONFIGS

# Written out, so that the verifier is judged apart from the planner.
START, END = [(0, -20, 15), (10, -20, 15)], [(0, 0, 15), (10, 0, 15)]
FLOW = Plan(
    strategy="flow",
    spacing_m=10,
    range_m=40,
    speed_mps=5,
    altitude_m=15,
    separation_m=2,
    frame=Frame(False, (0, 0), 0),
    seeds=[(-5, -15, 1), (15, -15, 1), (5, 0, 1)],
    pads=[(0, -20), (10, -20), (5, -25)],
    targets=[(0, 0), (1, 0)],
    keyframes=[START, END],
)


def square(x, y, half):
    return [
        [[(x - half, y - half), (x + half, y - half), (x + half, y + half), (x - half, y + half)]]
    ]


@pytest.fixture(scope="module")
def paper():
    return plan_mission(load_mission(CONFIGS / "case-studies" / "smallest.toml")).plan


def test_sound_plans_pass(paper):
    assert verify_plan(FLOW) == verify_plan(paper) == []
    assert verify_plan(replace(FLOW, fence=Fence(square(5, -10, 22), square(20, -10, 3.9)))) == []


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"keyframes": [START, END[::-1]]}, "pass 0.00 m apart"),
        ({"keyframes": [START]}, "needs two"),
        ({"keyframes": [START, END[:1]]}, "1 drones for 2 targets"),
        ({"keyframes": [START, [(0, 0, 15), (10, 0, 12)]]}, "row 1 does not end on a target"),
        ({"keyframes": [START, [(0, -9, -1), (10, -9, 15)], END]}, "not above the ground"),
        ({"keyframes": [START, [(0, 90, 15), (10, 90, 15)], END]}, "cannot be localized"),
        ({"targets": [(0, 0), (2, 0)]}, "row 1 does not end on a target"),
        ({"pads": [(0, -20), (11, -20)]}, "row 1 does not start above a pad"),
        ({"pads": [*FLOW.pads, (5, -24)]}, "1.00 m apart"),
        ({"seeds": [(-5, -15, 1), (5, -15, 9), (15, -15, 1)]}, "cannot be localized"),
        ({"seeds": FLOW.seeds[:2]}, "needs three"),
        ({"moves": [[(0, 0)]]}, "other strategy"),
        ({"range_m": 20}, "cannot be localized"),
        ({"dropped": [Dropped((1, 0), "")]}, "listed twice"),
        ({"targets": [(0, 0), (10**400, 0)]}, "beyond"),
        ({"seeds": [(math.nan, 0, 0)] * 3}, "beyond"),
        ({"fence": Fence(square(5, -10, 20))}, "1 pad comes within 6 m of the fence"),
        ({"fence": Fence(square(500, 0, 20))}, "3 pads come within 6 m of the fence"),
        ({"fence": Fence([], square(16, -10, 1))}, "1 line comes within 6 m of a keep-out area"),
        ({"fence": Fence([[[(0, 0)]]])}, "three corners"),
    ],
)
def test_a_broken_flow_plan_is_told_what_is_wrong(change, fault):
    assert fault in " ".join(verify_plan(replace(FLOW, **change)))


@pytest.mark.parametrize(("gap_m", "valid"), [(-0.5, True), (0.5, False)])
def test_a_short_break_between_two_groups_of_seeds_is_found(gap_m, valid):
    reach_m = math.sqrt(50**2 - 14**2 - 5**2)
    far_m = 2 * reach_m + gap_m
    seeds = [(0, -5, 1), (0, 5, 1), (9, 0, 1), (far_m, -5, 1), (far_m, 5, 1), (far_m - 9, 0, 1)]
    lone = replace(
        FLOW,
        range_m=50,
        seeds=seeds,
        pads=[(-3, 0)],
        targets=[(11, 0)],
        keyframes=[[(-3, 0, 15)], [(110, 0, 15)]],
    )
    # Halfway, the two inner seeds are all that it hears, and they are only two.
    assert (verify_plan(lone) == []) == valid


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda p: {"moves": p.moves[1:]}, "move"),
        (lambda p: {"moves": [p.moves[0][1:], *p.moves[1:]]}, "no drone is parked"),
        (lambda p: {"moves": [p.moves[0][::2], *p.moves[1:]]}, "jumps"),
        (lambda p: {"moves": [[(0, -2), (0, -1)]]}, "where a drone is parked"),
        (lambda p: {"moves": [[(0, 1), (0, 2)]]}, "takes the seed"),
        (lambda p: {"moves": [[]]}, "has no cell"),
        (lambda p: {"moves": []}, "targets end empty"),
        (lambda p: {"targets": p.targets[1:]}, "off target"),
        (lambda p: {"range_m": p.spacing_m * 0.9}, "lacks three parked drones"),
        (lambda p: {"seeds": p.seeds[1:]}, "five points"),
        (lambda p: {"pads": [*p.pads, centre((9, 0), p.spacing_m)]}, "idle half-plane"),
        (lambda p: {"sequences": replace(p.sequences, t=p.sequences.t[::-1])}, "sequences t"),
        (lambda p: {"fence": Fence([], square(0, 0, 1))}, "hovering seed"),
    ],
)
def test_a_broken_add_subtract_plan_is_told_what_is_wrong(paper, change, fault):
    assert fault in " ".join(verify_plan(replace(paper, **change(paper))))


numbers = st.floats() | st.sampled_from([0.0, 5.0, 10.0, -20.0, 15.0])
cells = st.tuples(st.integers(-3, 3) | st.integers(), st.integers(-3, 3))
flat, solid = st.tuples(numbers, numbers), st.tuples(numbers, numbers, numbers)
polygons = st.lists(st.lists(st.lists(flat, max_size=5), max_size=2), max_size=2)
FIELDS = {
    "strategy": st.sampled_from(["flow", "add-subtract"]),
    "spacing_m": st.floats(1e-300, 1e7),
    "range_m": st.floats(1e-300, 1e7),
    "separation_m": st.floats(1e-300, 1e7),
    "seeds": st.lists(solid, max_size=5),
    "pads": st.lists(flat, max_size=3),
    "targets": st.lists(cells, max_size=3),
    "keyframes": st.lists(st.lists(solid, max_size=3), max_size=3),
    "moves": st.lists(st.lists(cells, max_size=3), max_size=3),
    "fence": st.builds(Fence, polygons, polygons, numbers),
}
changes = st.sets(st.sampled_from(sorted(FIELDS)), min_size=1, max_size=3).flatmap(
    lambda keys: st.fixed_dictionaries({key: FIELDS[key] for key in sorted(keys)})
)


@settings(max_examples=200)
@given(changes)
def test_any_well_typed_plan_gets_an_answer(paper, change):
    for plan in (FLOW, paper):
        assert all(isinstance(fault, str) for fault in verify_plan(replace(plan, **change)))
