"""Without the ground station, and without one drone's Wi-Fi."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from flights import Field, fly, ring_plan
from hexswarm.wire.operator import Phase
from hexswarm.wire.orders import Beat, Order
from hexswarm.wire.relay import Dispatch, Parcel, Signer
from hexswarm_coordinator.supervision.couriers import RELAYED


def off_their_pads(run):
    final_m = run.track[-1][1]
    assert final_m[:, 2].max() < 0.1
    return (np.flatnonzero(cdist(final_m[:, :2], run.plan.pads).min(axis=1) > 1.6) + 1).tolist()


@pytest.mark.parametrize(
    "outage", ["broker@4s", "coordinator@4s", "coordinator@30%", "broker@100%"]
)
def test_the_swarm_lands_on_its_pads(outage):
    run = fly(outage, plan=ring_plan(radius=2), round_trip=True)
    assert (run.summary.breaches, off_their_pads(run)) == ([], [])


@pytest.mark.parametrize("outage", ["broker@52%", "coordinator@52%", "broker@70%"])
def test_it_gets_home_past_a_drone_that_has_just_crashed(outage):
    run = fly("crash:mover@50%", outage, plan=ring_plan(radius=2), round_trip=True)
    (_, crash), _ = run.summary.faults
    assert run.summary.breaches == []
    assert set(off_their_pads(run)) <= {int(crash.split()[-1])}


def test_it_waits_for_its_lease_unless_a_battery_forbids_that():
    def waited_s(charge):
        field = Field(settings={"safety.lease_s": 60, "safety.endurance_s": 600}).launch()
        field.reach(Phase.FORMED)
        field.fleet.drain(field.flying()[0] - 1, charge)
        field.run_broker(False)
        began_s = field.now_s
        field.until(lambda: field.fastest_mps > 0.6)
        return field.now_s - began_s

    assert 60 < waited_s(1.0) < 70
    assert waited_s(0.36) < 25


def test_a_coordinator_that_returns_takes_the_swarm_back_to_its_shape():
    field = Field().launch()
    field.reach(Phase.FORMED)
    field.run_coordinator(False)
    field.until(lambda: field.fastest_mps > 2)
    field.run_coordinator(True)
    field.reach(Phase.REPLANNING)
    field.reach(Phase.FORMED)
    assert field.finish().succeeded
    assert field.coordinator.summary().lost == []


def test_a_coordinator_that_returns_to_a_landed_swarm_ends_the_mission():
    field = Field().under_way()
    field.run_broker(False)
    field.until(lambda: field.heights_m.max() == 0)
    field.run_broker(True)
    field.reach(Phase.DONE)
    summary = field.coordinator.summary()
    assert (summary.outcome, summary.lost) == ("aborted", [])
    assert "came home by itself" in summary.reason


@pytest.mark.parametrize("share", [0.3, 0.7])
def test_two_parts_of_a_split_swarm_never_fly_through_each_other(share):
    faults = f"split={share}@100%", "broker@100%"
    run = fly(*faults, plan=ring_plan(radius=2), round_trip=True)
    assert run.summary.breaches == []
    assert len(off_their_pads(run)) >= round(share * 18)
    assert share > 0.5 or len(off_their_pads(run)) == round(share * 18)


@pytest.mark.parametrize("when", ["0s", "40%", "100%"])
def test_a_drone_without_wifi_stays_in_the_shape_through_a_repair_and_comes_home(when):
    run = fly(f"mute:3@{when}", "kill:5@100%", plan=ring_plan(radius=2), round_trip=True)
    assert run.summary.succeeded, run.summary
    assert run.summary.lost == [5]
    assert set(off_their_pads(run)) <= {5}


def test_a_courier_can_neither_forge_an_order_nor_replay_one():
    field = Field().launch()
    field.reach(Phase.FORMED)
    drone, *couriers = field.flying()
    field.mute(drone, True)
    recorded, hear = [], field.referee.hear
    field.referee.hear = lambda message, now_s: recorded.append(message) or hear(message, now_s)
    field.coordinator.command("hold")
    field.wait(8)
    assert RELAYED in field.coordinator.overview().drones[drone - 1].warnings
    held = next(message.data for message in recorded if isinstance(message, Parcel))
    field.coordinator.command("resume")
    field.wait(8)

    now = field.coordinator.summary()
    landing = Beat(now.run, 1, now.beat + 10**9, now.version, Order.LAND)
    gossip_key = field.coordinator._swarm.state.key  # all that a stolen drone knows
    forged = Signer(gossip_key).sign(Dispatch(drone, landing))
    agent, orders = field.agents[drone], set()
    dropped = agent.dropped
    for data in [forged, held] * 8:
        for courier in couriers:
            field.network.publish(Parcel(courier, drone, data), field.now_s)
        field.wait(0.6)
        orders.add(agent._authority.beat.order)
    assert orders == {Order.GO}
    assert agent.dropped > dropped


def test_one_that_has_landed_by_itself_while_the_rest_waited_is_replaced():
    summary = fly("coordinator@3s+35", "mute:any@4s+24").summary
    assert (summary.succeeded, summary.replans) == (True, 1)
