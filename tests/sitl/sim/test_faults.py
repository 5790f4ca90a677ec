import numpy as np
import pytest
from msgspec.structs import replace

from flights import Field, fly, ring_plan
from hexswarm.wire.operator import Phase
from hexswarm_agent.safety.traffic import Traffic
from hexswarm_coordinator.flow import tasks

LOSSES = ["kill", "crash", "blind", "stall", "battery", "pilot"]
NO_COURIERS = {"radio.data_channel": False}
"""Then a drone that has lost the bus is silent."""


@pytest.mark.parametrize("percent", [10, 50, 100])
@pytest.mark.parametrize("kind", LOSSES)
def test_a_lost_drone_is_replaced(kind, percent):
    summary = fly(f"{kind}:mover@{percent}%", seed=percent).summary
    assert summary.succeeded, summary
    assert len(summary.lost) == 1
    assert summary.replans >= 1


@pytest.mark.parametrize("percent", [10, 100])
def test_a_mute_drone_that_nobody_can_relay_for_is_replaced(percent):
    summary = fly(f"mute:mover@{percent}%", settings=NO_COURIERS).summary
    assert summary.succeeded, summary
    assert len(summary.lost) == 1


@pytest.mark.parametrize("percent", [10, 50, 100])
@pytest.mark.parametrize("kind", ["coordinator", "broker"])
def test_an_outage_costs_no_drone_and_no_replan(kind, percent):
    summary = fly(f"{kind}@{percent}%+12").summary
    assert summary.succeeded, summary
    assert (summary.lost, summary.replans) == ([], 0)


def test_the_swarm_finishes_its_plan_without_the_coordinator():
    assert fly("coordinator@10%").summary.succeeded


def test_a_broker_that_stays_away_ends_with_everybody_landed():
    run = fly("broker@20%", plan=ring_plan(radius=2))
    assert (run.summary.outcome, run.summary.breaches) == ("aborted", [])
    assert run.track[-1][1][:, 2].max() < 0.1


@pytest.mark.parametrize("data_channel", [True, False])
def test_without_the_bus_drones_keep_station_on_ranges(data_channel):
    settings = {"safety.lease_s": 200, "radio.data_channel": data_channel}
    field = Field("broker@100%", plan=ring_plan(radius=2), settings=settings)
    field.launch().reach(Phase.FORMED)
    formed_m = field.fleet.positions_m
    field.wait(150)  # long enough to drift by metres
    assert np.linalg.norm(field.fleet.positions_m - formed_m, axis=1).max() < 0.8


def test_without_spares_the_outcome_is_partial_and_names_the_cell():
    summary = fly("crash@50%", plan=ring_plan(spares=0)).summary
    assert (summary.outcome, summary.breaches) == ("partial", [])
    assert len(summary.unfilled) == 1
    assert summary.formed_s is None


def test_one_seed_can_be_lost():
    summary = fly("crash:seed@30%").summary
    assert summary.succeeded
    assert summary.replans == 1


def test_without_enough_seeds_everybody_lands():
    run = fly(*["crash:seed@30%"] * 4)
    assert (run.summary.outcome, run.summary.breaches) == ("aborted", [])
    assert "seeds" in run.summary.reason
    assert run.track[-1][1][:, 2].max() < 0.1


def test_the_barrier_survives_a_second_loss_and_the_coordinators_death():
    for second_s in (26, 32, 33.4, 40):
        summary = fly(
            "kill@24s", f"mute@{second_s}s", f"coordinator@{second_s + 1}s+3", settings=NO_COURIERS
        ).summary
        assert summary.succeeded, (second_s, summary)
        assert len(summary.lost) == 2


def test_the_coordinator_can_die_at_any_moment_of_a_launch():
    for at_s in (0, 0.2, 0.6, 1.4, 8, 17, 18):
        assert fly(f"coordinator@{at_s}s+1").summary.succeeded, at_s


def test_a_drone_that_comes_back_after_being_replaced_lands_beside_where_it_is():
    field = Field(settings=NO_COURIERS).under_way()
    drone = field.flying()[0]
    field.mute(drone, True)
    field.until(lambda: drone in field.coordinator.summary().lost)
    stopped_m = field.fleet.positions_m[drone - 1]
    field.mute(drone, False)
    assert field.finish().succeeded
    assert field.heights_m[drone - 1] == 0
    assert np.linalg.norm(field.fleet.positions_m[drone - 1, :2] - stopped_m[:2]) < 6


def test_a_drone_that_is_only_briefly_silent_is_kept():
    summary = fly("mute@30%+5", settings=NO_COURIERS).summary
    assert summary.succeeded
    assert summary.lost == []


def test_a_silent_drone_that_stays_in_the_air_is_found_by_ranges_and_flown_over():
    field = Field().launch()
    field.reach(Phase.FORMED)
    drone = field.flying()[0]
    field.fleet.take_over(drone - 1, True)
    field.run_agent(drone, False)
    field.until(lambda: f"Drone {drone} stays in the air, and is now an obstacle." in field.log)
    assert field.heights_m[drone - 1] > 14
    field.reach(Phase.FORMED)
    assert field.result().summary.breaches == []


def test_a_fifth_of_all_messages_can_be_lost():
    summary = fly("kill@50%", plan=ring_plan(radius=2), settings={"sim.bus_loss": 0.2}).summary
    assert summary.succeeded
    assert len(summary.lost) == 1


def test_the_judges_fail_a_swarm_without_waits_or_a_filter(monkeypatch):
    faults, plan = ["stall:any@2%"] * 4, ring_plan(radius=2, spares=4)
    assert fly(*faults, plan=plan).summary.succeeded
    monkeypatch.setattr(tasks, "collision_waits", lambda *_: [])
    monkeypatch.setattr(Traffic, "contacts", lambda *_: [])
    assert "apart" in "".join(fly(*faults, plan=plan).summary.breaches)


def test_the_judges_fail_a_swarm_without_fencing(monkeypatch):
    options = {"settings": {"safety.lease_s": 60, **NO_COURIERS}}
    assert fly("mute@100%", **options).summary.succeeded
    monkeypatch.setattr(tasks, "cordon_waits", lambda *_: [])
    assert "apart" in "".join(fly("mute@100%", **options).summary.breaches)


def test_a_drone_that_must_land_over_a_spare_steps_aside_and_the_spare_waits_for_it():
    plan = ring_plan(spares=1)
    start_m, end_m = max(np.transpose(plan.keyframes, (1, 0, 2)), key=lambda line: np.ptp(line))
    under_m = tuple((0.3 * start_m + 0.7 * end_m)[:2].tolist())
    flying_pads_m = [start_m[:2] for start_m in plan.keyframes[0]]
    field = Field(plan=replace(plan, pads=[*flying_pads_m, under_m], speed_mps=0.6)).launch()

    def above():
        off_m = np.linalg.norm(field.fleet.positions_m[:, :2] - under_m, axis=1)
        return np.flatnonzero((off_m < 0.7) & (field.heights_m > 10))

    field.until(lambda: len(above()))
    field.fleet.drain(int(above()[0]), 0.1)
    assert field.finish().succeeded


def test_a_drone_that_must_land_over_a_wreck_steps_aside():
    field = Field("crash:any@100%").launch()
    field.until(lambda: field.coordinator.summary().replans)
    field.reach(Phase.FORMED)
    wreck_m = field.fleet.positions_m[field.coordinator.summary().lost[0] - 1]
    off_m = np.linalg.norm(field.fleet.positions_m[:, :2] - wreck_m[:2], axis=1)
    (above,) = np.flatnonzero((off_m < 1) & (field.heights_m > 10))
    field.fleet.drain(above, 0.1)
    field.until(lambda: field.heights_m[above] == 0)
    assert field.result().summary.closest_m > 2
