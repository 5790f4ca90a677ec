"""`hexswarm coordinator`."""

import logging
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from hexswarm.commands.bus_options import bus_options
from hexswarm.commands.options import echo_json, json_option
from hexswarm.errors import InputError
from hexswarm.formats.mission import Mission
from hexswarm.formats.plan import Plan
from hexswarm.wire.operator import Phase
from hexswarm_coordinator.commands.flyable import flyable_plan

if TYPE_CHECKING:
    from hexswarm_coordinator.runtime.journal import Journal

log = logging.getLogger(__name__)


@click.command("coordinator")
@click.argument("source", metavar="MISSION", type=click.Path(path_type=Path))
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="For the journal, the recording and the report (runs/ and the mission's name).",
)
@json_option
@bus_options
def command(mission: Mission, out: Path | None, as_json: bool, user: str | None) -> None:
    """Plan a mission, serve its console, and see it through once an operator launches it.

    Started again with the same folder, it takes the flight up where it was.
    """
    import asyncio

    from hexswarm.runtime.broker import broker_for
    from hexswarm.runtime.realtime import flight_log
    from hexswarm_coordinator.recording import RECORDING_NAME
    from hexswarm_coordinator.report import REPORT_NAME, write_report
    from hexswarm_coordinator.runtime.journal import JOURNAL_NAME, Journal
    from hexswarm_coordinator.runtime.shell import run_coordinator

    broker = broker_for(mission.bus, user or "coordinator")
    folder = out or Path("runs", mission.name)
    with Journal(folder / JOURNAL_NAME) as journal:
        if journal.phase is Phase.ROLL_CALL:
            _begin(journal, mission, as_json)
        else:
            _check_resumable(journal, mission)
        with flight_log():
            summary = asyncio.run(run_coordinator(mission, journal, broker, _show_console))
    if summary.phase is Phase.DONE:
        write_report(folder / RECORDING_NAME, folder / REPORT_NAME)
        log.info("The report is %s.", folder / REPORT_NAME)
        words = f"{str(summary.outcome).capitalize()}{': ' * bool(summary.reason)}{summary.reason}."
    elif summary.phase is Phase.ROLL_CALL:
        words = "Stopped before launch."
    else:
        words = "Stopped in flight. Start it again to go on, or use `hexswarm ctl land`."
    echo_json(summary) if as_json else click.echo(words)
    sys.exit(0 if summary.phase is Phase.DONE and summary.outcome == "formed" else 1)


def _begin(journal: "Journal", mission: Mission, as_json: bool) -> None:
    """Until launch the mission file counts, since the crew may have changed it."""
    from hexswarm_coordinator.runtime.journal import Heading

    plan = flyable_plan(mission, as_json)
    _warn_of_seeds(plan, mission)
    plan.save(journal.path.with_name("plan.json"))
    if (heading := Heading(mission.name, plan)) != journal.heading:
        journal.begin(heading)


def _check_resumable(journal: "Journal", mission: Mission) -> None:
    assert journal.heading is not None
    advice = "give --out another folder for a new flight"
    if journal.phase is Phase.DONE:
        raise InputError(f"{journal.path}: that flight is over: {advice}")
    if (name := journal.heading.mission_name) != mission.name:
        raise InputError(f"{journal.path}: is of mission {name}, not {mission.name}: {advice}")
    log.info("%s holds a flight under way, so its plan stands.", journal.path)


def _warn_of_seeds(plan: Plan, mission: Mission) -> None:
    needed, listed = sum(seed < 0 for seed in plan.seed_ids), len(mission.radio.seeds)
    if needed > listed:
        log.warning(
            "The plan has %d seeds, and radio.seeds gives the radio ids of %d. "
            "No drone will hear the others.",
            needed,
            listed,
        )


def _show_console(address: str) -> None:
    from hexswarm_coordinator.console.access import TOKEN_VARIABLE

    if os.environ.get(TOKEN_VARIABLE):  # a lasting secret, which must not reach a log
        address = f"{address.partition('#')[0]}# and then the token in {TOKEN_VARIABLE}"
    log.info("Console: %s", address)
