"""`hexswarm chaos`."""

import functools
import json
import logging
import os
import shlex
import signal
import sys
from collections import Counter
from multiprocessing import Pool
from typing import TYPE_CHECKING

import click
import msgspec

from hexswarm.commands.options import echo_json, json_option, mission_options
from hexswarm.formats.mission import Mission
from hexswarm_sitl.commands.shared import feasible_plan, seed_option

if TYPE_CHECKING:
    from hexswarm_sitl.sim.chaos import Case, Trial


@click.command("chaos")
@mission_options
@click.option("--runs", type=click.IntRange(min=1), required=True, metavar="N", help="How many.")
@seed_option
@json_option
def command(mission: Mission, runs: int, seed: int, as_json: bool) -> None:
    """Simulate many runs with random faults on a bad network, and judge each.

    INPUT is an area, a mission (TOML) or a plan (JSON). Run k has the seed --seed + k.
    """
    from hexswarm_sitl.commands.progress import progress_bar
    from hexswarm_sitl.sim.chaos import draw_case, left_out, try_case

    plan = feasible_plan(mission, as_json)
    for kind, reason in left_out(plan).items():
        click.echo(
            f"No {kind} fault is drawn, and the swarm would not notice one: {reason}.", err=True
        )
    cases = (draw_case(plan, mission, seed + k) for k in range(runs))
    trials: list[Trial] = []
    pool = Pool(min(runs, os.cpu_count() or 1), _start_worker)
    with pool, progress_bar(runs) as show:
        for trial in pool.imap_unordered(functools.partial(try_case, plan), cases):
            trials.append(trial)
            failed = sum(bool(done.failures) for done in trials)
            words = f"{len(trials)} of {runs} runs, {failed} failed"
            show(len(trials), words)
            if trial.failures:
                told = "; ".join(trial.failures)
                click.echo(f"FAILED: {told}\n  {repeat_command(trial.case)}", err=True)
            elif not sys.stderr.isatty() and len(trials) % 10 == 0:
                click.echo(words, err=True)
    _tell(sorted(trials, key=lambda trial: trial.case.seed), as_json)
    sys.exit(1 if failed else 0)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl-C the parent ends the workers
    logging.disable(logging.WARNING)


def repeat_command(case: "Case") -> str:
    words = ["hexswarm", "sim", case.mission.area.file or "", "--seed", str(case.seed)]
    defaults = msgspec.to_builtins(Mission())
    for section, keys in msgspec.to_builtins(case.mission).items():
        # The other settings have no say in a simulation.
        if section in ("area", "plan", "fence", "safety", "autopilot", "radio", "bus", "sim"):
            for key, value in keys.items():
                if section == "bus" and key != "channels":
                    continue
                meant = value != defaults[section][key] or f"{section}.{key}" in case.mission.given
                if meant and value is not None and (section, key) != ("area", "file"):
                    words += ["--set", f"{section}.{key}={json.dumps(value, ensure_ascii=False)}"]
    words += [word for fault in case.faults for word in ("--fault", str(fault))]
    return shlex.join(words + ["--round-trip"] * case.round_trip)


def _tell(trials: "list[Trial]", as_json: bool) -> None:
    outcomes = Counter(trial.summary.outcome for trial in trials)
    closest_m = min(filter(None, (trial.summary.closest_m for trial in trials)), default=None)
    failures = [
        {"seed": trial.case.seed, "reasons": trial.failures, "command": repeat_command(trial.case)}
        for trial in trials
        if trial.failures
    ]
    if as_json:
        facts = {"runs": len(trials), "outcomes": outcomes, "closest_m": closest_m}
        echo_json({**facts, "failures": failures})
        return
    ended = ", ".join(f"{count} {outcome}" for outcome, count in outcomes.most_common())
    closest = f" The closest approach was {closest_m:.2f} m." if closest_m else ""
    click.echo(f"{len(trials)} runs, {len(failures)} failed: {ended}.{closest}")
