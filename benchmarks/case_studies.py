"""The paper's case studies with both strategies: `python -m benchmarks.case_studies`."""

from multiprocessing import Pool
from pathlib import Path

import click

import hexswarm
from hexswarm_coordinator.groundwork.figures import duration, path_m

CASES = sorted((Path(__file__).parents[1] / "configs/case-studies").glob("*.toml"))


@click.command()
@click.option(
    "--most-arcs",
    default=2500,
    help="Plan and verify, but do not fly, an add-subtract case with more. The largest has 17,000.",
)
def main(most_arcs: int) -> None:
    """Print a Markdown table."""
    jobs = [(case, strategy, most_arcs) for case in CASES for strategy in ("add-subtract", "flow")]
    print(
        "| Case | Strategy | Result | Aircraft | Flight time | Messages | Worst error | Closest |"
    )
    print("|---|---|---|--:|--:|--:|--:|--:|")
    with Pool() as pool:
        for row in pool.imap(_row, jobs):
            print(f"| {' | '.join([*row, *[''] * (8 - len(row))])} |", flush=True)


def _row(job: tuple[Path, str, int]) -> list[str]:
    case, strategy, most_arcs = job
    verdict = hexswarm.make_plan(case, strategy=strategy)
    name, plan = [f"`{case.stem}`", strategy], verdict.plan
    if not verdict.feasible:
        return [*name, "refused"]
    if sum(len(move) - 1 for move in plan.moves) > most_arcs:
        least = duration(path_m(plan) / plan.speed_mps)
        return [*name, "verified, not flown", str(plan.aircraft), f"over {least}"]
    summary = hexswarm.simulate(plan).summary
    if not summary.succeeded:
        return [*name, "; ".join([summary.outcome, summary.reason, *summary.breaches])]
    return [
        *name,
        summary.outcome,
        str(plan.aircraft),
        duration(summary.formed_s - summary.started_s),
        f"{summary.messages:,}",
        f"{summary.error_worst_spacings:.3f}",
        f"{summary.closest_m:.1f} m",
    ]


if __name__ == "__main__":
    main()
