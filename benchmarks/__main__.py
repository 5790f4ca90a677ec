"""`make bench`."""

from pathlib import Path

import click

from benchmarks import flight, planning, processes
from benchmarks.table import print_table

PARK = Path(__file__).parents[2] / "shared/data/areas/punggol-park.geojson"
SUBJECTS = ("planning", "shows", "processes", "flight")


@click.command()
@click.argument("subjects", nargs=-1, type=click.Choice(SUBJECTS))
@click.option("--area", type=click.Path(path_type=Path), default=PARK, help="Punggol Park.")
@click.option("--drones", "fleets", type=int, multiple=True, default=(20, 200))
def main(subjects: tuple[str, ...], area: Path, fleets: tuple[int, ...]) -> None:
    """Measure on an otherwise idle machine."""
    if not area.exists():
        click.echo(f"Skipped: {area} is not here. Name an area of your own with --area.")
        return
    for subject in subjects or SUBJECTS:
        if subject == "processes":
            print_table("Processes", processes.measure(area))
        elif subject == "shows":
            print_table("Show", planning.measure_shows())
        else:
            measure = planning.measure if subject == "planning" else flight.measure
            print_table(subject.capitalize(), {f"{n:,} drones": measure(area, n) for n in fleets})


main()
