"""`hexswarm sitl --vehicles-only`."""

import asyncio
import ipaddress
import math
import sys
from pathlib import Path
from typing import NoReturn

import click

from hexswarm.commands.options import echo_json
from hexswarm.formats.mission import Mission
from hexswarm_sitl.commands.shared import feasible_plan
from hexswarm_sitl.live.airfield import Airfield, Cables
from hexswarm_sitl.live.children import RunFailed

_NOT_FOR_IT = ("faults", "round_trip", "speedup", "broker", "allow_plaintext", "manual")


def serve_vehicles(
    mission: Mission,
    seed: int,
    ardupilot: Path | None,
    address: tuple[ipaddress.IPv4Address | ipaddress.IPv6Address, int],
    out: Path | None,
    as_json: bool,
) -> NoReturn:
    context, (host, port) = click.get_current_context(), address
    for option in context.command.params:
        source = context.get_parameter_source(option.name or "")
        if option.name in _NOT_FOR_IT and source is not click.core.ParameterSource.DEFAULT:
            raise click.UsageError(
                f"--vehicles-only takes no {option.opts[0]}: the processes are yours, and run in "
                "real time."
            )
    airfield = Airfield(feasible_plan(mission, as_json), mission, seed, ardupilot)

    def show(drones: list[Cables]) -> None:
        if not host.is_loopback:
            click.echo(f"Note: whoever can reach {host} can fly these aircraft.", err=True)
        if airfield.seed_radios != mission.radio.seeds:
            words = f"the agents' missions need radio.seeds = {airfield.seed_radios}"
            click.echo(f"Note: {words}, as `hexswarm fleet` writes it.", err=True)
        click.echo("They stand on their pads until Ctrl-C. Attach an agent to each:", err=True)
        if as_json:
            echo_json({"drones": drones, "seed_radios": airfield.seed_radios})
        for one in () if as_json else drones:
            links = f"--autopilot {one.autopilot}" + f" --radio {one.radio}" * bool(one.radio)
            click.echo(f"hexswarm agent drone-{one.id}/mission.toml --id {one.id} {links}")

    try:
        asyncio.run(airfield.serve(str(host), port, out, show))
    except RunFailed as failure:
        raise click.ClickException(str(failure)) from None
    if math.isfinite(airfield.judge.closest.distance_m):
        click.echo(f"At the closest, {airfield.judge.closest}.", err=True)
    for approach in airfield.judge.too_near:
        click.echo(f"TOO NEAR: {approach}.", err=True)
    sys.exit(1 if airfield.judge.too_near else 0)
