"""`hexswarm report`."""

from pathlib import Path

import click

from hexswarm.commands.options import echo_json, json_option
from hexswarm.errors import InputError

_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command("report")
@click.argument("recording", type=click.Path(path_type=Path))
@click.option("--out", type=_FILE, metavar="report.html", help="The page (beside the recording).")
@click.option("--gif", type=_FILE, metavar="FILE", help="Also write an animation of the flight.")
@json_option
def command(recording: Path, out: Path | None, gif: Path | None, as_json: bool) -> None:
    """Make a flight's report from its recording.

    RECORDING is a flight.mcap, finished or not, or the folder that holds one.
    """
    # Imported here, so that `hexswarm --help` does not wait for scipy.
    from hexswarm_coordinator.recording import RECORDING_NAME
    from hexswarm_coordinator.report import REPORT_NAME
    from hexswarm_coordinator.report.animation import write_gif
    from hexswarm_coordinator.report.page import load_timeline, write_page

    if recording.is_dir():
        recording /= RECORDING_NAME
    out = out or recording.parent / REPORT_NAME
    _check_name(out, "a report is a web page", ".html", ".htm")
    if gif:
        _check_name(gif, "an animation is a GIF", ".gif")
    timeline = load_timeline(recording)
    write_page(timeline, out)
    click.echo(f"Wrote {out}", err=True)
    if gif:
        write_gif(timeline, gif)
        click.echo(f"Wrote {gif}", err=True)
    if as_json:
        positions = "true" if timeline.recording.truth else "estimated"
        echo_json({"report": str(out), "gif": gif and str(gif), "positions": positions})


def _check_name(path: Path, what: str, *suffixes: str) -> None:
    """This also keeps a slip of the hand from overwriting the recording."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: {what}, so its name must end in {suffixes[0]}")
