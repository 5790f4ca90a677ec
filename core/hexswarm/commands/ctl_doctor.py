"""`hexswarm ctl doctor`."""

import logging
import sys
from pathlib import Path

import click

from hexswarm.commands.bus_options import bus_options
from hexswarm.commands.checkup import Wishes, checkup_options, see_through
from hexswarm.commands.options import echo_json
from hexswarm.formats.mission import MAX_DRONES, Mission
from hexswarm.wire.checkup import Checkup


@click.command("doctor")
@click.argument(
    "source", metavar="[MISSION]", required=False, type=click.Path(exists=True, path_type=Path)
)
@click.option(
    "--drone",
    "drones",
    type=click.IntRange(1, MAX_DRONES),
    multiple=True,
    metavar="N",
    help="Only this one. Repeatable.",
)
@checkup_options
@bus_options
def command(mission: Mission, drones: tuple[int, ...], wishes: Wishes, user: str | None) -> None:
    """Do what `hexswarm doctor` does, for every drone whose agent is on the bus.

    It needs no coordinator. A drone that is armed, or hears a flight under way, is left alone.
    """
    import asyncio

    from hexswarm.runtime.broker import broker_for
    from hexswarm.runtime.bus import Bus
    from hexswarm.runtime.realtime import Clock, nonce
    from hexswarm.runtime.rounds import Rounds, Unheard

    broker, clock = broker_for(mission.bus, user or "operator"), Clock()
    logging.getLogger("hexswarm.runtime.bus").setLevel(logging.ERROR)

    async def visit() -> bool:
        async with Bus(broker, mission.name, nonce(), clock) as bus:
            checkup = Checkup(nonce(), list(drones))
            return await see_through(Rounds(bus, clock).consult, checkup, wishes)

    try:
        sys.exit(0 if asyncio.run(visit()) else 1)
    except Unheard as why:
        if wishes.as_json:
            echo_json({"ok": False, "drones": [], "reason": str(why)})
        raise click.ClickException(str(why)) from None


class WithDoctor(click.Command):
    """`doctor` has options of its own, and so is no verb of the command that this is for."""

    def make_context(
        self,
        info_name: str | None,
        args: list[str],
        parent: click.Context | None = None,
        **extra: object,
    ) -> click.Context:
        if args[:1] == ["doctor"]:
            return command.make_context(f"{info_name} doctor", args[1:], parent, **extra)
        return super().make_context(info_name, args, parent, **extra)
