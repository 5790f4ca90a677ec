"""`hexswarm ctl`."""

import logging
import sys
from pathlib import Path
from typing import TYPE_CHECKING, get_args

import click

from hexswarm.commands.bus_options import bus_options
from hexswarm.commands.options import echo_json, json_option
from hexswarm.formats.mission import Mission
from hexswarm.wire.operator import DroneView, Overview, Phase, Verb

if TYPE_CHECKING:
    from hexswarm.runtime.remote import Receipt


@click.command("ctl")
@click.argument("verb", type=click.Choice(get_args(Verb)[:8]))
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
@json_option
@bus_options
def command(
    mission: Mission, verb: Verb, patience_s: int, pad: int | None, as_json: bool, user: str | None
) -> None:
    """Command a swarm, and say which drones have confirmed.

    MISSION gives the broker and the mission's name; without it, use --broker and --set name=NAME.
    `land` lands every drone where it is, and needs no coordinator. `next` goes on to the next
    shape. With `clear --pad N` the crew says that it has left a pad.
    """
    if (verb == "clear") != (pad is not None):
        raise click.UsageError("`clear` needs --pad N, and no other command takes it")
    import asyncio

    from hexswarm.runtime.broker import broker_for
    from hexswarm.runtime.bus import Bus
    from hexswarm.runtime.realtime import Clock, nonce, stop_on_signals
    from hexswarm.runtime.remote import Remote

    broker, clock = broker_for(mission.bus, user or "operator"), Clock()
    logging.getLogger("hexswarm.runtime.bus").setLevel(logging.ERROR)  # the receipt says it

    async def give() -> "Receipt":
        async with Bus(broker, mission.name, nonce(), clock) as bus:
            return await Remote(bus, clock, stop_on_signals(), patience_s).give(verb, pad or 0)

    receipt = asyncio.run(give())
    if as_json:
        echo_json(receipt)
    else:
        for line in _status(receipt) if verb == "status" else _confirmations(receipt):
            # An autopilot's words must not steer the terminal.
            click.echo("".join(sign if sign.isprintable() else "?" for sign in line))
    sys.exit(0 if receipt.ok else 1)


def _confirmations(receipt: "Receipt") -> list[str]:
    verb = receipt.verb.capitalize()
    if receipt.refusals:
        heading = f"{verb} is refused:" if receipt.overview else f"{verb} has failed:"
        return [heading, *(f"  {refusal}" for refusal in receipt.refusals)]
    if receipt.verb == "clear":
        return ["Clear: drones may use that pad again."]
    asked = len(receipt.confirmed) + len(receipt.unconfirmed)
    lines = [f"{verb}: {len(receipt.confirmed)} of {asked} drones have confirmed."]
    if receipt.overview is None:
        lines.append("No coordinator answered, so drones that are silent are not counted.")
    if receipt.confirmed:
        lines.append(f"  Confirmed: {', '.join(map(str, receipt.confirmed))}")
    for view in receipt.drones:
        if view.drone in receipt.unconfirmed:
            lines.append(f"  NOT CONFIRMED: drone {view.drone}, {_state(view)}")
        elif view.drone not in receipt.confirmed:
            lines.append(f"  Not counted: drone {view.drone}, {view.lost or 'never heard'}")
    return lines


def _status(receipt: "Receipt") -> list[str]:
    lines = _headlines(receipt.overview) if receipt.overview else []
    lines += [f"No status: {refusal}" for refusal in receipt.refusals]
    if receipt.drones:
        lines += ["", "Drone  State       Battery  Fix  Anchors  Heard"]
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
    lines = [", ".join(facts)]
    lines += [
        f"Crew: a battery for drone {one.drone}, on pad {one.pad}" for one in summary.to_serve
    ]
    for problem in overview.problems:
        lines.append(
            f"  {'Wait' if problem.needs == 'wait' else 'Needs a person'}: {problem.detail}"
        )
    if overview.survey and summary.phase is Phase.ROLL_CALL:
        lines.append(f"Survey: {overview.survey}")
    if overview.calibration:
        lines.append(f"Calibration: {overview.calibration}")
    if summary.outcome:
        lines.append(f"Outcome: {summary.outcome}{', ' * bool(summary.reason)}{summary.reason}")
    return lines


def _row(view: DroneView) -> str:
    battery = "-" if view.battery is None else f"{view.battery:.0%}"
    heard = "-" if view.link_age_s is None else f"{view.link_age_s:.1f} s"
    notes = [view.lost or "", *(problem.detail for problem in view.problems), *view.warnings]
    if view.rule:
        notes.append(f"safety rule: {view.rule}")
    if view.waits_for is not None:
        notes.append(f"waits for {view.waits_for}")
    return (
        f"{view.drone:5}  {_state(view):10}  {battery:>7}  {'yes' if view.fixed else 'no':3}  "
        f"{view.anchors:7}  {heard:>5}  {'; '.join(filter(None, notes))}"
    ).rstrip()


def _state(view: DroneView) -> str:
    return view.state.replace("_", " ")
