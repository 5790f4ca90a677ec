"""What the processes of a run read from its folder: the mission, the plan and the journal."""

import json
from pathlib import Path

import msgspec

from hexswarm.formats.files import write_whole
from hexswarm.formats.mission import Mission
from hexswarm.formats.plan import Plan
from hexswarm_coordinator.groundwork.seed_radios import with_seed_radios
from hexswarm_coordinator.runtime.journal import JOURNAL_NAME, Heading, Journal
from hexswarm_sitl.world import world

MISSION_NAME = "sitl-mission.toml"
"""Not `mission.toml`, which may be the user's own."""


def completed(mission: Mission, plan: Plan) -> Mission:
    """With what the processes must agree on, and the user need not give."""
    return with_seed_radios(world.completed(mission, plan), plan)


def prepare(folder: Path, mission: Mission, plan: Plan) -> None:
    """An earlier flight's journal is set aside, and not carried on."""
    with Journal(folder / JOURNAL_NAME) as journal:
        journal.begin(Heading(mission.name, plan))
    plan.save(folder / "plan.json")
    write_whole(folder / MISSION_NAME, _toml(mission))


def _toml(mission: Mission) -> str:
    lines = ["# Written by `hexswarm sitl`, for its processes and for `hexswarm ctl`."]
    lines += [f'name = "{mission.name}"', "", "[area]", 'file = "plan.json"']
    for section in ("safety", "bus", "autopilot", "radio", "console"):
        lines += ["", f"[{section}]"]
        usual = getattr(Mission(), section)
        for key, value in msgspec.structs.asdict(getattr(mission, section)).items():
            if value != getattr(usual, key):
                setting = str(Path(value).absolute()) if key.endswith("file") else value
                lines.append(f"{key} = {_value(setting)}")
    return "\n".join(lines) + "\n"


def _value(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {item}" for key, item in value.items()) + "}"
    return json.dumps(value, ensure_ascii=False)
