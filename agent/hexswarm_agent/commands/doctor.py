"""`hexswarm doctor`."""

import sys
from pathlib import Path

import click

from hexswarm.commands.checkup import Wishes, checkup_options, peer_words, see_through
from hexswarm.commands.options import echo_json, set_option
from hexswarm.formats.mission import MAX_DRONES
from hexswarm.formats.mission_file import load_mission, parse_overrides
from hexswarm.wire.checkup import Checkup, Peer


@click.command("doctor")
@click.argument("source", metavar="MISSION", type=click.Path(exists=True, path_type=Path))
@click.option(
    "--id", "drone", type=click.IntRange(1, MAX_DRONES), required=True, metavar="N", help="From 1."
)
@click.option("--autopilot", metavar="URL", help="The MAVLink link. Not needed with --walk.")
@click.option("--radio", metavar="URL", help="The ranging radio's link.")
@click.option(
    "--radio-protocol", default="linktrack", metavar="NAME", help="linktrack (default) or lines."
)
@click.option("--walk", is_flag=True, help="Show live ranges until Ctrl-C, and then the reach.")
@set_option
@checkup_options
def command(
    source: Path,
    drone: int,
    autopilot: str | None,
    radio: str | None,
    radio_protocol: str,
    walk: bool,
    assignments: tuple[str, ...],
    wishes: Wishes,
) -> None:
    """Examine one aircraft on the bench, with no broker or coordinator.

    Take its propellers off, and stop its agent, which holds the links. They are as for `agent`.
    """
    import asyncio

    from hexswarm.formats.radio_ids import radio_owners
    from hexswarm.runtime.realtime import Clock, nonce
    from hexswarm_agent.drivers.autopilot import Autopilot
    from hexswarm_agent.drivers.radio import NoRadio, Radio
    from hexswarm_agent.runtime.bench import Bench, walk_away

    mission, clock = load_mission(source, parse_overrides(assignments)), Clock()
    owners, rtk = radio_owners(mission.radio, [drone]), mission.radio.kind == "rtk"
    ranger = Radio(radio, radio_protocol, owners, clock) if radio else None
    if walk:
        if ranger is None or wishes.fix:
            raise click.UsageError("--walk needs --radio, and takes no --fix.")
        reach_m = asyncio.run(walk_away(ranger, owners, clock, _show))
        words = f"It ranged well up to {reach_m:g} m. Plan with no more: --range {reach_m:g}"
        words = words if reach_m else "It ranged nobody well, beyond the first few metres."
        echo_json({"reach_m": reach_m}) if wishes.as_json else click.echo(words)
        sys.exit(0 if reach_m else 1)
    if autopilot is None:
        raise click.UsageError("Missing option '--autopilot'.")
    pilot = Autopilot(autopilot, clock, position=mission.autopilot.position, rtk=rtk)
    links = pilot, ranger if ranger and not rtk else NoRadio()

    async def examine() -> bool:
        async with links[0], links[1]:
            consult = Bench(mission, drone, links, clock).consult
            return await see_through(consult, Checkup(nonce()), wishes)

    click.echo(f"Examining drone {drone}.", err=True)
    sys.exit(0 if asyncio.run(examine()) else 1)


def _show(at_s: float, peers: list[Peer]) -> None:
    for words in [*map(peer_words, peers)] or ["no ranges"]:
        click.echo(f"{at_s:5.0f} s  {words}", err=True)
