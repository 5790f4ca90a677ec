"""The rule that tells a breach from an accident."""

import numpy as np
import pytest

from hexswarm_sitl.judges.separation import SeparationJudge, versions_moving

NOBODY, BOTH = np.zeros(2, bool), np.ones(2, bool)
FIRST = np.array([True, False])


def meeting(heights_m, helpless=NOBODY, unplaced=NOBODY, since_s=5.0):
    """Two are steered until `since_s` before they are 1 m apart."""
    apart_m = np.array([[0.0, 0, heights_m[0]], [9, 0, heights_m[1]]])
    judge = SeparationJudge(apart_m, 2.0)
    judge.look(10 - since_s, apart_m, NOBODY, NOBODY)
    judge.look(10.0, apart_m * (1 / 9, 1, 1), helpless, unplaced)
    (pair,) = judge.too_near
    assert (pair.drones, pair.at_s) == ((1, 2), 10.0)
    return "breach" if pair.is_breach else "accident"


@pytest.mark.parametrize(
    ("verdict", "heights_m", "circumstances"),
    [
        ("breach", (15, 15), {}),
        ("breach", (15, 15), {"helpless": FIRST}),
        ("accident", (15, 15), {"helpless": BOTH}),
        ("breach", (15, 15), {"helpless": BOTH, "since_s": 2.8}),
        ("breach", (0.5, 0), {}),
        ("accident", (0.5, 0), {"helpless": FIRST}),
        ("breach", (15, 15), {"unplaced": BOTH}),
        ("breach", (15, 15), {"unplaced": FIRST, "helpless": ~FIRST}),
        ("accident", (0.5, 0), {"unplaced": FIRST}),
        ("breach", (0, 0.5), {"unplaced": FIRST}),
    ],
)
def test_it_is_an_accident_only_if_neither_could_be_steered(verdict, heights_m, circumstances):
    assert meeting(heights_m, **circumstances) == verdict


def test_a_take_off_beside_a_wreck_turns_the_accident_into_a_breach():
    lying_m = np.array([[0.0, 0, 0], [1, 0, 0]])
    judge = SeparationJudge(lying_m, 2.0)
    judge.look(1.0, lying_m, FIRST, NOBODY)
    assert [pair.is_breach for pair in judge.too_near] == [False]
    judge.look(9.0, np.array([[0.0, 0, 0], [1, 0, 0.3]]), FIRST, NOBODY)
    assert [(pair.is_breach, pair.at_s) for pair in judge.too_near] == [(True, 9.0)]


def test_every_pair_is_listed_at_its_closest():
    nobody, row_m = np.zeros(4, bool), np.array([[0.0, 0, 9], [5, 0, 9], [50, 0, 9], [55, 0, 9]])
    judge = SeparationJudge(row_m, 2.0)
    for at_s, second_m, fourth_m in [(1, 0.5, 55), (2, 1.0, 51.9), (3, 5, 51.5), (4, 5, 55)]:
        row_m = row_m.copy()
        row_m[[1, 3], 0] = second_m, fourth_m
        judge.look(at_s, row_m, nobody, nobody)
    assert list(map(str, judge.too_near)) == [
        "drones 1 and 2 were 0.50 m apart at 1.0 s",
        "drones 3 and 4 were 1.50 m apart at 3.0 s",
    ]


def test_a_pass_between_two_samples_is_seen():
    judge = SeparationJudge(np.array([[0.0, 0, 15], [6, 1, 15]]), 2.0)
    judge.look(0.2, np.array([[6.0, 0, 15], [0, 1, 15]]), NOBODY, NOBODY)
    assert judge.closest.distance_m == 1


def test_one_drone_that_passes_over_another_is_seen():
    judge = SeparationJudge(np.array([[0.0, 0, 15], [3, 1, 30]]), 2.0)
    judge.look_from_above(0.2, np.array([[0.0, 0, 15], [-3, 1, 30]]), BOTH)
    (pair,) = judge.too_near
    assert str(pair) == "drones 1 and 2 were 1.00 m apart, seen from above, at 0.2 s"


def test_the_version_judge_counts_only_drones_that_truly_move():
    velocities_mps = np.array([[5.0, 0, 0], [0, 0, 0], [0, 3, 0]])
    assert versions_moving(velocities_mps, {1: 2, 2: 1, 3: 2}) == {2}
    assert versions_moving(velocities_mps, {1: 2, 2: 2, 3: 1}) == {1, 2}
