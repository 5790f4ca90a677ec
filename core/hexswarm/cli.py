"""The `hexswarm` program. Each part owns its commands, and is imported only when one runs."""

import gc
import importlib.util
import logging
import os
import pkgutil
import sys

import click

from hexswarm.errors import InputError

COMMANDS = {
    "plan": "hexswarm_coordinator.commands.plan:command",
    "verify": "hexswarm.commands.verify:command",
    "sim": "hexswarm_sitl.commands.sim:command",
    "sitl": "hexswarm_sitl.commands.sitl:command",
    "chaos": "hexswarm_sitl.commands.chaos:command",
    "fleet": "hexswarm_coordinator.commands.fleet:command",
    "coordinator": "hexswarm_coordinator.commands.coordinator:command",
    "agent": "hexswarm_agent.commands.agent:command",
    "doctor": "hexswarm_agent.commands.doctor:command",
    "ctl": "hexswarm.commands.ctl:command",
    "report": "hexswarm_coordinator.commands.report:command",
    "replay": "hexswarm_agent.commands.replay:command",
}
_ON_A_DRONE = ("agent", "doctor", "ctl", "replay")
"""The commands that `agent/pyproject.toml` installs the libraries for."""


class _Absent(click.Command):
    """Says what to install, whatever its arguments are."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        raise InputError(
            f"this is a drone's install, which has only {', '.join(_ON_A_DRONE)}. For "
            f"{self.name}, install all of hexswarm: run `pip install .` at the top of its clone"
        )


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        if cmd_name not in _ON_A_DRONE and not importlib.util.find_spec("hexswarm_coordinator"):
            return _Absent(cmd_name, short_help="Not in a drone's install.")
        command: click.Command = pkgutil.resolve_name(COMMANDS[cmd_name])
        return command


class _StandardError:
    """Looked up for each line, because a progress bar takes it over while it shows."""

    def write(self, text: str) -> None:
        sys.stderr.write(text)


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="hexswarm")
def hexswarm() -> None:
    """Fill an area with holes with a swarm of drones, without GPS.

    Exit status: 0 yes; 1 no, with the reasons; 2 bad input or usage.
    """


def main() -> None:
    # Our matrices are tiny: BLAS threads would only cost memory and fight over the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(50_000)  # a simulation makes millions of objects, and next to no cycles
    logging.basicConfig(format="%(message)s", level=logging.INFO, stream=_StandardError())
    try:
        hexswarm(prog_name="hexswarm")
    except InputError as error:
        click.echo(f"Error: {error}", err=True)
        sys.exit(2)
