"""What a fault excuses, and for how long. Each judge is made to fire by a lie or a bug."""

import dataclasses

import pytest
from msgspec.structs import replace

from flights import Field, fly, ring_plan
from hexswarm.formats.mission import Mission
from hexswarm.formats.mission_file import mission_of
from hexswarm.wire.operator import Phase
from hexswarm.wire.reports import Status
from hexswarm_coordinator.groundwork.figures import describe
from hexswarm_coordinator.groundwork.verdict import Verdict
from hexswarm_coordinator.supervision.lookout import Lookout
from hexswarm_coordinator.supervision.phases import Phases
from hexswarm_coordinator.supervision.swarm import Swarm
from hexswarm_sitl.scenario.faults import parse_fault
from hexswarm_sitl.scenario.saboteur import Strike
from hexswarm_sitl.sim.cases import Case
from hexswarm_sitl.sim.endings import wrong_ending
from hexswarm_sitl.sim.trials import try_case


@pytest.fixture(scope="module")
def formed():
    field = Field().launch()
    field.finish()
    return field


def ending(field, faults, *, decided_s=50.0, cut_off=(), plan=None, batteries=None, **told):
    """The verdict on a sound flight, had these faults struck at 30 s and had it ended as told."""
    run, scenario = field.result(), field.scenario
    scenario.saboteur.strikes = [
        Strike(parse_fault(spec), victim, 30.0, True) for spec, victim in faults
    ]
    scenario.saboteur.cut_off, scenario.referee.decided_s = set(cut_off), decided_s
    for drone in range(1, run.plan.aircraft + 1):
        scenario.referee.lowest_batteries[drone - 1] = (batteries or {}).get(drone, 1.0)
    run = dataclasses.replace(run, plan=plan or run.plan, summary=replace(run.summary, **told))
    return wrong_ending(run, Mission(), scenario)


def test_lost_seeds_excuse_an_abort_only_while_they_are_gone(formed):
    seeds = [("crash:seed@0s+8", -seed) for seed in range(1, 5)]
    assert ending(formed, seeds, outcome="aborted", decided_s=36) == ""
    assert "it ended aborted" in ending(formed, seeds, outcome="aborted", decided_s=50)


@pytest.mark.parametrize("fault", ["mute@0s", "compass@0s", "jam@0s", "pause@0s+3", "blind@0s+1"])
def test_a_fault_that_is_flown_through_excuses_no_loss(formed, fault):
    assert "were lost" in ending(formed, [(fault, 1)], lost=[1])
    fatal = [("kill@0s", 2), ("kill@0s", 3)]
    short = {"outcome": "partial", "lost": [1, 2, 3], "unfilled": [(0, 1)]}
    assert "it ended partial" in ending(formed, [(fault, 1), *fatal], **short)
    assert ending(formed, [("blind@0s", 1), *fatal], **short) == ""


def test_a_split_excuses_only_those_that_it_cut_off_from_getting_home(formed):
    at_s, final_m = formed.world.track[-1]
    flying, faults = formed.flying(), [("broker@0s", None), ("split@0s", None)]
    formed.world.track.append((at_s, final_m * (1, 1, 0)))  # all have landed under the shape
    try:
        assert "did not get home" in ending(formed, faults, cut_off=flying[:2])
        assert ending(formed, faults, cut_off=flying) == ""
    finally:
        formed.world.track.pop()


def test_a_battery_fault_excuses_only_its_victims_battery(formed):
    stay = {"faults": [("battery@0s", 1)], "plan": replace(ring_plan(), hold_s=100)}
    assert ending(formed, batteries={1: 0.15}, **stay) == ""
    assert "drone 2 flew its battery" in ending(formed, batteries={1: 0.15, 2: 0.19}, **stay)


def test_a_drone_is_excused_only_while_it_cannot_be_steered():
    faults = "jam:1@20s+1", "pause:2@20s+2", "pilot:3@20s", "blind:4@20s"
    field = Field(*faults, settings={"radio.kind": "rtk"}).launch()
    saboteur = field.scenario.saboteur
    field.until(lambda: saboteur.strikes)
    assert [m.nonzero()[0].tolist() for m in (saboteur.unplaced(), saboteur.helpless())] == [
        [0],
        [1, 2],
    ]
    field.wait(3)
    assert (saboteur.unplaced().sum(), saboteur.helpless().nonzero()[0].tolist()) == (0, [2])


@pytest.mark.parametrize(("spacing_m", "is_excused"), [(12, False), (40, True)])
def test_a_wrong_height_is_excused_only_where_the_verdict_says_so(spacing_m, is_excused):
    plan = ring_plan(spacing_m=spacing_m)
    assert ("wrong height" in describe(Verdict(feasible=True, plan=plan))) == is_excused
    field = Field("baro=4@100%", plan=plan).launch()
    field.coordinator._calibrate = lambda _: []  # so that nothing corrects it
    summary = field.finish()
    assert summary.height_error_worst_m > 3 or not is_excused
    assert ("the shape was called formed" not in "".join(summary.breaches)) == is_excused


def test_a_run_that_leaves_a_spare_unused_fails(monkeypatch):
    spare_pads_m = Swarm.spare_pads_m
    monkeypatch.setattr(
        Swarm, "spare_pads_m", lambda swarm: {} if swarm.state.lost else spare_pads_m(swarm)
    )
    trial = try_case(ring_plan(), mission_of({}), Case(0, {}, [parse_fault("battery@50%")]))
    assert "it ended partial" in trial.failures[0]


def test_a_fault_that_nobody_notices_fails_the_run(monkeypatch):
    monkeypatch.setattr(Lookout, "surprises", lambda _: [])
    assert "nobody noticed the fault" in "".join(fly("kill@100%").summary.breaches)


def test_a_run_that_hangs_fails(monkeypatch):
    monkeypatch.setattr(Phases, "_push", lambda _: None)
    field = Field().launch()
    field.referee._allowed_s = 20
    assert "nothing came of it" in "".join(field.finish().breaches)


def test_two_plans_that_fly_at_once_fail_the_run():
    field = Field().under_way()
    hear, liar = field.referee.hear, field.flying()[0]
    field.referee.hear = lambda message, now_s: hear(
        replace(message, version=2)
        if isinstance(message, Status) and message.drone == liar
        else message,
        now_s,
    )
    field.reach(Phase.FORMED)
    assert "flew at once" in "".join(field.referee.breaches)
