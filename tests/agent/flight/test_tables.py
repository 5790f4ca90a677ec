"""What the tables of transitions promise."""

from hexswarm.wire.operator import Phase
from hexswarm.wire.reports import Cause, DroneState
from hexswarm_agent.flight import homing, modes
from hexswarm_coordinator.supervision import transitions


def reachable(table, start):
    found = {start}
    while more := {after for state in found for after in table[state].values()} - found:
        found |= more
    return found


def test_a_drone_can_always_land_and_never_rejoins_the_plan():
    assert reachable(modes.TRANSITIONS, DroneState.WARMING) == set(DroneState)
    for state in DroneState:
        assert DroneState.LANDED in (later := reachable(modes.TRANSITIONS, state))
        assert not state.out or all(one.out for one in later)


def test_the_coordinator_gets_the_swarm_back_until_it_is_over_its_pads():
    assert reachable(homing.TRANSITIONS, homing.Stage.LED) == set(homing.Stage)
    kept = [s for s, row in homing.TRANSITIONS.items() if homing.Stage.LED not in row.values()]
    assert kept == [homing.Stage.LED, homing.Stage.OVER_PAD]


def test_a_mission_can_always_land_and_flies_only_what_all_have_been_given():
    table = transitions.TRANSITIONS
    assert all(Phase.DONE in reachable(table, phase) for phase in Phase)
    for phase, only_from in (Phase.FLYING, Phase.CLIMBING), (Phase.CLIMBING, Phase.PUSHING):
        assert [before for before, row in table.items() if phase in row.values()] == [only_from]


def test_each_cause_has_words_of_its_own():
    assert len({str(cause) for cause in Cause}) == len(Cause)
