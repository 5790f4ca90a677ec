"""`hexswarm verify`."""

import sys
from pathlib import Path

import click

from hexswarm.commands.options import echo_json, json_option
from hexswarm.formats.plan import load_plan


@click.command("verify")
@click.argument("source", metavar="PLAN", type=click.Path(path_type=Path))
@json_option
def command(source: Path, as_json: bool) -> None:
    """Check a plan file by its own geometry."""
    from hexswarm.verify import verify_plan

    plan = load_plan(source)
    faults = verify_plan(plan)
    if as_json:
        echo_json({"valid": not faults, "reasons": faults})
    elif faults:
        click.echo("\n  - ".join([f"No: {source} is not valid.", *faults]))
    else:
        shapes = f"{len(plan.shapes)} shape{'s' * (len(plan.shapes) > 1)}"
        what = shapes if plan.shapes else f"{len(plan.targets)} targets"
        click.echo(
            f"Yes: {source} is a valid {plan.strategy} plan for {plan.aircraft} drones and {what}."
        )
    sys.exit(1 if faults else 0)
