from itertools import groupby

import numpy as np
import pytest
from msgspec.structs import replace
from scipy.spatial.distance import cdist

from flights import Field, ring_plan
from hexswarm.formats.mission import SafetySettings
from hexswarm.formats.plan import Fence
from hexswarm.wire.operator import Command, Phase
from hexswarm_coordinator.supervision.coordinator import TOPICS, Coordinator
from hexswarm_sitl.sim.network import Client


def send(field, verb, nonce):
    summary = field.coordinator.summary()
    command = Command(summary.run, summary.beat, nonce, verb)
    for _ in range(3):  # as `ctl` does, since any one may be lost
        field.network.publish(command, field.now_s)
        field.wait(0.3)
    return command


def test_nobody_takes_off_until_an_operator_says_go():
    field = Field()
    field.wait(1)
    assert "have answered" in field.coordinator.command("launch")[0]
    field.wait(120)
    assert field.coordinator.overview().problems == []
    assert field.heights_m.max() == 0


def test_hold_stops_everybody_and_resume_goes_on_with_the_same_plan():
    field = Field().under_way()
    send(field, "hold", 1)
    field.wait(6)
    assert all(drone.acknowledged for drone in field.coordinator.overview().drones)
    held_m = field.fleet.positions_m
    field.wait(60)
    assert np.abs(field.fleet.positions_m - held_m).max() < 0.6
    send(field, "resume", 2)
    summary = field.finish()
    assert summary.succeeded
    assert summary.replans == 0


def test_the_stand_in_operator_holds_and_resumes_through_an_outage():
    field = Field("hold@5%+10", "coordinator@70%+25", "hold@70%+30").launch()
    held = []
    while not field.referee.ending:
        field.step()
        held.append(field.referee.summary.paused)
    assert [paused for paused, _ in groupby(held)] == [False, True, False, True, False]
    assert field.result().summary.succeeded


def test_return_in_mid_flight_lands_everybody_on_the_pads():
    field = Field().under_way(0.5)
    send(field, "return", 1)
    summary = field.finish()
    assert (summary.outcome, summary.breaches) == ("aborted", [])
    assert field.heights_m.max() == 0
    assert cdist(field.fleet.positions_m[:, :2], ring_plan().pads).min(axis=1).max() < 1.5


def test_return_uses_the_pads_beside_a_seed_too():
    plan = ring_plan(spares=0)
    x, y = plan.pads[0]
    field = Field(plan=replace(plan, seeds=[*plan.seeds, (x + 2.6, y + 1.5, 1.5)])).under_way()
    send(field, "return", 1)
    field.finish()
    assert cdist(field.fleet.positions_m[:, :2], plan.pads).min(axis=1).max() < 1.5


def test_land_works_without_the_coordinator():
    field = Field().under_way()
    summary = field.coordinator.summary()
    field.run_coordinator(False)
    field.wait(30)
    for _ in range(3):
        field.network.publish(Command(summary.run, summary.beat, 1, "land"), field.now_s)
    field.wait(25)
    assert field.heights_m.max() == 0


@pytest.mark.parametrize("phase", [None, Phase.PUSHING, Phase.FLYING])
def test_after_land_a_coordinator_that_comes_back_launches_nobody(phase):
    field = Field(plan=ring_plan(spares=6)).launch()
    summary = field.coordinator.summary()
    if phase:
        field.reach(phase)
        field.step()
        summary = field.coordinator.summary()
    else:  # the launch is in its journal, but nobody has heard of it
        field.run_broker(False)
        field.step()
        field.run_broker(True)
    field.run_coordinator(False)
    field.wait(5)
    for _ in range(3):
        field.network.publish(Command(summary.run, summary.beat, 1, "land"), field.now_s)
        field.step()
    field.until(lambda: field.heights_m.max() == 0)
    field.run_coordinator(True)
    field.until(lambda: field.flying() or field.referee.ending)
    assert field.flying() == []
    assert field.result().summary.outcome == "aborted"


def test_a_land_that_was_refused_before_launch_grounds_nobody():
    field = Field()
    field.wait(10)
    refused = send(field, "land", 1)
    assert field.coordinator.command("launch") == []
    field.wait(1)
    field.network.publish(refused, field.now_s)
    summary = field.finish()
    assert (summary.outcome, summary.lost) == ("formed", [])


def test_a_repeated_command_does_nothing_even_after_a_restart():
    field = Field().under_way()
    send(field, "hold", 1)
    resume = send(field, "resume", 2)
    send(field, "hold", 3)
    for restart in (False, True):
        if restart:
            field.run_coordinator(True)
            field.wait(3)
        field.network.publish(resume, field.now_s)
        field.wait(5)
        assert field.coordinator.summary().paused
        assert field.fastest_mps < 0.5


def test_a_recording_of_a_whole_flight_launches_nobody():
    first, said = Field(), []
    publish = first.network.publish
    first.network.publish = lambda message, *rest: (said.append(message), publish(message, *rest))
    first.launch().finish()

    second = Field()
    for drone in list(second.agents):  # new starts, as on another day
        second.run_agent(drone, False)
        second.run_agent(drone, True)
    second.run_coordinator(False)
    for count, message in enumerate(said):
        second.network.publish(message, second.now_s)
        if count % 25 == 0:
            second.step()
    assert second.heights_m.max() == 0


def test_a_second_coordinator_gives_no_order():
    field = Field().under_way()
    second = Coordinator(ring_plan(), SafetySettings(), speaker=1, secret="s", now_s=field.now_s)
    field.network.subscribe(Client(second.receive), TOPICS)
    for _ in range(25):
        field.step()
        assert second.step(field.now_s) == (None, [])
    assert second.rival


def test_launch_needs_the_battery_for_there_and_back():
    field = Field()
    field.fleet.drain(2, 0.22)
    field.wait(10)
    (problem,) = field.coordinator.overview().problems
    assert (problem.check, problem.needs) == ("battery", "person")
    assert "drone 3" in problem.detail
    assert field.coordinator.command("launch") == [problem.detail]


def test_launch_needs_every_drone_on_a_pad_and_notices_when_it_is_put_there():
    field = Field()
    field.fleet.positions_m[0, :2] += 15
    field.wait(10)
    assert "from the nearest pad" in field.coordinator.command("launch")[0]
    field.fleet.positions_m[0, :2] -= 15
    assert field.launch().finish().outcome == "formed"


def test_launch_needs_the_seeds_heard_and_where_the_survey_says():
    field = Field()
    field.world.radios.switch(-2, False)
    field.wait(12)
    assert field.coordinator.command("launch") == ["seed 2 is in range, but nobody hears it"]

    field = Field()
    seed_m = field.world.radios.tripods_m[0]
    away_m = seed_m[:2] - np.mean(ring_plan().pads, axis=0)
    seed_m[:2] += 2.5 * away_m / np.linalg.norm(away_m)
    field.wait(12)
    assert any("seed 1 are" in refusal for refusal in field.coordinator.command("launch"))


def test_the_swarm_turns_home_while_its_batteries_still_last():
    field = Field("battery:spare@900s", settings={"safety.endurance_s": 400}).launch()
    field.reach(Phase.DONE)
    assert field.coordinator.summary().outcome == "formed"
    assert field.coordinator.summary().lost == []
    assert cdist(field.fleet.positions_m[:, :2], ring_plan().pads).min(axis=1).max() < 1.5


def test_an_agent_that_nears_the_fence_holds():
    plan = ring_plan()
    _, end_m = max(np.transpose(plan.keyframes, (1, 0, 2)), key=lambda line: np.ptp(line))
    x, y, _ = end_m.tolist()
    # The planner would refuse this: it stands for a fence that the plan did not know of.
    box = [(x - 6, y - 6), (x + 6, y - 6), (x + 6, y + 6), (x - 6, y + 6)]
    field = Field(plan=replace(plan, speed_mps=1.5, fence=Fence(keep_out=[[box]]))).launch()
    field.until(lambda: any("no progress" in line for line in field.log))
    inside = [np.abs(at_m[:, :2] - (x, y)).max(axis=1).min() < 6 for _, at_m in field.world.track]
    assert not any(inside)
