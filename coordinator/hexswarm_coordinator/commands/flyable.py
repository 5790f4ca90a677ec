"""The plan that a command for real aircraft goes on with."""

import sys

import click

from hexswarm.commands.options import echo_json
from hexswarm.errors import InputError
from hexswarm.formats.mission import Mission
from hexswarm.formats.plan import Plan


def flyable_plan(mission: Mission, as_json: bool) -> Plan:
    """Prints the verdict, and exits on a no."""
    from hexswarm_coordinator.groundwork.figures import describe
    from hexswarm_coordinator.groundwork.navigation import lacks_site
    from hexswarm_coordinator.planning.planner import plan_mission

    verdict = plan_mission(mission)
    click.echo(describe(verdict) + "\n", err=True)
    if not (verdict.feasible and verdict.plan):
        if as_json:
            echo_json({"feasible": False, "reasons": verdict.reasons, "advice": verdict.advice})
        sys.exit(1)
    if question := lacks_site(mission, verdict.plan):
        raise InputError(question)
    return verdict.plan
