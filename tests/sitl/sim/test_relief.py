"""Staying for longer than a battery lasts."""

import numpy as np
import pytest
from msgspec.structs import replace
from scipy.spatial.distance import cdist

import hexswarm
from flights import Field, fly, hexagon, ring_plan
from hexswarm_agent.gossip.tally import GONE
from hexswarm_coordinator.areas.area import CellArea
from hexswarm_coordinator.supervision.swarm import Swarm
from hexswarm_sitl.scenario.crew import Crew

SHORT_BATTERY = {"safety.endurance_s": 400}


def staying(hold_s, spares=8, spacing_m=16):
    return replace(ring_plan(spares=spares, spacing_m=spacing_m), hold_s=hold_s)


def assert_all_is_well(run):
    assert run.summary.succeeded, run.summary
    assert (run.summary.lost, run.summary.lowest_battery > 0.2) == ([], True)
    final_m = run.track[-1][1]
    assert cdist(final_m[:, :2], run.plan.pads).min(axis=1).max() < 1.6
    assert final_m[:, 2].max() == 0


def test_the_shape_stands_for_several_batteries_and_then_all_land():
    run = fly(plan=staying(800), settings=SHORT_BATTERY)
    assert_all_is_well(run)
    assert run.summary.filled_share > 0.95
    assert 800 < run.summary.ended_s - run.summary.formed_s < 950
    aloft = np.array([at_m[:, 2] > 5 for _, at_m in run.track])
    assert (np.diff(aloft.astype(int), axis=0) > 0).sum(axis=0).max() >= 2


def test_a_shape_too_tight_to_pass_through_opens_for_it():
    area = CellArea("disc", hexagon(1), frozenset())
    verdict = hexswarm.make_plan(area, spacing_m=6, spares=14, hold_s=330)
    run = fly(plan=verdict.plan, settings=SHORT_BATTERY)
    assert_all_is_well(run)
    assert run.summary.ended_s - run.summary.formed_s > 330


def test_no_round_begins_that_would_outlast_the_stay():
    field = Field(plan=staying(40, spares=2), settings=SHORT_BATTERY).launch()
    field.until(lambda: field.coordinator.summary().outcome)
    field.fleet.drain(field.flying()[0] - 1, 0.47)
    summary = field.finish()
    assert (summary.lost, any("Relief" in line for line in field.log)) == ([], False)


def test_without_spares_it_comes_home_early():
    run = fly(plan=staying(800, spares=0), settings=SHORT_BATTERY)
    assert_all_is_well(run)
    assert run.summary.filled_share > 0.99
    assert 200 < run.summary.ended_s < 400


def test_a_loss_and_a_restarted_coordinator_in_the_middle_of_a_round():
    field = Field(plan=staying(330, spares=10), settings=SHORT_BATTERY).launch()
    field.until(lambda: field.coordinator.summary().relieving and field.fastest_mps > 3)
    field.run_coordinator(False)
    field.wait(3)
    field.run_coordinator(True)
    field.wait(5)
    mover = int(np.linalg.norm(field.fleet.velocities_mps, axis=1).argmax()) + 1
    field.fleet.drain(mover - 1, 0.2)
    field.until(lambda: field.referee.ending, within_s=700)
    summary = field.result().summary
    assert (summary.breaches, summary.lost) == ([], [mover])
    assert summary.ended_s > 330


def test_nobody_launches_or_lands_beside_the_crew_until_they_say_so(monkeypatch):
    monkeypatch.setattr(Crew, "step", lambda *_: [])
    field = Field(plan=staying(2000), settings=SHORT_BATTERY).launch()
    field.until(lambda: len(field.coordinator.summary().to_serve) > 2)  # some among the others
    field.wait(15)
    pads = [service.pad for service in field.coordinator.summary().to_serve]
    pads_m = np.array(field.world.plan.pads)[np.array(pads) - 1]
    assert field.coordinator.command("return") == []
    for _ in range(450):
        field.step()
        low_m = field.fleet.positions_m[(field.heights_m > 0) & (field.heights_m < 10)]
        assert cdist(low_m[:, :2], pads_m).min(initial=99) > 6
    assert len(field.flying()) >= 6
    assert field.coordinator.command("clear", 99) == ["pads are numbered 1 to 14"]
    for service in field.coordinator.summary().to_serve:
        assert field.coordinator.command("clear", service.pad) == []
    field.until(lambda: not field.flying(), within_s=30)


def test_the_judges_fail_a_swarm_that_ignores_the_crew(monkeypatch):
    monkeypatch.setattr(Swarm, "is_near_crew", lambda *_: False)
    run = fly(plan=staying(300, spares=10), settings={**SHORT_BATTERY, "sim.swap_s": 150})
    assert "beside the crew" in "".join(run.summary.breaches)


@pytest.mark.parametrize(("spares", "warned"), [(2, True), (12, False)])
def test_the_plan_says_what_a_stay_needs(tmp_path, spares, warned):
    (tmp_path / "area.json").write_text(f'{{"cells": {[list(c) for c in sorted(hexagon(1))]}}}')
    (tmp_path / "stay.toml").write_text(
        f"[area]\nfile = 'area.json'\n[plan]\nspacing_m = 16\nspares = {spares}\nhold_s = 3600\n"
        "[safety]\nendurance_s = 600\n"
    )
    verdict = hexswarm.make_plan(tmp_path / "stay.toml")
    assert 2 < verdict.stay.spares <= 12
    assert verdict.stay.spares + verdict.stay.batteries > 7 * 3600 / 480
    assert any("The stay needs" in warning for warning in verdict.warnings) == warned


def test_drones_out_of_earshot_learn_who_has_landed():
    field = Field(plan=staying(2000), settings=SHORT_BATTERY).launch()
    field.until(lambda: field.coordinator.summary().relieving)
    version = field.coordinator.summary().version

    def known_as_down():
        peers = field.agents[field.flying()[0]]._peers
        return [drone for drone in field.agents if peers.epoch(drone, version) == GONE]

    field.until(known_as_down)
    assert all(field.heights_m[drone - 1] < 12 for drone in known_as_down())
