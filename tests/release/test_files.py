"""Each release's files open whole, and today's plain files open with each release."""

import json
import tomllib
from collections import Counter

from mcap.reader import make_reader

import hexswarm
from hexswarm.formats.mission_file import load_mission
from hexswarm_coordinator.recording.reader import read_recording
from release.comparing import as_json, lost_keys, lost_values
from release.trees import TODAY


def test_no_stored_file_is_edited(released):
    stored = {
        path.relative_to(released.root): path.read_bytes()
        for path in released.root.glob("tests/formats/*/*")
    }
    assert stored
    assert [name for name, data in stored.items() if (TODAY.root / name).read_bytes() != data] == []


def test_its_missions_open_whole(released):
    paths = sorted(released.root.glob("configs/**/*.toml"))
    assert paths
    for path in paths:
        written = tomllib.loads(path.read_text())
        for table in written.get("area", {}), *written.get("shapes", []):
            if "file" in table:
                table["file"] = str(path.parent / table["file"])
        assert lost_values(written, as_json(load_mission(path))) == [], path


def test_a_mission_that_spells_out_its_defaults_keeps_them(released_surface, tmp_path):
    lines = []
    for name, table in released_surface["defaults"].items():
        if isinstance(table, dict):
            given = {key: value for key, value in table.items() if value is not None}
            lines += [f"{name}.{key} = {json.dumps(value)}" for key, value in given.items()]
    (path := tmp_path / "all.toml").write_text("\n".join(lines))
    assert len(lines) > 20
    assert lost_values(tomllib.loads(path.read_text()), as_json(load_mission(path))) == []


def test_its_plan_opens_whole_and_is_valid(plans, tmp_path):
    (folder, _), _ = plans
    plan = hexswarm.load_plan(folder / "plan.json")
    assert hexswarm.verify_plan(plan) == []
    plan.save(tmp_path / "again.json")
    written, again = (
        json.loads(path.read_text()) for path in (folder / "plan.json", tmp_path / "again.json")
    )
    assert lost_values(written, again) == []


def test_a_plan_that_uses_nothing_new_verifies_with_it(plans, planner):
    (released, _), (_, (folder, _)) = planner, plans
    verdict = released.json("verify", folder / "plan.json")
    assert verdict["valid"]
    assert lost_values(verdict, TODAY.json("verify", folder / "plan.json")) == []


def test_the_same_flags_give_a_plan_with_the_same_keys_and_settings(plans):
    old, new = (json.loads((folder / "plan.json").read_text()) for folder, _ in plans)
    assert lost_keys(old, new) == []
    settings = {key: value for key, value in old.items() if isinstance(value, str | int | float)}
    assert lost_values(settings, new) == []
    assert [key for key in old if (old[key] is None) != (new[key] is None)] == []


def test_exports_keep_their_columns_and_keys(plans):
    (old, _), (new, _) = plans
    columns = [
        (folder / "site.csv").read_text().splitlines()[0].split(",") for folder in (old, new)
    ]
    assert columns[1][: len(columns[0])] == columns[0]
    for path in old.glob("*.geojson"):
        assert lost_keys(*(json.loads(p.read_text()) for p in (path, new / path.name))) == []


def test_its_recording_opens_whole(released_run):
    folder, summary = released_run
    with (folder / "flight.mcap").open("rb") as file:
        counts = Counter(channel.topic for _, channel, _ in make_reader(file).iter_messages())
    recording = read_recording(folder / "flight.mcap")
    read = {
        "/status": recording.statuses,
        "/estimated": recording.estimated.times_s,
        "/truth": recording.truth.times_s,
        "/events": recording.notes,
        "/drones": [recording.drones(index) for index in range(len(recording.tables))],
    }
    assert {topic: len(each) for topic, each in read.items()} == {t: counts[t] for t in read}
    assert recording.plan == hexswarm.load_plan(folder / "plan.json")
    assert recording.judgement.closest_m == summary["closest_m"]
