"""A person's side of a checkup, which is the same for one aircraft on a cable and for a fleet."""

import functools
import select
import sys
from collections import defaultdict
from collections.abc import Awaitable, Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias, get_args

import click
from msgspec.structs import replace

from hexswarm.commands.options import echo_json, json_option
from hexswarm.commands.wording import numbers
from hexswarm.wire.checkup import Answers, Chart, Checkup, Frame, Peer

Charts: TypeAlias = Mapping[int, Chart]
Consult: TypeAlias = Callable[[Checkup], Awaitable[Charts]]

_ROUNDS = 3
"""Some parameters matter, or show, only once others are set."""
_FULL_CELL_V = (4.1, 4.4)
_MARKS = {"ok": "ok", "later": "later", "note": "Note", "fault": "FAULT"}


def _full_volts(text: str) -> float:
    volts = float(str(text).upper().removesuffix("V").replace(",", "."))
    if not (8 <= volts <= 80 and _FULL_CELL_V[0] <= volts / round(volts / 4.2) <= _FULL_CELL_V[1]):
        raise click.BadParameter("give it fully charged, at 4.2 V a cell, as 16.8 for four cells")
    return volts


_QUESTIONS: dict[str, tuple[Any, str | None, str]] = {
    "frame": (click.Choice(get_args(Frame)), None, "The airframe, if it has none yet"),
    "battery_monitor": (click.IntRange(1, 127), "N", "BATT_MONITOR: 4 is an analog power module"),
    "pack_volts": (_full_volts, "V", "The pack's voltage, fully charged"),
    "pack_mah": (click.IntRange(100, 1_000_000), "MAH", "The pack's capacity"),
    "level": (click.BOOL, None, "It stands level and still, to calibrate its accelerometers"),
}


@dataclass(frozen=True)
class Wishes:
    fix: bool
    yes: bool
    as_json: bool
    answers: Answers


def checkup_options(command: Callable[..., None]) -> Callable[..., None]:
    """Passes them to the command as `wishes`."""

    @functools.wraps(command)
    def with_wishes(fix: bool, yes: bool, as_json: bool, **values: Any) -> None:
        answers = Answers(**{name: values.pop(name) for name in _QUESTIONS})
        command(wishes=Wishes(fix, yes, as_json, answers), **values)

    options = [
        click.option("--fix", is_flag=True, help="Show what to write, write it, and read it back."),
        click.option("--yes", is_flag=True, help="At a terminal too, write without asking."),
        *(
            click.option(_flag(name), is_flag=True, default=None, help=f"{text}.")
            if kind is click.BOOL
            else click.option(_flag(name), type=kind, metavar=metavar, help=f"{text}.")
            for name, (kind, metavar, text) in _QUESTIONS.items()
        ),
        json_option,
    ]
    decorated: Callable[..., None] = with_wishes
    for option in reversed(options):
        decorated = option(decorated)
    return decorated


async def see_through(consult: Consult, checkup: Checkup, wishes: Wishes) -> bool:
    """Examines, asks, shows, writes and tells. Returns whether all is well."""
    charts = await consult(checkup := replace(checkup, answers=wishes.answers))
    for _ in range(_ROUNDS if wishes.fix else 0):
        if (answers := _asked(charts.values(), checkup.answers)) != checkup.answers:
            charts = await consult(checkup := replace(checkup, answers=answers))
        tickets = {n: chart.ticket for n, chart in charts.items() if _may_help(chart)}
        if not tickets:
            break
        _say(["To write:", *_grouped({n: charts[n] for n in tickets}, _to_write)], err=True)
        if sys.stdin.isatty() and not (wishes.yes or click.confirm("Write these?", err=True)):
            break
        charts = await consult(replace(checkup, tickets=tickets))
    ok = all(chart.ok for chart in charts.values())
    if wishes.as_json:
        echo_json({"ok": ok, "drones": [*charts.values()]})
    else:
        _say(_report(charts, wishes.fix))
    return ok


def peer_words(peer: Peer) -> str:
    loss = "" if peer.loss is None else f", {peer.loss:4.0%} lost"
    who = f"{peer.owner} (radio {peer.radio})"
    return f"{who:24} {peer.range_m:7.2f} m, {peer.rate_hz:4.1f} a second{loss}"


def _may_help(chart: Chart) -> bool:
    return bool(chart.ticket) and not any(finding.check == "fix" for finding in chart.findings)


def _asked(charts: Iterable[Chart], answers: Answers) -> Answers:
    """A script that has nothing to say is not waited for."""
    open_ = {name for chart in charts for name in chart.questions}
    for name, (kind, _, text) in _QUESTIONS.items():
        if name in open_ and _has_person():
            try:
                answers = replace(answers, **{name: click.prompt(text, type=kind, err=True)})
            except click.Abort:
                if sys.stdin.isatty():
                    raise
                click.echo(err=True)
                break
    return answers


@functools.cache
def _has_person() -> bool:
    try:
        return sys.stdin.isatty() or bool(select.select([sys.stdin], [], [], 0)[0])
    except (OSError, ValueError):
        return False


def _report(charts: Charts, fixed: bool) -> Iterator[str]:
    if any(chart.written for chart in charts.values()):
        yield from ["Read back:", *_grouped(charts, _read_back), ""]
    yield from _grouped(charts, _found)
    if len(charts) == 1:
        yield from (f"    {peer_words(peer)}" for chart in charts.values() for peer in chart.peers)
    yield ""
    if open_ := dict.fromkeys(name for chart in charts.values() for name in chart.questions):
        yield f"Only a person can say: {', '.join(map(_flag, open_))}. Give them with --fix."
    if not fixed and (names := {one.name for chart in charts.values() for one in chart.changes}):
        yield f"With --fix it would write {len(names)} of the parameters."
    for words, ok in (("No fault", True), ("FAULTS", False)):
        if drones := [drone for drone, chart in charts.items() if chart.ok is ok]:
            yield f"{words}: drone{'s' * (len(drones) > 1)} {numbers(drones)}."


def _to_write(chart: Chart) -> Iterator[str]:
    for change in chart.changes:
        yield f"{change.name:16} {change.old:g} to {change.new:g}: {change.why}"
    yield from ["Then it calibrates its accelerometers."] * chart.calibrates
    yield from ["Then it reboots."] * chart.reboots


def _read_back(chart: Chart) -> Iterator[str]:
    for change in chart.written:
        value = "nothing" if change.read_back is None else f"{change.read_back:g}"
        yield f"{change.name:16} {value}"


def _found(chart: Chart) -> Iterator[str]:
    return (f"{_MARKS[one.grade]:6} {one.check:10} {one.detail}" for one in chart.findings)


def _grouped(charts: Charts, lines_of: Callable[[Chart], Iterable[str]]) -> Iterator[str]:
    """A line that several drones have stands once. Of a fleet, what is well is not listed."""
    drones: dict[str, list[int]] = defaultdict(list)
    for drone, chart in charts.items():
        for line in lines_of(chart):
            drones[line].append(drone)
    for line, whose in drones.items():
        if len(charts) == 1:
            yield f"  {line}"
        elif not line.startswith(_MARKS["ok"]):
            yield f"  {line} (drone{'s' * (len(whose) > 1)} {numbers(whose)})"


def _say(lines: Iterable[str], *, err: bool = False) -> None:
    for line in lines:  # An autopilot's words must not steer the terminal.
        click.echo("".join(sign if sign.isprintable() else "?" for sign in line), err=err)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
