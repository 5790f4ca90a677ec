"""Files as earlier releases wrote them must always open. Add folders here, and never edit one."""

import json
import shutil
from pathlib import Path

import pytest

import hexswarm
from hexswarm.formats.calibration import load_calibration
from hexswarm.formats.mission import SafetySettings
from hexswarm.formats.mission_file import load_mission
from hexswarm.wire.operator import Phase
from hexswarm_coordinator.recording.reader import read_recording
from hexswarm_coordinator.runtime.journal import Journal
from hexswarm_coordinator.supervision.coordinator import Coordinator
from hexswarm_sitl.sim.ledger import read_ledger
from release.comparing import as_json, lost_values

V1 = Path(__file__).parent / "v1"
SECOND = V1.with_name("84fa1e8")
"""That release wrote the plan, the recording and the calibration in `sim show.toml --seed 1`, and
the journal in `sitl stay.toml`, up to the second round of relief. The ledger is of a windy day."""


def test_a_mission_of_version_1():
    mission = load_mission(V1 / "mission.toml")
    assert (mission.name, mission.plan.spacing_m, mission.safety.lease_s) == ("ring", 12, 10)
    assert len(hexswarm.make_plan(V1 / "mission.toml").plan.targets) == 6


def test_a_plan_of_version_1():
    assert hexswarm.simulate(hexswarm.load_plan(V1 / "plan.json")).summary.outcome == "formed"


def test_a_journal_of_version_1(tmp_path):
    with Journal(Path(shutil.copy(V1 / "journal.log", tmp_path))) as journal:
        plan, latest = journal.heading.plan, journal.latest
    summary = Coordinator(
        plan, SafetySettings(), speaker=1, secret="s", now_s=0, resume=latest
    ).summary()
    assert (summary.phase, summary.version, len(summary.lost)) == (Phase.FLYING, 2, 1)
    assert len(latest.rollout.parts) == 6


def test_a_recording_of_version_1():
    recording = read_recording(V1 / "flight.mcap")
    assert recording.plan == hexswarm.load_plan(V1 / "plan.json")
    assert recording.judgement.outcome == "formed"
    assert any("battery is down to the reserve" in note.text for note in recording.notes)


def test_a_plan_of_version_3():
    plan = hexswarm.load_plan(V1.with_name("v3") / "plan.json")
    assert hexswarm.verify_plan(plan) == []
    assert [(one.name, one.height_m) for one in plan.ground.obstacles] == [("'hedge'", 12)]
    assert plan.targets_m()[:, 2].max() == pytest.approx(29.50, abs=0.01)


def test_a_plan_of_version_2():
    plan = hexswarm.load_plan(V1.with_name("v2") / "plan.json")
    assert [(shape.name, shape.hold_s) for shape in plan.shapes] == [("L", 2), ("I", 2)]
    summary = hexswarm.simulate(plan).summary
    assert summary.succeeded
    assert all(summary.shapes_formed_s)


def test_the_mission_of_a_show():
    plan = hexswarm.make_plan(SECOND / "show.toml").plan
    assert [(shape.name, shape.hold_s) for shape in plan.shapes] == [("L", 2), ("I", 3)]


def test_the_mission_of_a_stay():
    plan = hexswarm.make_plan(SECOND / "stay.toml").plan
    assert (len(plan.targets), len(plan.pads), plan.hold_s, plan.swap_s) == (3, 6, 400, 20)


def test_the_plan_of_a_tilted_show():
    plan = hexswarm.load_plan(SECOND / "plan.json")
    assert lost_values(json.loads((SECOND / "plan.json").read_text()), as_json(plan)) == []
    assert hexswarm.verify_plan(plan) == []
    summary = hexswarm.simulate(plan).summary
    assert summary.succeeded
    assert [bool(at_s) for at_s in summary.shapes_formed_s] == [True, True]


def test_the_recording_of_a_show():
    recording = read_recording(SECOND / "flight.mcap")
    assert recording.plan == hexswarm.load_plan(SECOND / "plan.json")
    assert (recording.statuses[0].shape, recording.statuses[-1].shape) == (0, 1)
    assert recording.judgement.outcome == "formed"
    assert recording.judgement.closest_m == pytest.approx(4.11, abs=0.005)


def test_a_calibration_of_version_1():
    path = SECOND / "calibration.json"
    assert lost_values(json.loads(path.read_text()), as_json(load_calibration(path))) == []
    plan, settings = hexswarm.load_plan(V1 / "plan.json"), {"radio.drones": {2: 42}}
    without = hexswarm.simulate(plan, settings=settings).summary
    run = hexswarm.simulate(plan, settings=settings | {"radio.calibration_file": str(path)})
    assert run.summary.outcome == "formed"
    assert run.summary.error_rms_m != without.error_rms_m, "the file made no difference"


def test_the_journal_of_a_stay(tmp_path):
    lines = (SECOND / "journal.log").read_text().splitlines()[1:]
    heading, *checkpoints = (json.loads(line.partition(" ")[2]) for line in lines)
    rollout = [each["rollout"] for each in checkpoints if each["rollout"]][-1]
    with Journal(Path(shutil.copy(SECOND / "journal.log", tmp_path))) as journal:
        assert lost_values(heading, as_json(journal.heading)) == []
        today = as_json(journal.latest)
        for drone, part in rollout["parts"].items():  # an array, which gains fields at its end
            today["rollout"]["parts"][drone] = today["rollout"]["parts"][drone][: len(part)]
        assert lost_values(checkpoints[-1] | {"rollout": rollout}, today) == []
        plan, latest = journal.heading.plan, journal.latest
    safety = load_mission(SECOND / "stay.toml").safety
    summary = Coordinator(plan, safety, speaker=1, secret="s", now_s=0, resume=latest).summary()
    assert (summary.version, summary.relieving, summary.stay_left_s) == (3, True, 400 - 60)
    assert [(each.pad, each.drone) for each in summary.to_serve] == [(1, 3)]


def test_a_ledger_of_version_1():
    _, *written = map(json.loads, (SECOND / "ledger.jsonl").read_text().splitlines())
    entries = read_ledger(SECOND / "ledger.jsonl")
    assert len(entries) == len(written) == 5
    by_seed = {entry.seed: as_json(entry) for entry in entries}
    assert lost_values({each["seed"]: each for each in written}, by_seed) == []
