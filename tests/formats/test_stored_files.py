"""Files as earlier releases wrote them must always open. Add folders here, and never edit one."""

import shutil
from pathlib import Path

import hexswarm
from hexswarm.formats.mission import SafetySettings
from hexswarm.formats.mission_file import load_mission
from hexswarm.wire.operator import Phase
from hexswarm_coordinator.recording.reader import read_recording
from hexswarm_coordinator.runtime.journal import Journal
from hexswarm_coordinator.supervision.coordinator import Coordinator

V1 = Path(__file__).parent / "v1"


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


def test_a_plan_of_version_2():
    plan = hexswarm.load_plan(V1.with_name("v2") / "plan.json")
    assert [(shape.name, shape.hold_s) for shape in plan.shapes] == [("L", 2), ("I", 2)]
    summary = hexswarm.simulate(plan).summary
    assert summary.succeeded
    assert all(summary.shapes_formed_s)
