"""`hexswarm plan`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from hexswarm.commands.options import echo_json, json_option, mission_options
from hexswarm.errors import InputError
from hexswarm.formats.mission import Mission

if TYPE_CHECKING:
    from hexswarm_coordinator.groundwork.verdict import Verdict

_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command("plan")
@mission_options
@click.option("--out", type=_FILE, metavar="plan.json", help="Write the plan, if it is a yes.")
@click.option("--picture", type=_FILE, metavar="plan.png", help="Draw the verdict.")
@click.option(
    "--export",
    "exports",
    type=_FILE,
    multiple=True,
    help="Write the places for the crew, as .html, .gpx, .csv, .geojson or .kml. Repeatable.",
)
@json_option
def command(
    mission: Mission,
    out: Path | None,
    picture: Path | None,
    exports: tuple[Path, ...],
    as_json: bool,
) -> None:
    """Say whether drones can fill an area, and what to set up.

    INPUT is an area, a mission (TOML) or a plan (JSON).
    """
    # Imported here, so that `hexswarm --help` does not wait for scipy and shapely.
    from hexswarm_coordinator.groundwork.figures import describe
    from hexswarm_coordinator.planning.planner import plan_mission

    _check_outputs(mission, out, picture, exports)
    verdict = plan_mission(mission)
    if as_json:
        echo_json(_as_json(verdict))
    else:
        click.echo(describe(verdict))
    _write(verdict, out, picture, exports)
    if not (as_json or out or picture or exports):
        keep = "--out plan.json keeps it, --export site.csv lists the places, and "
        click.echo(f"\n{keep * verdict.feasible}--picture plan.png draws it.", err=True)
    sys.exit(0 if verdict.feasible else 1)


def _check_outputs(
    mission: Mission, out: Path | None, picture: Path | None, exports: tuple[Path, ...]
) -> None:
    """Before the work, so that a slip of the hand costs no time and no file."""
    inputs = [
        mission.area.file,
        mission.area.font_file,
        mission.fence.file,
        mission.fence.keep_out_file,
        mission.ground.terrain_file,
        mission.ground.obstacles_file,
    ]
    inputs += [name for shape in mission.shapes for name in (shape.file, shape.font_file)]
    taken = {Path(name).resolve() for name in inputs if name}
    for path in filter(None, (out, picture, *exports)):
        if path.resolve() in taken or path.suffix.lower() == ".toml":
            raise InputError(f"{path}: would overwrite an input or another output")
        taken.add(path.resolve())
    if picture:
        from hexswarm_coordinator.pictures.maps import check_picture_path

        check_picture_path(picture)
    for path in exports:
        from hexswarm_coordinator.exports import check_export_path

        check_export_path(path)


def _write(
    verdict: "Verdict", out: Path | None, picture: Path | None, exports: tuple[Path, ...]
) -> None:
    if picture:
        from hexswarm_coordinator.pictures.maps import draw_plan

        draw_plan(verdict, picture)
        click.echo(f"Wrote {picture}", err=True)
    if not (verdict.feasible and verdict.plan):
        for path in filter(None, (out, *exports)):
            click.echo(f"Did not write {path}, because the verdict is no", err=True)
        return
    if out:
        verdict.plan.save(out)
        click.echo(f"Wrote {out}", err=True)
    for path in exports:
        from hexswarm_coordinator.exports import export

        export(verdict.plan, path, verdict.envelope)
        click.echo(f"Wrote {path}", err=True)


def _as_json(verdict: "Verdict") -> dict[str, object]:
    from hexswarm_coordinator.groundwork.figures import area_facts, plan_facts

    return {
        "feasible": verdict.feasible,
        "reasons": verdict.reasons,
        "advice": verdict.advice,
        "warnings": verdict.warnings,
        "envelope": verdict.envelope
        and {
            "wind_mps": verdict.envelope.wind_mps,
            "least_spacing_m": verdict.envelope.spacing_m,
            "tightest_spacing_m": verdict.envelope.tightest_spacing_m,
            "drift_mps": verdict.envelope.drift_mps,
        },
        "marked": verdict.marked,
        "stay": verdict.stay,
        "area": area_facts(verdict.area) if verdict.area else None,
        "plan": plan_facts(verdict.plan) if verdict.feasible and verdict.plan else None,
    }
