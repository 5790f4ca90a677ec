import pytest

from hexswarm.wire.operator import Command
from hexswarm.wire.orders import TERM_BEATS, Beat, FlowTask, Order, Part, Stage
from hexswarm_agent.flight.authority import Authority

DRONE, BOOT, RUN, SPEAKER = 7, 111, 222, 333
TASK = FlowTask([(0, 0, 15), (8, 0, 15)], [Stage(10_000, [], 1)], [], [], [])


def beat(number, order, *, version=1, run=RUN, speaker=SPEAKER):
    return Beat(run, speaker, TERM_BEATS + number, version, order)


@pytest.fixture
def going():
    authority = Authority(DRONE, BOOT, 0.0)
    authority.hear_anything(0.0)
    authority.hear_beat(beat(100, Order.GO), 0.0)
    assert authority.hear_part(Part(DRONE, BOOT, RUN, 1, 5.0, {}, TASK))
    authority.launched = True
    assert authority.order(0.0) is Order.GO
    return authority


def test_an_old_go_does_not_undo_a_hold(going):
    going.hear_beat(beat(101, Order.HOLD), 0.1)
    assert not going.hear_beat(beat(100, Order.GO), 0.2)
    assert going.order(0.2) is Order.HOLD


def test_a_part_for_an_earlier_start_of_the_agent_launches_nothing():
    authority = Authority(DRONE, BOOT + 1, 0.0)
    authority.hear_anything(0.0)
    authority.hear_beat(beat(1, Order.CLIMB), 0.0)
    assert not authority.hear_part(Part(DRONE, BOOT, RUN, 1, 5.0, {}, TASK))
    assert not authority.launch(0.0)


def test_go_for_another_version_is_a_hold(going):
    going.hear_beat(beat(101, Order.GO, version=2), 0.1)
    assert going.order(0.1) is Order.HOLD


def test_a_peer_with_a_newer_plan_stops_it_without_any_beat(going):
    going.hear_version(2)
    assert going.order(0.1) is Order.HOLD


def test_a_second_coordinator_is_not_heard_but_a_successor_is(going):
    assert not going.hear_beat(beat(500, Order.LAND, speaker=1), 0.1)
    assert not going.hear_beat(beat(9 * TERM_BEATS, Order.LAND, run=1, speaker=1), 60.0)
    assert going.hear_beat(beat(TERM_BEATS, Order.HOLD, speaker=1), 60.0)


def test_it_holds_without_the_bus_and_listens_before_it_goes_on(going):
    assert going.order(2.0) is Order.HOLD
    for now_s in (5.0, 6.0, 7.0):
        going.hear_anything(now_s)
        assert going.order(now_s) is Order.HOLD
    going.hear_anything(8.2)
    assert going.order(8.2) is Order.GO


@pytest.mark.parametrize(
    ("run", "number", "order"), [(RUN, 100, Order.LAND), (RUN, 99, Order.GO), (1, 100, Order.GO)]
)
def test_only_a_fresh_land_is_taken_straight_from_the_operator(going, run, number, order):
    going.hear_command(Command(run, TERM_BEATS + number, 1, "land"), 0.1)
    assert going.order(0.1) is order
