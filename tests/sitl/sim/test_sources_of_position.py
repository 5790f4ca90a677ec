"""Flights without GNSS, through its loss, and on RTK alone."""

import json

import numpy as np
import pytest

import hexswarm
from flights import Field, fly, hexagon, ring_plan
from hexswarm.errors import InputError
from hexswarm.formats.mission_file import mission_of
from hexswarm.geometry.globe import east_north_m
from hexswarm.wire.operator import Phase
from hexswarm_agent.drivers.ardupilot.sources import SWITCHED
from hexswarm_agent.localization import feed, localizer
from hexswarm_coordinator.areas.area import CellArea
from hexswarm_coordinator.geo import unflatten
from hexswarm_coordinator.planning.planner import plan_mission
from support import hexswarm as run_hexswarm

SWARM = {"autopilot.position": "swarm"}
RTK = {"radio.kind": "rtk"}
RING = CellArea("ring", hexagon(1), hexagon(0))


def strip(length, width=3):
    return CellArea("strip", frozenset(np.ndindex(length, width)), frozenset())


def off_pads_m(run):
    final_m = run.track[-1][1]
    return np.linalg.norm(final_m[:, None, :2] - np.array(run.plan.pads), axis=2).min(axis=1)


@pytest.mark.parametrize("settings", [SWARM, RTK])
def test_a_round_trip_ends_on_the_pads(settings):
    run = fly(settings=settings, round_trip=True)
    assert (run.summary.succeeded, run.summary.lost) == (True, [])
    assert run.summary.error_rms_m < 0.4
    assert off_pads_m(run).max() < 1


def test_without_gnss_no_aircraft_has_any():
    field = Field(settings=SWARM).under_way()
    assert not any(sensors.has_gnss for sensors in field.fleet.sensors)
    assert field.fleet.estimator.inertial.all()


def test_a_jammed_swarm_flies_on_and_tells_the_operator():
    field = Field("jam:all@50%").launch()
    summary = field.finish()
    assert (summary.succeeded, summary.lost) == (True, [])
    assert sum(SWITCHED in line for line in field.log) == len(field.flying())


def test_no_spare_takes_off_while_the_wind_may_carry_a_dead_drone_over_it():
    field = Field("kill@100%", settings={**SWARM, "sim.wind_mps": 5}).launch()
    field.until(lambda: field.scenario.saboteur.strikes)
    dead, formed = field.scenario.saboteur.strikes[0].victim, set(field.flying())
    began_m = field.fleet.positions_m[dead - 1]
    field.until(lambda: set(field.flying()) - formed)
    assert field.heights_m[dead - 1] == 0
    assert np.linalg.norm((field.fleet.positions_m[dead - 1] - began_m)[:2]) > 15
    summary = field.finish()
    assert (summary.succeeded, summary.lost) == (True, [dead])


def test_a_drone_without_gnss_or_ranges_is_below_the_swarm_before_it_drifts():
    field = Field(settings={**SWARM, "sim.wind_mps": 5}).launch()
    field.reach(Phase.FORMED)
    drone = field.flying()[0]
    began_m = field.fleet.positions_m[drone - 1]
    field.world.radios.switch(drone, False)
    field.until(lambda: field.heights_m[drone - 1] < 11, within_s=8)
    assert np.linalg.norm((field.fleet.positions_m[drone - 1] - began_m)[:2]) < 3


def test_without_gnss_those_that_are_cut_off_from_the_seeds_come_down_at_once():
    field = Field("split=0.5@100%", settings=SWARM).launch()
    field.until(lambda: field.scenario.saboteur.strikes)
    began_m, rows = field.fleet.positions_m.copy(), np.array(field.flying()) - 1
    field.wait(20)
    down = rows[field.heights_m[rows] == 0]
    assert len(down) >= 2
    assert np.linalg.norm((field.fleet.positions_m - began_m)[down, :2], axis=1).max() < 15


def test_an_agent_that_restarts_in_the_air_keeps_its_aircraft_from_the_wind():
    def blown_m(fault):
        field = Field(fault, settings={**SWARM, "sim.wind_mps": 6}).launch()
        field.until(lambda: field.scenario.saboteur.strikes)
        began_m = field.fleet.positions_m[2, :2].copy()
        field.until(lambda: field.heights_m[2] == 0)
        return np.linalg.norm(field.fleet.positions_m[2, :2] - began_m)

    assert blown_m("kill:3@20s+2") < blown_m("kill:3@20s") / 2


def test_a_chain_that_closes_the_loop_wrongly_swings(monkeypatch):
    plan = hexswarm.make_plan(strip(9, 2), spacing_m=12, spares=0).plan

    def fastest_mps():
        field = Field(plan=plan, settings=SWARM).launch()
        field.until(lambda: field.coordinator.summary().progress > 0.9)
        field.wait(12)
        return max((field.step(), field.fastest_mps)[1] for _ in range(150))

    assert fastest_mps() < 1.2
    monkeypatch.setattr(feed, "_DECLARED_M", 1.0)
    monkeypatch.setattr(localizer.Localizer, "_leaning", lambda *_: 0.003)
    assert fastest_mps() > 1.5


def test_a_chain_that_is_too_deep_is_refused_with_a_remedy_that_works():
    settings = {"plan.spacing_m": 12, "plan.launch": [-30, 0]}
    assert plan_mission(mission_of(settings), strip(24)).feasible
    verdict = plan_mission(mission_of(settings | SWARM), strip(24))
    assert "without GNSS" in verdict.reasons[0]
    range_m = float(verdict.advice[0].split("--range ")[1].split("`")[0])
    assert plan_mission(
        mission_of(settings | SWARM | {"plan.range_m": range_m}), strip(24)
    ).feasible


def test_real_aircraft_are_not_flown_without_a_site(tmp_path):
    (area := tmp_path / "three.json").write_text('{"cells": [[0,0], [1,0], [0,1]], "holes": []}')
    run = run_hexswarm("coordinator", area, "--set", "autopilot.position=swarm", "--out", tmp_path)
    assert run.returncode == 2
    assert "autopilot.site" in run.stderr.splitlines()[-1]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (SWARM | RTK, "takes ranges"),
        (RTK | {"plan.strategy": "add-subtract"}, "flies by ranges"),
        (RTK | {"plan.far_seeds": 2}, "has no seeds"),
        (SWARM | {"radio.data_channel": False}, "needs radio.data_channel"),
        (SWARM | {"plan.altitude_m": 5}, "an altitude of 6 m"),
    ],
)
def test_settings_that_leave_no_position_are_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        plan_mission(mission_of(settings), RING)


def test_rtk_fills_islands_that_no_range_could_bridge(tmp_path):
    islands = CellArea("islands", frozenset([(0, 0), (1, 0), (14, 0), (15, 0)]), frozenset())
    assert not plan_mission(mission_of({}), islands).feasible
    plan = plan_mission(mission_of(RTK), islands).plan
    assert (plan.seeds, len(plan.targets)) == ([], 4)
    assert fly("kill:mover@50%", plan=plan, settings=RTK).summary.succeeded
    with pytest.raises(InputError, match="the plan is for RTK"):
        fly(plan=plan)


def test_every_file_of_a_run_is_written_without_seeds(tmp_path):
    ring_plan().save(tmp_path / "plan.json")
    options = ["--set", "radio.kind=rtk", "--json", "--out", tmp_path / "run"]
    run = run_hexswarm("sim", tmp_path / "plan.json", *options)
    assert json.loads(run.stdout)["outcome"] == "formed"
    assert {"report.html", "result.png"} <= {path.name for path in (tmp_path / "run").iterdir()}


def test_a_drone_without_a_solution_is_blind():
    field = Field("blind@100%", settings=RTK).launch()
    summary = field.finish()
    assert (summary.succeeded, len(summary.lost)) == (True, 1)
    assert any("without a fix for too long" in line for line in field.log)


@pytest.mark.parametrize("origin", [(103.9, 1.375), (24.9, 60.2), (-179.999, -77.8)])
def test_a_drone_flattens_the_map_as_the_planner_does(origin):
    wanted_m = np.random.default_rng(0).uniform(-3500, 3500, (20, 2))
    found_m = [east_north_m((lat, lon), origin[::-1]) for lon, lat in unflatten(wanted_m, origin)]
    assert np.abs(found_m - wanted_m).max() < 1e-3
