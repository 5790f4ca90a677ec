"""`hexswarm sitl`."""

import ipaddress
import os
import shutil
from pathlib import Path

import click
from msgspec.structs import replace

from hexswarm.commands.bus_options import plaintext_option
from hexswarm.commands.options import echo_json, mission_options
from hexswarm.errors import InputError
from hexswarm.formats.mission import Mission
from hexswarm_sitl.commands.shared import feasible_plan, finish, run_folder, run_options
from hexswarm_sitl.scenario.faults import Fault


@click.command("sitl")
@mission_options
@run_options
@click.option(
    "--speedup", type=float, default=1.0, metavar="X", help="Times real time, 0.1 to 50 (1)."
)
@click.option("--broker", metavar="URL", help="An MQTT broker to use (an embedded one).")
@plaintext_option
@click.option("--ardupilot", metavar="BINARY", help="Fly real ArduCopter SITL, one for each drone.")
@click.option("--manual", is_flag=True, help="Wait for an operator's launch, and for the landing.")
@click.option(
    "--vehicles-only", is_flag=True, help="Serve aircraft and radios, for processes of your own."
)
@click.option(
    "--listen", type=ipaddress.ip_address, metavar="IP", help="With that: where (127.0.0.1)."
)
@click.option(
    "--port",
    type=click.IntRange(1, 65535),
    metavar="N",
    help="With that: the first of two ports for each drone (any that are free).",
)
def command(
    mission: Mission,
    seed: int,
    faults: list[Fault],
    round_trip: bool,
    out: Path | None,
    as_json: bool,
    speedup: float,
    broker: str | None,
    allow_plaintext: bool,
    ardupilot: str | None,
    manual: bool,
    vehicles_only: bool,
    listen: ipaddress.IPv4Address | ipaddress.IPv6Address | None,
    port: int | None,
) -> None:
    """Fly a mission in real time, with a broker and a process for each agent.

    INPUT is an area, a mission (TOML) or a plan (JSON). Its bus.url is never used, so that a
    rehearsal cannot reach real drones unless --broker says so.
    """
    import asyncio

    from hexswarm.runtime.broker import broker_for
    from hexswarm_sitl.commands.progress import mission_progress
    from hexswarm_sitl.commands.vehicles import serve_vehicles
    from hexswarm_sitl.live.children import RunFailed
    from hexswarm_sitl.live.launcher import Options, launch
    from hexswarm_sitl.live.ports import LOOPBACK

    if os.name != "posix":
        raise InputError("sitl needs Linux or macOS; on Windows, use WSL or `hexswarm sim`")
    binary = None if ardupilot is None else _program(ardupilot)
    if vehicles_only:
        address = listen or ipaddress.ip_address(LOOPBACK), port or 0
        serve_vehicles(mission, seed, binary, address, out, as_json)
    if listen or port:
        raise click.UsageError("--listen and --port are for --vehicles-only.")
    if not 0.1 <= speedup <= 50:
        raise InputError(f"--speedup {speedup:g}: must be from 0.1 to 50")
    if broker is not None:
        plaintext = allow_plaintext or mission.bus.allow_plaintext
        mission = replace(mission, bus=replace(mission.bus, url=broker, allow_plaintext=plaintext))
        broker_for(mission.bus, "operator")  # before any time goes into planning
    options = Options(
        seed=seed,
        faults=faults,
        round_trip=round_trip,
        manual=manual,
        speedup=speedup,
        embedded=broker is None,
        ardupilot=binary,
    )
    plan = feasible_plan(mission, as_json)
    folder = run_folder(out)
    try:
        with mission_progress() as show:
            run = asyncio.run(launch(plan, mission, options, folder, show))
    except RunFailed as failure:
        if as_json:
            echo_json({"outcome": "aborted", "reason": str(failure)})
        raise click.ClickException(str(failure)) from None
    finish(run, folder, as_json)


def _program(name: str) -> Path:
    if found := shutil.which(name) or shutil.which(os.path.join(os.curdir, name)):  # noqa: PTH118
        return Path(found)
    raise InputError(f"--ardupilot {name}: is not a program that can be run")
