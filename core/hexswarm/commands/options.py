"""Options that several commands share. Each planning flag is another name for a mission key."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
import msgspec

from hexswarm.formats.mission_file import load_mission, mission_of, parse_overrides
from hexswarm.formats.typed import count, length_m, position, speed_mps

json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object on standard output."
)
set_option = click.option(
    "--set", "assignments", multiple=True, metavar="SECTION.KEY=VALUE", help="Set a mission key."
)


def echo_json(value: object) -> None:
    click.echo(msgspec.json.encode(value).decode())


_STRATEGIES = click.Choice(["flow", "add-subtract"])
_PLANNING: list[tuple[str, str, Any, str | None, str]] = [
    ("--strategy", "plan.strategy", _STRATEGIES, None, "How to form the shape (flow)."),
    ("--spacing", "plan.spacing_m", length_m, "M", "Distance between neighbours."),
    ("--drones", "plan.drones", count, "N", "Aircraft at hand, spares included."),
    ("--spares", "plan.spares", count, "N", "Drones that wait on the ground (one in twenty)."),
    ("--range", "plan.range_m", length_m, "M", "How far a radio ranges (3.2 spacings, and down)."),
    ("--speed", "plan.speed_mps", speed_mps, "MPS", "Top speed (5)."),
    ("--altitude", "plan.altitude_m", length_m, "M", "Flight height (15)."),
    ("--launch", "plan.launch", position, "LAT,LON", "Launch site (just outside the area)."),
    ("--tilt", "plan.tilt_deg", float, "DEG", "Stand a drawing up, to face south (0)."),
    ("--text", "area.text", str, "TEXT", "Write this, in place of an area."),
    ("--font", "area.font_file", str, "FILE", "A TTF, OTF, WOFF or WOFF2 font for the text."),
    ("--up", "area.up", str.lower, "y|z", "Which way is up in a solid (y in glTF, else z)."),
    ("--feature", "area.feature", str, "NAME|N", "Use one feature of the file."),
    ("--width", "area.width_m", length_m, "M", "Size of a drawing."),
    ("--at", "area.at", position, "LAT,LON", "Put a drawing on the map."),
    ("--background", "area.background", str, "COLOUR|none", "What is not a drawing's shape."),
]


def mission_words() -> list[str]:
    """INPUT and the planning flags of the command that is running, for another command."""
    given = click.get_current_context().params
    words = [str(given["source"])] if given["source"] else []
    for flag, *_ in _PLANNING:
        if (value := given[flag[2:]]) is not None:
            parts = value if isinstance(value, tuple) else (value,)
            text = ",".join(str(part).removesuffix(".0" * (type(part) is float)) for part in parts)
            words += [f"{flag}={text}"] if text.startswith("-") else [flag, text]
    words += [word for feature in given["cut"] for word in ("--cut", feature)]
    words += [word for assignment in given["assignments"] for word in ("--set", assignment)]
    return words + ["--allow-partial"] * given["allow_partial"]


def mission_options(command: Callable[..., None]) -> Callable[..., None]:
    """Adds INPUT and the planning flags, and passes them to the command as `mission`."""

    @functools.wraps(command)
    def with_mission(
        source: Path | None,
        assignments: tuple[str, ...],
        allow_partial: bool,
        cut: tuple[str, ...],
        **values: Any,
    ) -> None:
        flags = {"plan.allow_partial": allow_partial or None, "area.cut": list(cut) or None}
        for flag, key, *_ in _PLANNING:
            flags[key] = values.pop(flag[2:])
            if flags[key] is not None:
                mission_of({key: flags[key]}, flag)  # so that a bad value is blamed on its flag
        given = {key: value for key, value in flags.items() if value is not None}
        settings = parse_overrides(assignments) | given
        if source is None and not settings.keys() & {"area.text", "shapes"}:
            raise click.UsageError("Missing argument 'INPUT', or --text.")
        command(mission=load_mission(source, settings), **values)

    options = [
        click.argument("source", metavar="INPUT", required=False, type=click.Path(path_type=Path)),
        *(
            click.option(flag, type=kind, metavar=metavar, help=text)
            for flag, _, kind, metavar, text in _PLANNING
        ),
        click.option("--cut", multiple=True, metavar="NAME|N", help="Cut a feature out."),
        click.option("--allow-partial", is_flag=True, help="Accept over 2% of cells dropped."),
        set_option,
    ]
    decorated: Callable[..., None] = with_mission
    for option in reversed(options):
        decorated = option(decorated)
    return decorated
