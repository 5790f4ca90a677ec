"""`hexswarm fleet`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click
from msgspec.structs import replace

from hexswarm.commands.options import echo_json, json_option, mission_options
from hexswarm.commands.wording import numbers
from hexswarm.formats.mission import MAX_DRONES, BusSettings, Mission
from hexswarm_coordinator.commands.flyable import flyable_plan

if TYPE_CHECKING:
    from hexswarm.runtime.broker import Broker
    from hexswarm_coordinator.fleet.writing import Written


@click.command("fleet")
@mission_options
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    required=True,
    metavar="DIR",
    help="Gets ground/, and drone-N/ for each drone.",
)
@click.option("--broker", metavar="URL", help="mqtts://HOST[:PORT], in place of bus.url.")
@click.option("--autopilot", metavar="URL", help="Each drone's MAVLink link (/dev/ttyAMA0).")
@click.option("--radio", metavar="URL", help="Each drone's link to its radio (/dev/ttyUSB0).")
@click.option("--radio-protocol", metavar="NAME", help="linktrack (default) or lines.")
@click.option(
    "--shut-out",
    type=click.IntRange(1, MAX_DRONES),
    multiple=True,
    metavar="N",
    help="End this drone's password, and give its folder a new one. Repeatable.",
)
@json_option
def command(
    mission: Mission,
    out: Path,
    broker: str | None,
    autopilot: str | None,
    radio: str | None,
    radio_protocol: str | None,
    shut_out: tuple[int, ...],
    as_json: bool,
) -> None:
    """Write a folder for the ground station, and one for each drone.

    INPUT is a mission. Run it again on the same DIR to change the mission, add drones or shut one
    out: passwords and certificates stay, and it says which drones must be installed again.
    """
    from hexswarm_coordinator.fleet.drone import link_variables
    from hexswarm_coordinator.fleet.writing import write_fleet

    where = _broker(replace(mission.bus, url=broker or mission.bus.url))
    links = link_variables(autopilot, radio, radio_protocol)
    plan = flyable_plan(mission, as_json)
    written = write_fleet(out, mission, plan, where, links, shut_out)
    if where.is_loopback:
        note = "No other machine can reach this broker. For the field, set bus.url to the address"
        click.echo(f"Note: {note} by which the drones reach the ground station.", err=True)
    echo_json(written) if as_json else click.echo("\n".join(_words(written, out)))


def _broker(settings: BusSettings) -> "Broker":
    """A fleet's bus is always closed."""
    from hexswarm.runtime.broker import broker_for

    url = "mqtts://127.0.0.1" if settings.url == BusSettings().url else settings.url
    if url.lower().startswith("mqtt://"):
        url = "mqtts://" + url[len("mqtt://") :]
    return broker_for(BusSettings(url=url), "operator")


def _words(written: "Written", out: Path) -> list[str]:
    rows = [
        (written.new, "new", "install each"),
        (written.changed, "changed", "install each again"),
        (written.shut_out, "shut out", "the folder is for the aircraft that takes its place"),
        (written.unchanged, "unchanged", "nothing to do"),
        (written.absent, "without a folder", "still let in, and not brought up to date"),
    ]
    lines = [f"The fleet is in {out}, with its broker at {written.broker}."]
    lines += [f"  Drones {how}: {numbers(drones)}; {todo}." for drones, how, todo in rows if drones]
    if written.seed_radios:
        lines.append(f"  Seeds' radio ids: {', '.join(map(str, written.seed_radios))}.")
    lines.append(f"  Print {out / 'ground' / 'sheet.html'}.")
    if written.shut_out or (written.new and (written.changed or written.unchanged)):
        lines.append("A broker that runs knows nothing of this until it is restarted or reloaded.")
    return lines
