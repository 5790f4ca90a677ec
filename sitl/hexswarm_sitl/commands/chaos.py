"""`hexswarm chaos`."""

import shlex
import sys
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

import click

from hexswarm.commands.options import echo_json, json_option, mission_options, mission_words
from hexswarm.formats.mission import Mission
from hexswarm_sitl.commands.shared import feasible_plan, seed_option

if TYPE_CHECKING:
    from hexswarm_sitl.sim.ledger import Entry


@click.command("chaos")
@mission_options
@click.option("--runs", type=click.IntRange(min=1), required=True, metavar="N", help="How many.")
@seed_option
@click.option(
    "--hunt", is_flag=True, help="Search for the worst case, instead of drawing at random."
)
@click.option(
    "--most-faults", type=click.IntRange(1, 20), default=4, metavar="N", help="In one run (4)."
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster (local cores).")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Keep the ledger here, also once the campaign is over (runs/chaos, until then).",
)
@json_option
def command(
    mission: Mission,
    runs: int,
    seed: int,
    hunt: bool,
    most_faults: int,
    scheduler: str | None,
    out: Path | None,
    as_json: bool,
) -> None:
    """Simulate many runs with random faults, in wind and on a bad network, and judge each.

    INPUT is an area, a mission (TOML) or a plan (JSON). Run k has the seed --seed + k. After
    Ctrl-C, the same command goes on where it was.
    """
    from hexswarm_sitl.commands.progress import progress_bar
    from hexswarm_sitl.sim.campaign import Campaign
    from hexswarm_sitl.sim.workers import on_cluster, on_this_machine

    campaign = Campaign(feasible_plan(mission, as_json), mission, most_faults, hunt)
    ledger, seeds = campaign.ledger(out or Path("runs", "chaos"), seed), range(seed, seed + runs)
    entries = [ledger.entries[one] for one in seeds if one in ledger.entries]
    if entries:
        click.echo(f"Resuming: {len(entries)} of {runs} runs are in {ledger.path}.", err=True)
    try:
        pool = on_cluster(scheduler) if scheduler else on_this_machine()
        with pool as workers, progress_bar(runs) as show:
            for entry in campaign.run(seeds, ledger, workers):
                entries.append(entry)
                failed = sum(bool(done.failures) for done in entries)
                words = f"{len(entries)} of {runs} runs, {failed} failed"
                show(len(entries), words)
                if entry.failures:
                    click.echo(_failure(entry), err=True)
                elif not sys.stderr.isatty() and len(entries) % 10 == 0:
                    click.echo(words, err=True)
    except KeyboardInterrupt:
        click.echo(f"\nStopped after {len(entries)} runs. The same command goes on.", err=True)
        raise
    if out is None and ledger.entries.keys() <= set(seeds):
        ledger.path.unlink(missing_ok=True)
    _tell(sorted(entries, key=lambda entry: entry.seed), as_json)
    sys.exit(1 if any(entry.failures for entry in entries) else 0)


def _repeat_command(entry: "Entry") -> str:
    return shlex.join(["hexswarm", "sim", *mission_words(), *entry.options])


def _failure(entry: "Entry") -> str:
    return f"FAILED: {'; '.join(entry.failures)}\n  {_repeat_command(entry)}"


def _tell(entries: "list[Entry]", as_json: bool) -> None:
    outcomes = Counter(entry.outcome for entry in entries)
    closest_m = min(filter(None, (entry.closest_m for entry in entries)), default=None)
    failed = [entry for entry in entries if entry.failures]
    breaches = sum(entry.breached for entry in entries)
    if as_json:
        failures = [
            {"seed": entry.seed, "reasons": entry.failures, "command": _repeat_command(entry)}
            | {"breach": entry.breached, "closest_m": entry.closest_m}
            for entry in failed
        ]
        facts = {"runs": len(entries), "outcomes": outcomes, "closest_m": closest_m}
        echo_json({**facts, "breaches": breaches, "failures": failures})
        return
    for entry in failed:
        click.echo(_failure(entry))
    ended = ", ".join(f"{count} {outcome}" for outcome, count in outcomes.most_common())
    closest = f" The closest approach was {closest_m:.2f} m." if closest_m else ""
    click.echo(f"{len(entries)} runs, {len(failed)} failed, {breaches} with a breach.")
    click.echo(f"Outcomes: {ended}.{closest}")
