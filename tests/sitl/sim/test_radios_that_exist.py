"""Gossip, calibration and the Wi-Fi's budget, in whole flights."""

import json
from collections import Counter

import numpy as np
import pytest
from msgspec.structs import replace

import hexswarm
from flights import Field, fly, hexagon, ring_plan
from hexswarm.formats.calibration import load_calibration
from hexswarm.geometry.lattice import at_height, centres
from hexswarm.wire.operator import Phase
from hexswarm.wire.reports import Beacon
from hexswarm_agent.gossip.peers import Peers
from hexswarm_agent.guidance import Leave
from hexswarm_agent.guidance.flow import FlowGuidance
from hexswarm_agent.localization.estimate import Estimate
from hexswarm_coordinator.calibration.calibrator import Calibrator
from hexswarm_coordinator.flow.tasks import flow_tasks
from hexswarm_coordinator.groundwork.needs import needs, wifi_load
from hexswarm_sitl.judges.formation import judge_formation
from hexswarm_sitl.sim.network import Client
from support import hexswarm as run_hexswarm
from support import shared

ROUGH = {"sim.range_curve_m": 0.6, "sim.range_bias_m": 0.25, "sim.seed_error_m": 0.4}


@pytest.mark.parametrize("data_channel", [True, False])
def test_a_listener_gets_every_drones_beacon_and_the_load_is_as_planned(data_channel):
    plan, heard = ring_plan(radius=2), Counter()
    field = Field(plan=plan, settings={"radio.data_channel": data_channel})
    listener = Client(lambda beacon, _: heard.update([beacon.drone]))
    field.network.subscribe(listener, {"drone/+/beacon"})
    summary = field.launch().finish()
    assert summary.succeeded
    assert set(heard) == set(field.flying())
    assert summary.wifi_load == pytest.approx(
        wifi_load(plan, 1, data_channel=data_channel), rel=0.3
    )


def test_one_radio_without_a_data_channel_puts_all_gossip_on_the_bus():
    field = Field(plan=ring_plan(spares=0))
    field.agents[3]._data_channel = False
    summary = field.launch().finish()
    assert (summary.succeeded, summary.replans) == (True, 0)
    assert summary.most_received_hz > 8


def test_forged_and_replayed_beacons_are_counted_and_move_nobody():
    honest, attacked, recorded = Field().under_way(0.1), Field().under_way(0.1), []
    listen = attacked.world.radios.listen

    def with_strangers(now_s, positions_m):
        receptions = listen(now_s, positions_m)
        recorded.append(max((packets for _, packets in receptions), key=len)[0][1])
        forged = recorded[-1][:14] + b"\x42" * 8 + recorded[-1][22:]
        extra = [(now_s, forged), *[(now_s, old) for old in recorded[-40:-39]]]
        return [(ranges_m, extra + packets) for ranges_m, packets in receptions]

    attacked.world.radios.listen = with_strangers
    honest.wait(12)
    attacked.wait(12)
    assert attacked.fleet.positions_m == pytest.approx(honest.fleet.positions_m, abs=0.02)
    assert attacked.coordinator.overview().dropped > honest.coordinator.overview().dropped + 8 * 70


def test_calibration_finds_the_radios_and_the_tripods_and_the_shape_needs_it(monkeypatch):
    plan = ring_plan(radius=2)
    field = Field(plan=plan, settings=ROUGH)
    field.wait(12)
    summary = field.launch().finish()
    view, radios = field.coordinator.overview().calibration, field.world.radios
    offsets_m = np.array([view.offsets_m[drone] for drone in range(1, plan.aircraft + 1)])
    assert offsets_m - 0.15 == pytest.approx(radios.errors.offsets_m[: plan.aircraft], abs=0.15)
    assert view.per_decade_m == pytest.approx(0.6, abs=0.15)
    found_m = np.add(plan.seeds, [view.seeds_off_m[seed] for seed in plan.seed_ids])
    assert distortion_m(found_m, radios.tripods_m) < distortion_m(plan.seeds, radios.tripods_m) / 2
    assert any(line.startswith("Calibrated: radio offsets") for line in field.log)
    assert summary.succeeded

    monkeypatch.setattr(Calibrator, "step", lambda *_: [])
    without = fly(plan=plan, settings=ROUGH)
    assert without.summary.succeeded
    assert shape_error_m(plan, field.fleet.positions_m) < 0.25
    assert shape_error_m(plan, without.track[-1][1]) > 0.4


def distortion_m(points_m, true_m):
    """Rms, seen from above, once they are turned and moved onto each other."""
    z, true = (np.asarray(m)[:, :2] @ (1, 1j) for m in (points_m, true_m))
    z, true = z - z.mean(), true - true.mean()
    turn = np.vdot(z, true)
    return np.sqrt(np.mean(np.abs(z * turn / abs(turn) - true) ** 2))


def shape_error_m(plan, positions_m):
    aloft_m, targets_m = positions_m[positions_m[:, 2] > 5], centres(plan.targets, plan.spacing_m)
    nearest = np.linalg.norm(aloft_m[:, :2] - targets_m[:, None], axis=2).argmin(axis=1)
    return distortion_m(aloft_m[nearest], targets_m)


def test_the_crew_can_keep_a_calibration_for_the_next_flight(tmp_path):
    area = tmp_path / "ring.json"
    area.write_text(json.dumps({"cells": sorted(hexagon(1)), "holes": [[0, 0]]}))
    swap = ["--set", "radio.drones={1=71}"]
    assert run_hexswarm("sim", area, *swap, "--out", tmp_path).returncode == 0
    kept = load_calibration(tmp_path / "calibration.json")
    assert set(kept.offsets_m) == {71, *range(2, 8)}

    replace(kept, offsets_m=kept.offsets_m | {99: 0.5}).save(tmp_path / "calibration.json")
    settings = {"radio.drones": {5: 99}, "radio.calibration_file": f"{tmp_path}/calibration.json"}
    field = Field(settings=settings)
    field.run_agent(5, False)
    field.world.radios.switch(5, False)
    field.until(lambda: field.coordinator.overview().calibration)
    assert field.coordinator.overview().calibration.offsets_m[5] == pytest.approx(0.5, abs=0.15)

    (tmp_path / "calibration.json").write_text('{"format": "hexswarm-calibration", "version": 2}')
    refused = run_hexswarm(
        "sim", area, "--set", f"radio.calibration_file={tmp_path}/calibration.json", cwd=tmp_path
    )
    assert (refused.returncode, "of version 2" in refused.stderr) == (2, True)


def test_far_seeds_stand_at_the_far_side_and_halve_the_expected_error():
    area = shared("areas/punggol-park.geojson")
    near, far = (hexswarm.make_plan(area, drones=200, far_seeds=n).plan for n in (0, 2))
    assert far.seeds[:6] == near.seeds
    assert (
        np.linalg.norm(np.array(far.seeds)[6:, :2] - np.mean(far.pads, axis=0), axis=1).min() > 250
    )
    assert needs(far).expected_error_m < needs(near).expected_error_m / 2


def test_recorded_errors_of_real_radios_are_flown_through():
    settings = {"sim.range_errors_file": str(shared("ranges/hanyang-outdoor.csv"))}
    summary = fly(plan=ring_plan(radius=2, spacing_m=8), settings=settings).summary
    assert (summary.succeeded, summary.lost) == (True, [])
    assert summary.error_rms_m < 0.4


@pytest.mark.parametrize("settings", [{"sim.drift_mps": 0.3}, {"sim.wind_mps": 5}])
def test_wind_and_a_wrong_velocity_leave_no_steady_offset(settings):
    plan = ring_plan()
    field = Field(plan=plan, settings=settings).launch()
    field.reach(Phase.FORMED)
    field.wait(130)  # a drift wanders over 30 s, and only what outlasts that is steady
    mean_m = np.mean([positions_m for _, positions_m in field.world.track[-300:]], axis=0)
    assert field.coordinator.summary().lost == []
    assert judge_formation(plan, mean_m, ()).worst_spacings * plan.spacing_m < 0.35


def test_a_drone_that_is_unsure_keeps_further_back_and_flies_slower():
    plan = ring_plan(radius=2)
    drones = list(range(1, len(plan.targets) + 1))
    tasks = flow_tasks(
        plan, drones, np.array(plan.keyframes), np.array(plan.seeds), {}, plan.envelope
    )

    def steered(task, error_m):
        guidance = FlowGuidance(task, 5, 1, Peers(), plan.envelope.aircraft)
        own = Estimate(0, task.start_m, (0, 0, 0), error_m=error_m)
        speed_mps = np.linalg.norm(guidance.steer(own, Leave(go=True)))
        return np.linalg.norm(np.subtract(guidance.station_m, task.start_m)), speed_mps

    sure, unsure = (np.array([steered(task, m) for task in tasks.values()]) for m in (0.1, 0.5))
    assert (unsure <= sure + 1e-9).all()
    assert (sure[:, 0] - unsure[:, 0]).max() == pytest.approx(0.75, abs=0.02)
    assert (sure[:, 1].max(), unsure[:, 1].max()) == pytest.approx((5, 2.5))


def test_on_an_overloaded_wifi_nobody_takes_off_and_the_run_says_why():
    run = fly(settings={"sim.wifi_message_us": 500_000})
    assert run.summary.outcome == "aborted"
    assert "Wi-Fi link is overloaded" in run.summary.reason
    assert run.summary.wifi_load > 1
    assert max(positions_m[:, 2].max() for _, positions_m in run.track) == 0


def test_on_a_slow_link_statuses_make_room_for_orders():
    def statuses(delay_s):
        field, heard = Field().under_way(0.1), []
        field.network._settings = replace(field.network._settings, bus_delay_s=0)
        carry = field.world.wifi.carry
        field.world.wifi.carry = lambda *message: carry(*message) + delay_s
        field.wait(3)
        field.network.subscribe(Client(lambda status, _: heard.append(status)), {"drone/+/status"})
        field.wait(10)
        assert field.coordinator.summary().lost == []
        return len(heard)

    assert statuses(0.5) < 0.75 * statuses(0)


@pytest.mark.parametrize(
    ("flaw", "said"),
    [
        (lambda ranges_m, _: dict(list(ranges_m.items())[-5:]), "ranges only 5 peers, of 2"),
        (
            lambda ranges_m, tick: dict(list(ranges_m.items())[tick % 23 :][: tick % 4 == 0]),
            "ranges a second",
        ),
    ],
)
def test_preflight_says_whether_peers_or_rate_fall_short(flaw, said):
    field = Field(plan=ring_plan(radius=2), settings={"sim.range_loss": 0})
    listen = field.world.radios.listen

    def flawed(now_s, positions_m):
        (ranges_m, packets), *others = listen(now_s, positions_m)
        return [
            (flaw(dict(sorted(ranges_m.items(), reverse=True)), round(5 * now_s)), packets),
            *others,
        ]

    field.world.radios.listen = flawed
    field.wait(12)
    assert any(said in line for line in field.coordinator.command("launch") if "drone 1:" in line)


def test_preflight_says_when_the_link_is_slow():
    field = Field()
    carry = field.world.wifi.carry
    field.world.wifi.carry = lambda *message: carry(*message) + 1
    field.wait(15)
    assert "takes 2 s to the broker and back" in "".join(field.coordinator.command("launch"))


@pytest.mark.parametrize(("off_m", "empty"), [(1.2, 0), (1.8, 1), (-1.8, 1)])
def test_a_drone_at_the_wrong_height_fills_no_cell(off_m, empty):
    plan = ring_plan()
    positions_m = at_height(centres(plan.targets, plan.spacing_m), plan.altitude_m)
    positions_m[2, 2] += off_m
    assert len(judge_formation(plan, positions_m, ()).empty) == empty


def test_a_peer_is_carried_forward_by_its_velocity_and_for_a_moment_its_acceleration():
    peers = Peers()
    beacon = Beacon(2, 0, 1, 5000, 0, (0, 0, 15), (4, 0, 0), True, 0, False, (2, 0))
    peers.hear_beacon(beacon, 10.0)
    assert peers[2].position_m(10.5) == pytest.approx((2.25, 0, 15))
