"""The options of every command that joins the bus."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from hexswarm.commands.options import set_option
from hexswarm.formats.mission_file import load_mission, parse_overrides

plaintext_option = click.option(
    "--allow-plaintext", is_flag=True, help="Accept an unencrypted broker on another machine."
)


def bus_options(command: Callable[..., None]) -> Callable[..., None]:
    """Turns the argument `source` and these options into `mission` and `user`."""

    @functools.wraps(command)
    def with_mission(
        source: Path | None,
        assignments: tuple[str, ...],
        broker: str | None,
        allow_plaintext: bool,
        **values: Any,
    ) -> None:
        flags = {"bus.url": broker, "bus.allow_plaintext": allow_plaintext or None}
        given = {key: value for key, value in flags.items() if value is not None}
        mission = load_mission(source or Path(), parse_overrides(assignments) | given)
        command(mission=mission, **values)

    options = [
        click.option("--broker", metavar="URL", help="mqtts://HOST[:PORT], in place of bus.url."),
        click.option("--user", metavar="NAME", help="At the broker, in place of the usual one."),
        plaintext_option,
        set_option,
    ]
    decorated: Callable[..., None] = with_mission
    for option in reversed(options):
        decorated = option(decorated)
    return decorated
