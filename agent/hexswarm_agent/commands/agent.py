"""`hexswarm agent`."""

import os
from pathlib import Path

import click

from hexswarm.commands.bus_options import bus_options
from hexswarm.formats.mission import MAX_DRONES, Mission


@click.command("agent")
@click.argument("source", metavar="MISSION", type=click.Path(exists=True, path_type=Path))
@click.option(
    "--id", "drone", type=click.IntRange(1, MAX_DRONES), required=True, metavar="N", help="From 1."
)
@click.option("--autopilot", required=True, metavar="URL", help="The MAVLink link.")
@click.option("--radio", metavar="URL", help="The ranging radio's link. Not with RTK.")
@click.option(
    "--radio-protocol", default="linktrack", metavar="NAME", help="linktrack (default) or lines."
)
@click.option(
    "--blackboxes",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="For its black box (blackboxes/ in $STATE_DIRECTORY, or else beside MISSION).",
)
@click.option("--sitl-clock", type=int, hidden=True)  # an open file, which only `sitl` can give
@bus_options
def command(
    mission: Mission,
    drone: int,
    autopilot: str,
    radio: str | None,
    radio_protocol: str,
    blackboxes: Path | None,
    sitl_clock: int | None,
    user: str | None,
) -> None:
    """Fly one drone, from its companion computer.

    A link is serial:///dev/NAME?baud=N, udp://HOST:PORT (listens), udpout://HOST:PORT or
    tcp://HOST:PORT. At the broker the agent is drone-N.
    """
    import asyncio

    from hexswarm.formats.radio_ids import radio_owners
    from hexswarm.runtime.broker import broker_for
    from hexswarm.runtime.realtime import Clock, SimulatedClock, flight_log
    from hexswarm_agent.drivers.autopilot import Autopilot
    from hexswarm_agent.drivers.radio import NoRadio, Radio
    from hexswarm_agent.runtime.shell import run_agent

    clock = Clock() if sitl_clock is None else SimulatedClock(sitl_clock, drone)
    broker = broker_for(mission.bus, user or f"drone-{drone}")
    owners = radio_owners(mission.radio, [drone])
    position, rtk = mission.autopilot.position, mission.radio.kind == "rtk"
    if radio is None and not rtk:
        raise click.UsageError("Missing option '--radio'.")
    links = (
        Autopilot(autopilot, clock, position=position, rtk=rtk),
        Radio(radio, radio_protocol, owners, clock) if radio and not rtk else NoRadio(),
    )
    home = os.environ.get("STATE_DIRECTORY") or click.get_current_context().params["source"].parent
    blackboxes = blackboxes or Path(home, "blackboxes")
    with flight_log():
        asyncio.run(run_agent(mission, drone, broker, *links, clock, blackboxes))
