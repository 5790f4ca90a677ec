"""`hexswarm replay`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from hexswarm.commands.options import echo_json, json_option
from hexswarm.errors import InputError

if TYPE_CHECKING:
    from hexswarm_agent.runtime.blackbox.files import Box
    from hexswarm_agent.runtime.blackbox.rerun import Rerun

_CSV = click.Path(dir_okay=False, path_type=Path)


@click.command("replay")
@click.argument("path", metavar="BLACKBOX", type=click.Path(path_type=Path))
@click.option("--ranges", type=_CSV, metavar="FILE.csv", help="Write every range that it measured.")
@click.option("--estimates", type=_CSV, metavar="FILE.csv", help="Write where it believed it was.")
@json_option
def command(path: Path, ranges: Path | None, estimates: Path | None, as_json: bool) -> None:
    """Tell a drone's flight, and decide it again.

    BLACKBOX is a file drone-N.*.box. It exits with 0 if the agent decides today as it did then.
    """
    import msgspec

    from hexswarm.formats.files import write_whole
    from hexswarm_agent.runtime.blackbox import tables
    from hexswarm_agent.runtime.blackbox.files import Box
    from hexswarm_agent.runtime.blackbox.rerun import Rerun
    from hexswarm_agent.runtime.blackbox.story import Story

    for table in filter(None, [ranges, estimates]):
        if table.suffix.lower() != ".csv":  # so that no slip of the hand overwrites a box
            raise InputError(f"{table}: a table's name must end in .csv")
    if ranges and ranges == estimates:
        raise InputError(f"{ranges}: --ranges and --estimates each need a file of their own")
    box = Box(path)
    rerun, story = Rerun(box.heading), Story(box)
    try:
        for tick in box.ticks():
            story.step(tick)
            rerun.step(tick)
    except (msgspec.DecodeError, KeyError) as error:
        raise InputError(f"{path}: holds a message that cannot be read: {error}") from error
    story.end()
    if not story.lines:
        raise InputError(f"{path}: holds not one whole tick")
    for table_path, rows in ((ranges, tables.ranges), (estimates, tables.estimates)):
        if table_path:
            write_whole(table_path, rows(box.ticks()))
            click.echo(f"Wrote {table_path}", err=True)

    heading, same = box.heading, not (rerun.parting or rerun.has_gap or box.is_damaged)
    if as_json:
        found = {"same": same, "ticks": rerun.same, "parting": rerun.parting}
        whose = {"drone": heading.drone, "hexswarm_version": heading.hexswarm_version}
        echo_json({**whose, **found, "verdict": _verdict(box, rerun), "story": story.lines})
    else:
        lines = [
            f"Drone {heading.drone} of mission {heading.mission}, on {heading.host}, "
            f"with hexswarm {heading.hexswarm_version}.",
            *(f"{line.time}  {line.at_s:6.1f} s  {line.text}" for line in story.lines),
            _verdict(box, rerun),
        ]
        for line in lines:  # an autopilot's words must not steer the terminal
            click.echo("".join(sign if sign.isprintable() else "?" for sign in line))
    sys.exit(0 if same else 1)


def _verdict(box: "Box", rerun: "Rerun") -> str:
    if parting := rerun.parting:
        return (
            f"The agent decides otherwise today, first at {parting.at_s:.1f} s "
            f"(tick {parting.tick}). {parting.what}: then {parting.then}, today {parting.today}."
        )
    if rerun.has_gap or box.is_damaged:
        flaw = "has a gap" if rerun.has_gap else "is damaged"
        return f"The first {rerun.same} ticks are decided the same. There the box {flaw}."
    return f"The agent decides today as it did then, in all {rerun.same} ticks."
