"""The paper's propositions on random shapes, judged by geometry that the planner does not use."""

import math
import random
from functools import cache
from itertools import combinations, pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hexswarm.geometry.lattice import centre, neighbours
from hexswarm.geometry.orbit import SEED_CELLS, advance, ends, set_off
from hexswarm_coordinator.add_subtract.conditions import Condition, breaches
from hexswarm_coordinator.add_subtract.ribbons import ROOT, hop_counts, idle_cells, ribbons_of
from hexswarm_coordinator.add_subtract.sequences import moves_of, sequences_of

QUICK = settings(max_examples=40, deadline=None, derandomize=True, database=None)
P2_P1 = [(0, 1), (-1, 1)]


def squared(a, b):
    """The distance squared, in spacings: a whole number."""
    q, r = a[0] - b[0], a[1] - b[1]
    return q * q + q * r + r * r


def turn(a, b, c):
    """Negative if a, b, c run clockwise, and zero if they are on one line."""
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


def common(a, b):
    return set(neighbours(a)) & set(neighbours(b))


def pinched(shape):
    """The paper's two smoothness formulas, as printed."""
    pairs = [(a, b) for a, b in combinations(shape, 2) if squared(a, b) in (3, 4)]
    return {cell for a, b in pairs if not common(a, b) & shape for cell in common(a, b)}


def grown(rng, cells):
    """A shape of limbs that wander off from the root, often with notches and gaps."""
    shape = set(ROOT)
    while len(shape) < cells:
        cell, heading = rng.choice(sorted(shape)), rng.randrange(6)
        for _ in range(rng.randint(1, 9)):
            shape |= {other for other in [cell, *neighbours(cell)] if other[1] >= 2}
            heading = (heading + rng.choice([0, 0, 0, 1, -1])) % 6
            if (ahead := neighbours(cell)[heading])[1] >= 2:
                cell = ahead
    return shape


@cache
def proper_shape(seed):
    rng = random.Random(seed)
    while True:
        shape = grown(rng, rng.randint(4, 70))
        while notches := pinched(shape):
            shape |= notches
        if not breaches(shape, set()):
            share = rng.choice([0.1, 0.5, 1])
            inner = [cell for cell in sorted(shape) if shape.issuperset(neighbours(cell))]
            return shape, {cell for cell in inner if rng.random() < share}


PROPER = st.integers(0, 120).map(proper_shape)


def played(shape, holes):
    """Each epoch's move with the drones that are parked meanwhile, and those parked at the end."""
    sequences = sequences_of(ribbons_of(shape), holes)
    parked = {*SEED_CELLS, *idle_cells(len(shape))}
    epochs = []
    for epoch, move in enumerate(moves_of(sequences), 1):
        assert (move[0], move[-1]) == ends(sequences, epoch)
        parked.remove(move[0])
        epochs.append((move, frozenset(parked)))
        parked.add(move[-1])
    return epochs, parked


def test_the_random_shapes_branch_and_have_holes():
    shapes = [proper_shape(seed) for seed in range(20)]
    parents = [[ribbon.parent for ribbon in ribbons_of(shape)] for shape, _ in shapes]
    assert sum(len(set(each)) < len(each) for each in parents) >= 4
    assert sum(bool(holes) for _, holes in shapes) >= 10


@QUICK
@given(PROPER)
def test_ribbons_are_clockwise_paths_that_form_a_tree(case):
    shape, _ = case
    ribbons, hops = ribbons_of(shape), hop_counts(shape)
    assert sorted(cell for ribbon in ribbons for cell in ribbon.cells) == sorted(shape)
    assert (ribbons[0].cells, ribbons[0].parent) == (ROOT, None)
    for index, ribbon in enumerate(ribbons):
        cells = ribbon.cells
        level = {cell for cell in shape if hops[cell] == ribbon.gradient}
        links = {frozenset((a, b)) for a in cells for b in level if squared(a, b) == 1}
        assert len(cells) >= 2
        assert links == set(map(frozenset, pairwise(cells)))
        assert index == 0 or ribbon.parent < index
        parent = set(ribbons[ribbon.parent].cells if index else P2_P1)
        for cell in cells:
            nearer = {n for n in neighbours(cell) if n in P2_P1 or hops.get(n) == hops[cell] - 1}
            assert nearer
            assert nearer <= parent
        for ahead, behind in pairwise(cells):
            (pivot,) = common(ahead, behind) & parent
            assert turn(pivot, behind, ahead) < 0


@QUICK
@given(PROPER)
def test_each_ribbon_has_one_merging_point_and_its_recycled_drones_leave_by_it(case):
    shape, holes = case
    ribbons = ribbons_of(shape)
    for ribbon in ribbons:
        parent = P2_P1 if ribbon.parent is None else ribbons[ribbon.parent].cells
        front = ribbon.cells[0]
        beside = {m for y in parent if squared(y, front) == 1 for m in common(y, front)}
        assert beside - shape - set(SEED_CELLS) == {ribbon.merging_point}
    ribbon_of = {cell: ribbon for ribbon in ribbons for cell in ribbon.cells}
    for move, _ in played(shape, holes)[0][len(shape) :]:
        ribbon = ribbon_of[move[0]]
        way_out = [*ribbon.cells[ribbon.cells.index(move[0]) :: -1], ribbon.merging_point]
        assert move[: len(way_out)] == way_out[: len(move)]
        assert shape.isdisjoint(move[len(way_out) :])


@QUICK
@given(PROPER)
def test_every_path_is_unobstructed(case):
    for move, parked in played(*case)[0]:
        assert parked.isdisjoint(move)
        for a, b in pairwise(move):
            assert squared(a, b) == 1
            (pivot,) = (cell for cell in common(a, b) if turn(cell, a, b) < 0)
            assert pivot in parked
            p, x, y = (complex(*centre(cell, 1)) for cell in (pivot, a, b))
            middle = p + (x + y - 2 * p) / math.sqrt(3)
            near = parked.intersection(neighbours(a) + neighbours(b))
            assert min(abs(middle - complex(*centre(c, 1))) for c in near) > math.sqrt(3) - 1.001


@QUICK
@given(PROPER)
def test_both_ends_of_every_move_are_localizable_within_two_spacings(case):
    for move, parked in played(*case)[0]:
        for end in {move[0], move[-1]}:
            heard = [cell for cell in parked if squared(cell, end) <= 4]
            assert any(turn(*three) for three in combinations(heard, 3))


@QUICK
@given(PROPER)
def test_the_end_state_is_the_shape_without_its_holes(case):
    shape, holes = case
    epochs, parked = played(shape, holes)
    assert len(epochs) == 2 * len(shape)
    assert parked == {*SEED_CELLS, *(shape - holes), *idle_cells(len(holes))}


@QUICK
@given(PROPER)
def test_a_drone_that_hears_only_its_neighbours_flies_the_planned_path(case):
    shape, _ = case
    hops = hop_counts(shape) | dict.fromkeys(P2_P1, 1)
    for move, parked in played(*case)[0]:
        mover = set_off(move[0], hops.get(move[0], 99), shape)
        for cell in move[1:]:
            heard = {n: hops.get(n, 99) for n in neighbours(mover.cell) if n in parked}
            mover = advance(mover, heard, shape)
            assert mover.cell == cell


@QUICK
@given(st.integers(0, 10**6))
def test_smoothness_is_the_papers_formula(seed):
    rng = random.Random(seed)
    shape = {cell for cell in grown(rng, 60) if rng.random() < 0.95}
    found = {breach.condition: set(breach.cells) for breach in breaches(shape, set())}
    assert found.get(Condition.SMOOTH, set()) == pinched(shape)


@QUICK
@given(PROPER, st.randoms(use_true_random=False))
def test_a_proper_shape_that_is_damaged_is_refused_for_that_damage(case, rng):
    shape, holes = case

    def at(condition, shape, holes):
        return {b.condition: set(b.cells) for b in breaches(shape, holes)}.get(condition)

    inner = {cell for cell in shape if shape.issuperset(neighbours(cell))}
    edge, root = rng.choice(sorted(shape - inner)), rng.choice(ROOT)
    assert at(Condition.HOLES_INSIDE, shape, holes | {edge}) == {edge}
    assert at(Condition.ROOT, shape - {root}, holes) == {root}
    assert at(Condition.PLACED, shape | {(1, 1)}, holes) == {(1, 1)}
    assert at(Condition.CONNECTED, shape | {(0, 99), (1, 99)}, holes) == {(0, 99), (1, 99)}
    assert at(Condition.DISK, shape | {(0, 99), (1, 99)}, holes) is None
    q, r = max(shape, key=lambda cell: cell[::-1])
    assert (q, r + 2) in at(Condition.RIBBON_LENGTH, shape | {(q, r + 1), (q, r + 2)}, holes)
    if inner:
        gap = rng.choice(sorted(inner))
        assert at(Condition.DISK, shape - {gap}, holes - {gap}) == {gap}


def test_idle_ribbons_are_the_ribbons_of_the_half_plane():
    idle = idle_cells(3 + 6 + 9 + 12 + 15)
    turned = {(-q, -r) for q, r in idle}
    assert [(-q, -r) for ribbon in ribbons_of(turned) for q, r in ribbon.cells] == idle


@pytest.mark.parametrize(
    ("gradient", "parked"),
    [
        (None, {}),
        (None, dict.fromkeys(neighbours((0, 5)), 4)),
        (5, {(0, 4): 5}),
        (5, {(0, 4): 4, (1, 4): 5}),
    ],
    ids=["alone", "walled in", "no parent heard", "ribbon not yet vacated"],
)
def test_a_mover_without_a_safe_arc_gets_none(gradient, parked):
    shape = set() if gradient is None else {(0, 5)}
    assert advance(set_off((0, 5), gradient, shape), parked, shape) is None
