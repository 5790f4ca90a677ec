"""What the commands that fly have in common."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from hexswarm.commands.options import echo_json, json_option
from hexswarm.errors import InputError
from hexswarm.formats.files import set_aside
from hexswarm.formats.mission import Mission
from hexswarm.formats.plan import Plan
from hexswarm_sitl.scenario.faults import parse_fault

if TYPE_CHECKING:
    from hexswarm_sitl.judges.result import Run

seed_option = click.option(
    "--seed", type=click.IntRange(min=0), default=0, metavar="N", help="Of the random generator."
)


def run_options(command: Callable[..., None]) -> Callable[..., None]:
    """Adds `seed`, `faults`, `round_trip`, `out` and `as_json`."""
    options = [
        seed_option,
        click.option(
            "--fault",
            "faults",
            multiple=True,
            metavar="SPEC",
            callback=lambda _context, _option, specs: [parse_fault(spec) for spec in specs],
            help="KIND[:WHO]@PERCENT%[+SECONDS], as kill:mover@40%. Repeatable.",
        ),
        click.option("--round-trip", is_flag=True, help="Fly home and land at the end."),
        click.option(
            "--out",
            type=click.Path(file_okay=False, path_type=Path),
            metavar="DIR",
            help="The run's folder (a new one under runs/).",
        ),
        json_option,
    ]
    for option in reversed(options):
        command = option(command)
    return command


def feasible_plan(mission: Mission, as_json: bool) -> Plan:
    """Or else says why there is none, and exits with 1."""
    from hexswarm_coordinator.groundwork.figures import describe
    from hexswarm_coordinator.planning.planner import plan_mission

    verdict = plan_mission(mission)
    click.echo(describe(verdict) + "\n", err=True)
    if verdict.feasible and verdict.plan:
        return verdict.plan
    if as_json:
        echo_json({"feasible": False, "reasons": verdict.reasons, "advice": verdict.advice})
    sys.exit(1)


def run_folder(out: Path | None) -> Path:
    """Made before the flight, so that a folder that cannot be written costs no run."""
    from hexswarm_coordinator.recording import RECORDING_NAME

    folder, number = out, 0
    while folder is None or (out is None and folder.exists()):
        number += 1
        folder = Path("runs") / f"{number:03}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made: {error.strerror}") from error
    set_aside(folder / RECORDING_NAME)  # or this run would carry it on
    return folder


def finish(run: "Run", folder: Path, as_json: bool) -> None:
    """Saves the run with its picture and report, tells how it went, and exits."""
    from hexswarm_coordinator.pictures.maps import draw_result
    from hexswarm_coordinator.report import REPORT_NAME
    from hexswarm_sitl.commands.reporting import write_report

    run.save(folder)
    formed_s = run.summary.formed_s or run.summary.ended_s
    shown_m = next((at_m for at_s, at_m in run.track if at_s >= formed_s), run.track[-1][1])
    draw_result(run.plan, shown_m, folder / "result.png", str(run.summary).splitlines()[0])
    has_report = write_report(run, folder)
    if as_json:
        echo_json(run.summary)
    else:
        click.echo(run.summary)
    click.echo(f"The run is in {folder}, and {folder / 'result.png'} shows it.", err=True)
    if has_report:
        click.echo(f"To replay it, open {folder / REPORT_NAME}.", err=True)
    sys.exit(0 if run.summary.succeeded else 1)
