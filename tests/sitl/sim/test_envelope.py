"""What a yes promises: the wind, the spacing, and aimed faults of each dangerous kind."""

import json

import numpy as np
import pytest
from msgspec.structs import replace
from scipy.spatial.distance import pdist

import hexswarm
from flights import Field, fly, hexagon, ring_plan
from hexswarm.formats.mission import Mission
from hexswarm.formats.mission_file import load_mission, mission_of
from hexswarm.wire.operator import Phase
from hexswarm_coordinator.areas.area import CellArea
from hexswarm_coordinator.planning.planner import plan_mission
from hexswarm_sitl.scenario.faults import parse_fault
from hexswarm_sitl.sim.cases import Case
from hexswarm_sitl.sim.trials import try_case
from support import CONFIGS
from support import hexswarm as command

RING = CellArea("ring", hexagon(1), hexagon(0))
OWN, SWARM, RTK = {}, {"autopilot.position": "swarm"}, {"radio.kind": "rtk"}


@pytest.mark.parametrize(
    ("source", "faults"),
    [
        (RTK, "jam:upwind@14s"),
        (OWN, "blind:3@17s drift=2.3:3@17.2s"),
        (OWN, "drift=0.4:all@15s blind:3@15.2s"),
        (OWN, "drift=0.4:all@12s pause:3@19s+12"),
        (OWN, "drift=0.4:all@13s kill:3@18s"),
        (OWN, "drift=0.4:all@13s unplug:3@18s"),
        (SWARM, "split=0.7@17s"),
        (OWN, "compass=-143:any@22s"),
        (OWN, "drift=3:3@10.4s"),
        (OWN, "blind:3@10s drift=2.2:3@10.4s"),
        (OWN, "drift=3:3@land:9s"),
        (SWARM, "compass=180:all@9s"),
    ],
)
def test_aimed_faults_leave_the_separation_whole(source, faults):
    plan = plan_mission(mission_of(source | {"plan.spacing_m": 16, "plan.spares": 2}), RING).plan
    settings = source | {"sim.aim_faults": True, "sim.wind_mps": 5.0}
    case = Case(1, settings, [parse_fault(spec) for spec in faults.split()])
    trial = try_case(plan, Mission(), case, to_the_end=False)
    assert (trial.failures, len(trial.struck)) == ([], len(case.faults))


def test_a_turned_compass_is_not_flown_against_as_a_drift():
    mission = load_mission(CONFIGS / "demo.toml")
    case = Case(0, {}, [parse_fault("compass=180:all@3s")])
    assert try_case(plan_mission(mission).plan, mission, case, to_the_end=False).failures == []


def test_a_blind_drone_above_a_grounded_one_steps_aside_until_it_can_land():
    flower = {"area.width_m": 36, "area.at": [52.52, 5.42], "plan.drones": 13, "plan.spares": 3}
    mission = load_mission(CONFIGS / "demo.svg", flower | RTK)
    world = {"sim.bus_loss": 0.05, "sim.bus_duplicates": 0.2, "sim.wind_mps": 4.9}
    case = Case(346, world, [parse_fault("float:all@71%")])
    trial = try_case(plan_mission(mission).plan, mission, case)
    assert (trial.failures, trial.summary.ended_s < 150) == ([], True)


def test_the_operator_sees_the_rule_that_acts_and_the_wind():
    field = Field("blind:3@100%+6").launch()
    field.until(lambda: field.scenario.saboteur.strikes)
    field.wait(4)
    overview = field.coordinator.overview()
    assert [view.rule for view in overview.drones if view.rule] == ["duck"]
    assert overview.summary.wind_mps == pytest.approx(3, abs=0.6)
    assert (field.finish().succeeded, field.coordinator.summary().lost) == (True, [])


@pytest.mark.parametrize("source", [OWN, SWARM, RTK])
def test_in_too_much_wind_only_the_scout_takes_off(source):
    run = fly(settings=source | {"sim.wind_mps": 10})
    highest_m = np.max([positions_m[:, 2] for _, positions_m in run.track], axis=0)
    assert ((highest_m > 0).sum(), run.summary.breaches, run.summary.lost) == (1, [], [])
    assert "the wind is about" in run.summary.reason


def test_a_wind_that_rises_brings_the_swarm_down_and_nobody_is_blamed():
    run = fly("wind=9@100%")
    assert (run.summary.outcome, run.summary.breaches, run.summary.lost) == ("aborted", [], [])
    assert run.track[-1][1][:, 2].max() == 0


def test_tripods_that_reboot_in_turn_are_taken_back():
    field = Field(*(f"crash:seed@{45 + 9 * turn}s+8" for turn in range(5))).launch()
    summary = field.finish()
    assert (summary.succeeded, summary.lost) == (True, [])
    assert field.coordinator.summary().dead_seeds == []


def test_the_swarm_waits_for_tripods_that_all_reboot_at_once():
    field = Field(*["crash:seed@100%+8"] * 4).launch()
    summary = field.finish()
    assert (summary.succeeded, summary.lost) == (True, [])
    assert field.coordinator.summary().phase is Phase.FORMED


def test_a_larger_separation_widens_everything():
    plan = hexswarm.make_plan(RING, spacing_m=16, separation_m=5).plan
    assert pdist(plan.pads).min() == pytest.approx(10, abs=0.01)
    summary = fly("blind:upwind@12s", "kill:mover@50%", plan=plan).summary
    assert (summary.breaches, summary.closest_m > 5) == ([], True)


@pytest.mark.parametrize(
    ("spacing_m", "status", "warned"), [(8, 0, False), (5, 0, True), (3, 1, False)]
)
def test_the_verdict_states_the_envelope(tmp_path, spacing_m, status, warned):
    (tmp_path / "ring.json").write_text(json.dumps({"cells": sorted(hexagon(1))}))
    done = command("plan", "ring.json", "--spacing", spacing_m, "--json", cwd=tmp_path)
    verdict = json.loads(done.stdout)
    envelope = verdict["envelope"]
    assert (done.returncode, envelope["wind_mps"], envelope["least_spacing_m"]) == (status, 6, 7)
    assert any("may break the separation" in one for one in verdict["warnings"]) == warned


def test_a_stored_plan_with_close_pads_flies_with_a_warning(tmp_path):
    hexswarm.make_plan(RING, spacing_m=16, pad_spacing_m=5).plan.save(tmp_path / "plan.json")
    verdict = hexswarm.make_plan(tmp_path / "plan.json")
    assert [warning[:18] for warning in verdict.warnings] == ["Pads are 5 m apart"]
    assert fly(plan=verdict.plan, round_trip=True).summary.succeeded
    replace(ring_plan(), separation_m=3.6).save(tmp_path / "plan.json")
    assert not hexswarm.make_plan(tmp_path / "plan.json").feasible
