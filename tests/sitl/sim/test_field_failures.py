"""What goes wrong for people who fly swarms. `tests/agent/drivers` has those of a single link."""

import time

import numpy as np
import pytest
from msgspec.structs import replace

from flights import Field, fly, ring_plan
from hexswarm.wire.operator import Phase
from hexswarm_agent.logic.agent import Agent
from hexswarm_coordinator.calibration.altimeters import WIDEST_SPACING_M
from hexswarm_sitl.sim.network import Client
from hexswarm_sitl.world import range_errors


def test_two_vehicles_share_a_system_id():
    field = Field()
    twin = Agent(3, 12345, 0.0, host="pi-17")
    field.network.subscribe(Client(twin.receive), twin.topics)
    for _ in range(50):
        field.step()
        for message in twin.step(field.now_s, None, [])[1]:
            field.network.publish(message, field.now_s)
    assert "drone 3: two agents use this id: pi-17 and sim" in field.coordinator.command("launch")


def test_the_autopilots_position_estimate_jumps():
    steady, jumping = Field().under_way(), Field().under_way()
    telemetry = jumping.fleet.telemetry
    jumping.fleet.telemetry = lambda i, now_s: replace(telemetry(i, now_s), local_m=(now_s * 99, 7))
    steady.wait(10)
    jumping.wait(10)
    assert (steady.fleet.positions_m == jumping.fleet.positions_m).all()


def test_vehicles_sent_to_one_height_end_metres_apart():
    plan = ring_plan(spacing_m=WIDEST_SPACING_M)  # beyond it, the verdict promises no heights
    field = Field(plan=plan, settings={"sim.height_error_m": 1.5}).launch()
    summary = field.finish()
    assert np.ptp(field.fleet.errors.height_m) > 3
    assert summary.succeeded
    assert summary.error_worst_spacings < 0.05
    assert field.coordinator.overview().height_spread_m > 2


def test_a_target_outside_the_fence_is_silently_ignored():
    field = Field().under_way(0.1)
    drone, began_s = field.flying()[0], field.now_s
    field.fleet.stall(drone - 1, True)
    field.until(
        lambda: f"Drone {drone} is out: its aircraft does not follow setpoints." in field.log
    )
    assert field.now_s - began_s < 8


def test_software_takes_control_back_from_the_pilot():
    field = Field().launch()
    field.reach(Phase.FORMED)
    drone, intents = field.flying()[0], []
    field.fleet.take_over(drone - 1, True)
    command = field.fleet.command
    field.fleet.command = lambda i, *told: (intents.append((i + 1, told[0])), command(i, *told))
    field.reach(Phase.REPLANNING)
    field.reach(Phase.FORMED)
    assert {intent for other, intent in intents if other == drone} == {None}
    assert field.heights_m[drone - 1] == pytest.approx(15, abs=1)
    assert field.result().summary.breaches == []
    assert field.coordinator.summary().outcome == "formed"


def test_drones_drift_when_the_radio_is_lost():
    field = Field(settings={"safety.lease_s": 20}).under_way()
    flying = np.array(field.flying()) - 1
    field.run_broker(False)
    field.wait(7)
    assert field.fastest_mps < 0.5
    field.wait(11)
    assert field.heights_m[flying].min() > 14
    field.until(lambda: field.heights_m.max() == 0, within_s=80)


def test_one_missing_drone_crashes_the_ground_station():
    field, plan = Field(), ring_plan()
    first_m = np.array(plan.keyframes[0][0][:2])
    row = np.linalg.norm(field.fleet.positions_m[:, :2] - first_m, axis=1).argmin()
    pad = np.linalg.norm(plan.pads - first_m, axis=1).argmin()
    field.run_agent(int(row) + 1, False)
    assert field.launch().finish().succeeded
    assert any(line.startswith(f"Pad {pad + 1} is empty") for line in field.log)


def test_a_drone_lost_during_upload_hangs_the_upload():
    field = Field(settings={"radio.data_channel": False}).launch()
    first_m = ring_plan().keyframes[0][0][:2]
    drone = int(np.linalg.norm(field.fleet.positions_m[:, :2] - first_m, axis=1).argmin()) + 1
    field.mute(drone, True)
    summary = field.finish()
    assert summary.succeeded
    assert summary.lost == [drone]


def test_some_of_a_large_fleet_stay_on_the_ground():
    field = Field().launch()
    first_m = ring_plan().keyframes[0][0][:2]
    row = int(np.linalg.norm(field.fleet.positions_m[:, :2] - first_m, axis=1).argmin())
    field.fleet.copters[row].take_off = lambda height_m: True  # accepted, and nothing happens
    assert field.finish().succeeded
    assert any(
        line.startswith(f"Drone {row + 1} is out: it did not take off") for line in field.log
    )


def test_a_companion_computer_boots_in_1970(monkeypatch):
    usual = fly().track[-1][1]
    monkeypatch.setattr(time, "time", iter(np.random.default_rng(0).random(9999) * 1e9).__next__)
    assert (fly().track[-1][1] == usual).all()


@pytest.mark.parametrize("outlier_m", [0.5, 5, 20])
def test_uwb_outliers_cause_fly_aways(monkeypatch, outlier_m):
    monkeypatch.setattr(range_errors, "_LONG_M", (outlier_m, outlier_m))
    summary = fly(plan=ring_plan(radius=2), settings={"sim.range_outliers": 0.15}).summary
    assert summary.succeeded
    assert summary.height_error_worst_m < 0.6  # no altimeter is blamed for them
    assert summary.error_worst_spacings < 0.05
