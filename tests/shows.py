"""Small shows for tests."""

import functools

from hexswarm.formats.mission_file import mission_of
from hexswarm_coordinator.planning.planner import plan_mission
from support import CONFIGS

FLOWER = str(CONFIGS / "demo.svg")


def show(*shapes, **settings):
    """Keys are of `[plan]`, unless they name their table."""
    settings = {key if "." in key else f"plan.{key}": value for key, value in settings.items()}
    return plan_mission(mission_of({"shapes": list(shapes), **settings}))


@functools.cache
def small_show():
    shapes = {"text": "HI", "hold_s": 6}, {"file": FLOWER, "tilt_deg": 45, "hold_s": 6}
    verdict = show(*shapes, {"text": "L", "width_m": 12, "hold_s": 4}, drones=16, spares=2)
    assert verdict.feasible, verdict.reasons
    return verdict.plan
