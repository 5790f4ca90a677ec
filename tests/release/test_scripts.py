"""What a script that was written for a release calls and reads."""

import inspect
import json
import re
import shlex

import pytest
from mcap.reader import make_reader

import hexswarm
from release.comparing import lost_keys, lost_values
from release.samples import HOPELESS, triangle_mission
from release.trees import SECOND, TODAY, since


@pytest.fixture
def todays_run(released, released_run, once):
    """It flies the release's plan."""
    return once(_run, released, released_run[0] / "plan.json")


def _run(released, plan, folder):
    flags = "--fault", "battery:mover@40%", "--seed", 1, "--out", folder, *released.world
    return folder, TODAY.json("sim", plan, *flags)


def test_its_api_example_runs(released, tmp_path):
    example = re.search(r"```python\n(.*?)```", (released.root / "docs/api.md").read_text(), re.S)
    (tmp_path / "configs").symlink_to(released.root / "configs")
    assert TODAY.python("-c", example[1], cwd=tmp_path).startswith("formed")
    assert list(tmp_path.glob("runs/*/summary.json"))


def test_results_have_the_attributes_that_its_docs_list(released, released_run, tmp_path):
    verdict = hexswarm.make_plan(triangle_mission(tmp_path))
    run = hexswarm.simulate(verdict.plan)
    page = (released.root / "docs/api.md").read_text()
    for name, result in {"Verdict": verdict, "Plan": verdict.plan, "Run": run}.items():
        row = re.search(rf"^\| {name} \|(.*)", page, re.M)[1]
        for attribute, argument in re.findall(r"`(\w+)(?:\((\w+)\))?`", row):
            assert hasattr(result, attribute), f"{name}.{attribute}"
            assert (
                not argument or argument in inspect.signature(getattr(result, attribute)).parameters
            )
    for result, name in (verdict.plan, "plan.json"), (run.summary, "summary.json"):
        keys = json.loads((released_run[0] / name).read_text())
        assert [key for key in keys if not hasattr(result, key)] == []
    _, positions_m = run.track[-1]
    assert positions_m.shape == (len(verdict.plan.pads), 3)


def test_plan_prints_its_keys_on_a_yes(plans):
    (_, old), (_, new) = plans
    assert lost_keys(old, new) == []
    assert new["plan"]
    assert [key for key in old if old[key] is not None and new[key] is None] == []


def test_plan_prints_its_keys_on_a_no(released):
    mission = released.root / "configs/case-studies/smallest.toml"
    old, new = (tree.json("plan", mission, "--drones", 5, status=1) for tree in (released, TODAY))
    assert lost_keys(old, new) == []
    assert new["reasons"]


def test_sim_prints_its_keys_and_writes_its_files(released_run, todays_run):
    (old, printed), (new, printed_today) = released_run, todays_run
    assert lost_keys(printed, printed_today) == []
    assert json.loads((new / "summary.json").read_text()) == printed_today
    written = [{path.name for path in folder.iterdir()} for folder in (old, new)]
    assert written[0] - written[1] == {"three.json", "three.toml"}  # its input
    headers = {(folder / "truth.csv").read_text().partition("\n")[0] for folder in (old, new)}
    assert len(headers) == 1


@since(SECOND)
def test_sim_writes_a_calibration_with_its_keys_and_its_version(released_run, todays_run):
    old, new = (
        json.loads((folder / "calibration.json").read_text())
        for folder, _ in (released_run, todays_run)
    )
    assert old["offsets_m"]
    assert lost_keys(old, new) == []
    assert (new["format"], new["version"]) == (old["format"], old["version"])


def test_a_recording_has_its_topics_and_their_keys(released_run, todays_run):
    def last_messages(folder):
        with (folder / "flight.mcap").open("rb") as file:
            messages = make_reader(file).iter_messages()
            return {channel.topic: json.loads(message.data) for _, channel, message in messages}

    assert lost_keys(last_messages(released_run[0]), last_messages(todays_run[0])) == []


def test_report_replays_its_recording_and_prints_its_keys(released, released_run, tmp_path):
    old, new = (
        tree.json("report", released_run[0], "--out", tmp_path / f"{name}.html")
        for name, tree in {"old": released, "new": TODAY}.items()
    )
    assert lost_keys(old, new) == []
    assert (tmp_path / "new.html").stat().st_size > 10_000


def test_chaos_prints_its_keys(released, tmp_path):
    command = "chaos", triangle_mission(tmp_path), "--runs", 1
    old, new = released.json(*command), TODAY.json(*command, *released.world)
    assert new["runs"] == sum(new["outcomes"].values()) == 1
    assert lost_keys(old | {"outcomes": {}}, new) == []  # a seed need not draw the same faults


@since(SECOND)
def test_chaos_reports_a_failure_and_keeps_a_ledger_with_its_keys(released, tmp_path):
    command = "chaos", triangle_mission(tmp_path), "--runs", 1, "--seed", 3, *HOPELESS
    old, new = (
        tree.json(*command, "--out", tmp_path / name, status=1)
        for name, tree in {"old": released, "new": TODAY}.items()
    )
    assert lost_keys(old, new) == []
    assert [failure["seed"] for failure in old["failures"] + new["failures"]] == [3, 3]
    (heading, entry), (heading_today, entry_today) = (
        map(json.loads, next((tmp_path / name).glob("*.jsonl")).read_text().splitlines())
        for name in ("old", "new")
    )
    assert lost_values(heading, heading_today) + lost_keys(entry, entry_today) == []
    _, *repeat = shlex.split(old["failures"][0]["command"])
    assert TODAY.json(*repeat, cwd=tmp_path, status=1)["outcome"] == entry["outcome"]
