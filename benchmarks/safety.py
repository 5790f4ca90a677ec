"""The safety campaign: `python -m benchmarks.safety --runs N [--hunt]`.

It flies shapes that the project ships, so anybody can repeat it. After Ctrl-C the same command
goes on where it was.
"""

import shlex
import sys
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import click

from benchmarks.table import print_table
from hexswarm.formats.mission_file import load_mission, parse_overrides
from hexswarm_coordinator.planning.planner import plan_mission
from hexswarm_sitl.sim.campaign import Campaign
from hexswarm_sitl.sim.ledger import Entry
from hexswarm_sitl.sim.workers import on_cluster, on_this_machine

CONFIGS = Path(__file__).parents[1] / "configs"


class Subject(NamedTuple):
    title: str
    share: int
    """Of every hundred runs."""
    file: str
    settings: str


_SMALL = "area.cut=Pond plan.drones=12 plan.spares=3"
_FLOWER = "area.width_m=36 area.at=[52.52,5.42] plan.drones=13 plan.spares=3"
_LARGE = "area.cut=Pond bus.channels=2 plan.drones=60"
_SWARM, _RTK = "autopilot.position=swarm", "radio.kind=rtk"
SUBJECTS = {
    "park": Subject("Park", 15, "park.kml", f"{_SMALL} plan.speed_mps=8"),
    "flower": Subject("Flower", 15, "demo.svg", _FLOWER),
    "swarm": Subject("Flower, without GNSS", 22, "demo.svg", f"{_FLOWER} {_SWARM}"),
    "rtk": Subject("Flower, on RTK", 22, "demo.svg", f"{_FLOWER} {_RTK}"),
    "show": Subject("Show", 9, "small-show.toml", ""),
    "stay": Subject(
        "Stay",
        6,
        "demo.svg",
        "area.width_m=24 plan.drones=9 plan.spares=4 plan.hold_s=240 safety.endurance_s=420",
    ),
    "add-subtract": Subject("`add-subtract`", 6, "case-studies/smallest.toml", ""),
    "large": Subject("Park, 60 drones", 3, "park.kml", _LARGE),
    "large-swarm": Subject("Park, 60 without GNSS", 1, "park.kml", f"{_LARGE} {_SWARM}"),
    "large-rtk": Subject("Park, 60 on RTK", 1, "park.kml", f"{_LARGE} {_RTK}"),
}


WHEN_NAMED = {"hillside": Subject("Hillside", 1, "../../shared/data/hillside/mission.toml", "")}
"""The project does not ship these."""


@click.command()
@click.argument("names", nargs=-1, type=click.Choice([*SUBJECTS, *WHEN_NAMED]))
@click.option("--runs", type=click.IntRange(min=1), default=600, help="In all.")
@click.option("--hunt", is_flag=True)
@click.option("--most-faults", type=click.IntRange(min=1), default=4)
@click.option("--seed", type=click.IntRange(min=0), default=0)
@click.option("--scheduler", metavar="ADDRESS")
@click.option("--out", type=click.Path(path_type=Path), default=Path("runs", "safety"))
def main(
    names: tuple[str, ...],
    runs: int,
    hunt: bool,
    most_faults: int,
    seed: int,
    scheduler: str | None,
    out: Path,
) -> None:
    """Shares the runs out over all missions, or those named, and prints the tables."""
    subjects = {name: (SUBJECTS | WHEN_NAMED)[name] for name in names or SUBJECTS}
    shares = sum(subject.share for subject in subjects.values())
    results: dict[str, list[Entry]] = {}
    with on_cluster(scheduler) if scheduler else on_this_machine() as workers:
        for name, subject in subjects.items():
            settings = subject.settings.split()
            mission = load_mission(CONFIGS / subject.file, parse_overrides(settings))
            verdict = plan_mission(mission)
            if not (verdict.feasible and verdict.plan):
                raise click.ClickException(f"{name}: {'; '.join(verdict.reasons)}")
            campaign = Campaign(verdict.plan, mission, most_faults, hunt, shortens=False)
            seeds = range(seed, seed + -(-runs * subject.share // shares))
            ledger = campaign.ledger(out / name, seed)
            given = [f"configs/{subject.file}", *(f"--set={setting}" for setting in settings)]
            for entry in campaign.run(seeds, ledger, workers):
                if entry.failures:
                    command = shlex.join(["hexswarm", "sim", *given, *entry.options])
                    click.echo(f"FAILED: {'; '.join(entry.failures)}\n  {command}", err=True)
            results[subject.title] = [ledger.entries[one] for one in seeds]
            seed = seeds.stop
    entries = [entry for each in results.values() for entry in each]
    by_faults = defaultdict(list)
    for entry in entries:
        by_faults[sum(not fault.startswith("hold") for fault in entry.struck)].append(entry)
    _print("Faults that struck", {**dict(sorted(by_faults.items())), "All": entries})
    _print("Mission", results)
    sys.exit(any(entry.failures for entry in entries))


def _print(title: str, groups: dict[object, Sequence[Entry]]) -> None:
    columns: dict[str, dict[str, str]] = defaultdict(dict)
    for name, entries in groups.items():
        closest_m = min(filter(None, (entry.closest_m for entry in entries)), default=None)
        figures = {
            "Runs": f"{len(entries):,}",
            "With a breach": sum(entry.breached for entry in entries),
            "Other failures": sum(bool(e.failures) and not e.breached for e in entries),
            "Closest": f"{closest_m:.2f} m" if closest_m else "",
        }
        for heading, figure in figures.items():
            columns[heading][str(name)] = str(figure)
    print_table(title, columns)


if __name__ == "__main__":
    main()
