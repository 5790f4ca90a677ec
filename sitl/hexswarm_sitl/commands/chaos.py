"""`hexswarm chaos`."""

import os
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
    from hexswarm_sitl.sim.campaign import Entry

_THREADS = "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"


@click.command("chaos")
@mission_options
@click.option("--runs", type=click.IntRange(min=1), required=True, metavar="N", help="How many.")
@seed_option
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster (local cores).")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Keep the ledger here, also once the campaign is over (runs/chaos, until then).",
)
@json_option
def command(
    mission: Mission, runs: int, seed: int, scheduler: str | None, out: Path | None, as_json: bool
) -> None:
    """Simulate many runs with random faults on a bad network, and judge each.

    INPUT is an area, a mission (TOML) or a plan (JSON). Run k has the seed --seed + k. After
    Ctrl-C, the same command goes on where it was.
    """
    from hexswarm_sitl.commands.progress import progress_bar
    from hexswarm_sitl.sim.campaign import Job, Ledger, code_digest, on_cluster, on_this_machine
    from hexswarm_sitl.sim.chaos import left_out

    workers = on_cluster(scheduler) if scheduler else on_this_machine
    plan = feasible_plan(mission, as_json)
    for kind, reason in left_out(plan).items():
        click.echo(f"No {kind} fault is drawn, since {reason}.", err=True)
    job, seeds = Job(plan, mission, code_digest()), range(seed, seed + runs)
    ledger = Ledger(out or Path("runs", "chaos"), job)
    entries = [ledger.entries[one] for one in seeds if one in ledger.entries]
    if entries:
        click.echo(f"Resuming: {len(entries)} of {runs} runs are in {ledger.path}.", err=True)
    os.environ.update(dict.fromkeys(_THREADS, "1"))  # each worker has one core
    try:
        with progress_bar(runs) as show:
            for entry in workers(job, [one for one in seeds if one not in ledger.entries]):
                ledger.add(entry)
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
    if as_json:
        failures = [
            {"seed": entry.seed, "reasons": entry.failures, "command": _repeat_command(entry)}
            for entry in failed
        ]
        facts = {"runs": len(entries), "outcomes": outcomes, "closest_m": closest_m}
        echo_json({**facts, "failures": failures})
        return
    for entry in failed:
        click.echo(_failure(entry))
    ended = ", ".join(f"{count} {outcome}" for outcome, count in outcomes.most_common())
    closest = f" The closest approach was {closest_m:.2f} m." if closest_m else ""
    click.echo(f"{len(entries)} runs, {len(failed)} failed: {ended}.{closest}")
