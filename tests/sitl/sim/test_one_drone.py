"""Orders to one drone, flown."""

import math

import numpy as np
import pytest
from msgspec.structs import replace
from scipy.spatial.distance import cdist

from flights import Field, fly, ring_plan
from hexswarm.commands import ctl
from hexswarm.wire.calls import CALL_LIFE_S, Call, Deed
from hexswarm.wire.operator import Command, Phase
from hexswarm.wire.relay import Dispatch, Parcel, Signer
from hexswarm_coordinator.supervision import crew
from hexswarm_sitl.scenario.crew import Crew
from hexswarm_sitl.scenario.faults import parse_fault


def from_a_pad_m(positions_m, drone, plan):
    return cdist(positions_m[[drone - 1], :2], plan.pads).min()


@pytest.mark.parametrize(
    ("fault", "spacing_m"),
    [("recall:mover@40%", 16), ("recall:any@100%", 7)],
)
def test_a_recalled_drone_lands_on_a_pad_and_a_spare_takes_its_cell(fault, spacing_m):
    plan = ring_plan(spacing_m=spacing_m)
    run = fly(fault, plan=plan)
    drone, final_m = int(run.summary.faults[0][1].split()[-1]), run.track[-1][1]
    assert (run.summary.succeeded, run.summary.lost) == (True, [])
    assert final_m[drone - 1, 2] == 0
    assert from_a_pad_m(final_m, drone, plan) < 1.5


def test_the_swarm_says_that_it_waits_for_the_crew_and_then_lands_beside_them(monkeypatch):
    monkeypatch.setattr(crew, "CREW_PATIENCE_S", 5.0)
    field = Field().under_way(0.1)
    monkeypatch.setattr(Crew, "step", lambda *_: [])  # they never say that they have left
    field.coordinator._swarm.state.serving.append(2)
    field.coordinator.command("return")
    field.until(lambda: field.coordinator.summary().waiting == "the crew to call pad 3 clear")
    flown = field.flying()
    field.reach(Phase.DONE)
    landed_m = field.fleet.positions_m[np.subtract(flown, 1), :2]
    assert cdist(landed_m, [field.world.plan.pads[2]]).min() > field.coordinator._swarm.beside_m
    assert (field.flying(), field.result().summary.breaches) == ([], [])


def test_one_drone_lands_and_one_is_stopped_and_the_shape_forms_again():
    field = Field().under_way(0.1)
    landed, stopped = field.flying()[:2]
    assert field.coordinator.command("stop", drones=[stopped]) == []
    assert field.coordinator.command("descend", drones=[landed]) == []
    field.wait(3)
    assert (field.heights_m[stopped - 1], field.heights_m[landed - 1] > 5) == (0, True)
    summary = field.finish()
    assert (summary.outcome, summary.lost) == ("formed", sorted([landed, stopped]))
    wreck = field.coordinator.overview().drones[stopped - 1]
    assert wreck.lost == "an operator told it to stop its motors"
    assert np.hypot(*(wreck.position_m - field.fleet.positions_m[stopped - 1])[:2]) < 2


def test_stopping_all_ends_the_mission_and_launches_no_spare():
    field = Field().under_way(0.1)
    field.coordinator.command("stop")
    field.wait(3)
    assert field.flying() == []
    field.until(lambda: field.flying() or field.referee.ending)
    assert field.referee.ending == ("aborted", "an operator stopped all motors")


def test_stop_reaches_a_drone_that_has_only_its_radio():
    field = Field().under_way(0.1)
    drone = field.flying()[0]
    field.mute(drone, True)
    field.wait(8)
    field.scenario.saboteur.pending.append(parse_fault(f"stop:{drone}@0s"))
    field.wait(5)
    assert not field.fleet.copters[drone - 1].armed
    assert len(field.flying()) == 5


def test_no_stale_foreign_or_forged_call_stops_a_motor():
    field = Field().under_way(0.1)
    drone, muted, *couriers = field.flying()
    field.mute(muted, True)
    summary, reports = field.coordinator.summary(), field.referee.caller.reports

    def call(to):
        return Call(to, reports[to].boot, reports[to].stamp_ms, Deed.STOP)

    def send(calls=(), parcels=()):
        for _ in range(15):
            command = Command(summary.run, summary.beat, 1, "stop", 0, (drone,), calls, parcels)
            field.network.publish(command, field.now_s)
            field.step()

    old = call(drone), call(muted)
    field.wait(CALL_LIFE_S)
    send()  # the verb alone
    send(old)  # which the coordinator signs for the radio
    send([replace(call(drone), boot=reports[drone].boot ^ 1 << 20)])
    send([replace(call(drone), stamp_ms=10**9)])
    forged = Dispatch(muted, call=call(muted))
    data = Signer("what a stolen drone could know").sign(forged)
    send(parcels=[Parcel(courier, muted, data) for courier in couriers])
    assert len(field.flying()) == 6
    send([call(drone), call(muted)])
    field.wait(3)
    assert sorted(field.flying()) == couriers


def test_a_frozen_agent_does_not_obey_a_stop_that_has_waited_for_it():
    field = Field().under_way(0.1)
    drone = field.flying()[0]
    field.pause(drone, True)
    field.coordinator.command("stop", drones=[drone])
    field.wait(CALL_LIFE_S)
    views = field.coordinator.overview().drones
    assert ctl._row(views[drone - 1]).split()[4:6] == ["-", "-"]  # its fix and its anchors
    assert (views[drone - 1].state, views[drone - 1].fixed) == ("silent", False)
    spare = next(view for view in views if view.state == "ready")
    assert ctl._row(spare).split()[1] == str(spare.pad)
    assert math.dist(field.world.plan.pads[spare.pad - 1], spare.position_m[:2]) < 1.5
    field.pause(drone, False)
    field.wait(1)
    assert field.fleet.copters[drone - 1].armed
    assert f"Stop is not confirmed by drone {drone}." in field.log


def test_only_a_drone_on_the_ground_identifies_itself_and_it_flies_afterwards():
    field = Field()
    field.wait(10)
    assert field.coordinator.command("identify", drones=[2]) == []
    field.wait(1)
    assert [d for d, status in field.referee.statuses.items() if status.identifying] == [2]
    field.launch().reach(Phase.FLYING)
    drone = field.flying()[0]
    assert field.coordinator.command("identify", drones=[drone]) == [f"drone {drone} is in the air"]
    assert field.coordinator.command("land", drones=[drone]) == ["`land` is for the whole swarm"]
    assert not field.referee.statuses[2].identifying
