"""`hexswarm.make_plan`."""

from pathlib import Path

from hexswarm.formats.mission_file import load_mission, mission_of
from hexswarm_coordinator.areas.area import Area, CellArea
from hexswarm_coordinator.groundwork.verdict import Verdict
from hexswarm_coordinator.planning.planner import plan_mission


def make_plan(source: Area | CellArea | Path | str, **settings: object) -> Verdict:
    """Plans for an area as read, or for an area file or mission file.

    The settings are the keys of a mission's `[plan]` table, such as `drones=200`.
    """
    overrides = {f"plan.{key}": value for key, value in settings.items()}
    if isinstance(source, Area | CellArea):
        return plan_mission(mission_of(overrides), source)
    return plan_mission(load_mission(source, overrides))
