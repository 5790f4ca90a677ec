"""`hexswarm ctl`."""

import logging
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from hexswarm.commands.bus_options import bus_options
from hexswarm.commands.ctl_doctor import WithDoctor
from hexswarm.commands.options import echo_json, json_option
from hexswarm.errors import InputError
from hexswarm.formats.mission import MAX_DRONES, Mission
from hexswarm.wire.operator import DroneView, Overview, Phase, Verb

if TYPE_CHECKING:
    from hexswarm.runtime.remote import Receipt

_VERBS = "status", "launch", "hold", "resume", "return", "land", "stop", "identify", "next", "clear"
_FOR_SOME: dict[Verb, Verb] = {
    "return": "recall",
    "land": "descend",
    "stop": "stop",
    "identify": "identify",
}
"""As each is called on the bus, if it names drones."""


@click.command("ctl", cls=WithDoctor)
@click.argument("verb", type=click.Choice(_VERBS))
@click.argument(
    "source", metavar="[MISSION]", required=False, type=click.Path(exists=True, path_type=Path)
)
@click.option(
    "--timeout",
    "patience_s",
    type=click.IntRange(3, 600),
    default=6,
    metavar="S",
    help="Wait this long for an answer, and again for the drones (6).",
)
@click.option("--pad", type=click.IntRange(min=1), metavar="N", help="The pad, for `clear`.")
@click.option(
    "--drone",
    "drones",
    type=click.IntRange(1, MAX_DRONES),
    multiple=True,
    metavar="N",
    help="For this drone alone. It may be repeated.",
)
@click.option("--yes", "is_sure", is_flag=True, help="For `stop`: do not ask first.")
@json_option
@bus_options
def command(
    mission: Mission,
    verb: Verb,
    patience_s: int,
    pad: int | None,
    drones: tuple[int, ...],
    is_sure: bool,
    as_json: bool,
    user: str | None,
) -> None:
    """Command a swarm or some of its drones, and say which have confirmed.

    MISSION gives the broker and the mission's name; without it, use --broker and --set name=NAME.

    \b
    launch, hold, resume   Take off; hover; go on.
    return     Fly home and land on pads. With --drone the swarm fills the gap.
    land       Come down now, on the nearest safe ground. Needs no coordinator.
    stop       Cut the motors: an aircraft in the air FALLS. Needs no coordinator.
    identify   Beep and blink, on the ground.
    next       Go on to the next shape.
    clear      The crew has left the pad that --pad names.
    doctor     Examine every drone on the ground. See `hexswarm ctl doctor --help`.
    """
    if (verb == "clear") != (pad is not None):
        raise click.UsageError("`clear` needs --pad N, and no other command takes it")
    if drones and verb not in _FOR_SOME:
        raise click.UsageError(f"--drone is for {', '.join(_FOR_SOME)}; `{verb}` is for the swarm")
    if is_sure and verb != "stop":
        raise click.UsageError("only `stop` takes --yes")
    named = sorted(set(drones))
    if verb == "stop" and not is_sure:
        _ask_if_sure(named)
    import asyncio

    from hexswarm.runtime.broker import broker_for
    from hexswarm.runtime.bus import Bus
    from hexswarm.runtime.realtime import Clock, nonce, stop_on_signals
    from hexswarm.runtime.remote import Remote

    broker, clock = broker_for(mission.bus, user or "operator"), Clock()
    logging.getLogger("hexswarm.runtime.bus").setLevel(logging.ERROR)  # the receipt says it

    async def give() -> "Receipt":
        async with Bus(broker, mission.name, nonce(), clock) as bus:
            remote = Remote(bus, clock, stop_on_signals(), patience_s)
            return await remote.give(_FOR_SOME[verb] if named else verb, pad or 0, named)

    receipt = asyncio.run(give())
    receipt.verb = verb
    if as_json:
        echo_json(receipt)
    else:
        for line in _status(receipt) if verb == "status" else _confirmations(receipt, named):
            # An autopilot's words must not steer the terminal.
            click.echo("".join(sign if sign.isprintable() else "?" for sign in line))
    sys.exit(0 if receipt.ok else 1)


def _ask_if_sure(named: list[int]) -> None:
    """The answer is no `y`, which a hand gives by habit."""
    whom = f"drone{'s' * (len(named) > 1)} {_listed(named)}" if named else "ALL drones"
    word = "stop" if named else "stop all"
    question = f"This cuts the motors of {whom}. What is in the air will FALL. Type `{word}`: "
    click.echo(question, nl=False, err=True)
    if sys.stdin.readline().strip().lower() != word:
        raise InputError(f"nothing is stopped, since the answer was not `{word}`; or give --yes")


def _confirmations(receipt: "Receipt", named: list[int]) -> list[str]:
    verb = receipt.verb.capitalize()
    if receipt.refusals:
        is_heard = receipt.overview or (receipt.verb == "identify" and receipt.drones)
        heading = f"{verb} is refused:" if is_heard else f"{verb} has failed:"
        others = [f"  Confirmed: {_listed(receipt.confirmed)}"] * bool(named and receipt.confirmed)
        return [heading, *(f"  {refusal}" for refusal in receipt.refusals), *others]
    if receipt.verb == "clear":
        return ["Clear: drones may use that pad again."]
    asked = len(receipt.confirmed) + len(receipt.unconfirmed)
    lines = [f"{verb}: {len(receipt.confirmed)} of {asked} drones have confirmed."]
    if receipt.overview is None and not named:
        lines.append("No coordinator answered, so drones that are silent are not counted.")
    if receipt.confirmed:
        lines.append(f"  Confirmed: {_listed(receipt.confirmed)}")
    states = {view.drone: _state(view) for view in receipt.drones}
    for drone in receipt.unconfirmed:
        lines.append(f"  NOT CONFIRMED: drone {drone}, {states.get(drone, 'not heard')}")
    counted = {*receipt.confirmed, *receipt.unconfirmed}
    for view in (view for view in receipt.drones if not (named or view.drone in counted)):
        why = view.lost or ("never heard" if view.state == "silent" else _state(view))
        lines.append(f"  Not counted: drone {view.drone}, {why}")
    return lines


def _listed(drones: list[int]) -> str:
    return ", ".join(map(str, drones))


def _status(receipt: "Receipt") -> list[str]:
    lines = _headlines(receipt.overview) if receipt.overview else []
    lines += [f"No status: {refusal}" for refusal in receipt.refusals]
    if receipt.drones:
        lines += ["", "Drone   Pad  State       Battery  Fix  Anchors  Heard"]
        lines += map(_row, receipt.drones)
    return lines


def _headlines(overview: Overview) -> list[str]:
    summary = overview.summary
    facts = [str(summary.phase).capitalize()]
    if summary.phase is Phase.ROLL_CALL:
        facts.append("not ready:" if overview.problems else "ready to launch")
    else:
        facts += ["homeward"] * summary.homeward + ["holding"] * summary.paused
        facts += [f"plan {summary.version}", f"{summary.progress:.0%}"]
    if summary.time_left_s is not None:
        facts.append(f"about {summary.time_left_s:.0f} s left")
    facts += [f"shape {summary.shape + 1}"] * bool(summary.shape) + ["relief"] * summary.relieving
    if summary.stay_left_s is not None:
        facts.append(f"stays {summary.stay_left_s:.0f} s more")
    if summary.wind_mps is not None:
        facts.append(f"wind {summary.wind_mps:.1f} m/s")
    lines = [", ".join(facts)] + [f"Waiting for {summary.waiting}"] * bool(summary.waiting)
    lines += [
        f"Crew: a battery for drone {one.drone}, on pad {one.pad}" for one in summary.to_serve
    ]
    for problem in overview.problems:
        lines.append(
            f"  {'Wait' if problem.needs == 'wait' else 'Needs a person'}: {problem.detail}"
        )
    if overview.survey and summary.phase is Phase.ROLL_CALL:
        lines.append(f"Survey: {overview.survey}")
    if overview.corrections:
        lines.append(f"RTK corrections: {overview.corrections}")
    if overview.calibration:
        lines.append(f"Calibration: {overview.calibration}")
    if summary.outcome:
        lines.append(f"Outcome: {summary.outcome}{', ' * bool(summary.reason)}{summary.reason}")
    return lines


def _row(view: DroneView) -> str:
    battery = "-" if view.battery is None else f"{view.battery:.0%}"
    heard = "-" if view.link_age_s is None else f"{view.link_age_s:.1f} s"
    fix, anchors = "yes" if view.fixed else "no", str(view.anchors)
    if view.state in ("silent", "landed"):
        fix = anchors = "-"
    notes = [view.lost or "", *(problem.detail for problem in view.problems), *view.warnings]
    if view.rule:
        notes.append(f"safety rule: {view.rule}")
    if view.waits_for is not None:
        notes.append(f"waits for {view.waits_for}")
    return (
        f"{view.drone:5}  {view.pad or '-':>4}  {_state(view):10}  {battery:>7}  {fix:3}  "
        f"{anchors:>7}  {heard:>5}  {'; '.join(filter(None, notes))}"
    ).rstrip()


def _state(view: DroneView) -> str:
    return view.state.replace("_", " ")
