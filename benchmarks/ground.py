"""Keep-outs and the check of the site: `python -m benchmarks.ground [AREA]`.

With an area, it also flies 200 drones with and without a wall across a third of their lines.
"""

import cmath
import json
import math
import tempfile
import time
from pathlib import Path

import click
import numpy as np
import shapely

import hexswarm
from benchmarks.table import print_table
from hexswarm.formats.mission_file import load_mission
from hexswarm.formats.plan import Plan
from hexswarm.wire.reports import DroneState, Status
from hexswarm_coordinator.geo import to_world
from hexswarm_coordinator.planning.planner import plan_mission
from hexswarm_coordinator.supervision.site import site_problem

_PARK = Path(__file__).parents[1] / "configs" / "park.kml"
_GNSS_M, _DRAWS = 3.0, 200
_WALL_AWAY_M, _WALL_DEEP_M = 150.0, 20.0


def refused_share(plan: Plan, turn_deg: float) -> float:
    """Of sites that are turned about the middle of their pads."""
    rng, pads_m = np.random.default_rng(0), np.array(plan.pads) @ (1, 1j)
    turned_m = pads_m.mean() + (pads_m - pads_m.mean()) * cmath.rect(1, math.radians(turn_deg))
    counts = dict.fromkeys(["drone", "boot", "run", "version", "stamp_ms", "beat"], 1)
    refused = 0
    for errors_m in _GNSS_M * rng.standard_normal((_DRAWS, len(pads_m), 2)) @ (1, 1j):
        statuses = [
            Status(
                **counts,
                state=DroneState.READY,
                position_m=(*pad_m, 0.0),
                station_m=(*pad_m, 0.0),
                gnss_m=(at_m.real, at_m.imag),
            )
            for pad_m, at_m in zip(plan.pads, turned_m + errors_m, strict=True)
        ]
        refused += site_problem(plan, statuses) is not None
    return refused / _DRAWS


def wall_across_a_third(plan: Plan) -> shapely.Polygon:
    """In longitude and latitude."""
    starts_m, goals_m = (np.array(plan.keyframes[k])[:, :2] for k in (0, -1))
    lines = shapely.linestrings(np.stack([starts_m, goals_m], axis=1))
    ahead = complex(*(goals_m - starts_m).mean(axis=0))
    for half_m in range(5, 1000, 2):
        box_m = np.array([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j])
        box_m = _WALL_AWAY_M + box_m.real * _WALL_DEEP_M / 2 + 1j * box_m.imag * half_m
        box_m = complex(*starts_m.mean(axis=0)) + box_m * ahead / abs(ahead)
        corners_m = np.column_stack([box_m.real, box_m.imag])
        if shapely.intersects(shapely.Polygon(corners_m), lines).mean() >= 1 / 3:
            return shapely.Polygon(to_world(corners_m, plan.frame))
    raise click.ClickException(f"under a third of the lines reach {_WALL_AWAY_M:g} m from the pads")


def _flown(area: Path, settings: dict[str, object]) -> tuple[Plan, dict[str, str]]:
    began_s = time.process_time()
    plan = plan_mission(load_mission(area, {"plan.drones": 200, **settings})).plan
    planning_s, summary = time.process_time() - began_s, hexswarm.simulate(plan).summary
    flight = f"{summary.formed_s - summary.started_s:.0f} s" if summary.succeeded else "failed"
    figures = {"Planning": f"{planning_s:.1f} s", "Legs": str(len(plan.keyframes) - 1)}
    return plan, figures | {"Flight": flight, "Closest": f"{summary.closest_m:.2f} m"}


@click.command()
@click.argument("area", type=click.Path(exists=True, path_type=Path), required=False)
def main(area: Path | None) -> None:
    columns = {}
    for drones in (12, 20, 40, 100):
        plan = hexswarm.make_plan(_PARK, drones=drones).plan
        turn_deg = next(deg for deg in range(2, 90) if refused_share(plan, deg) >= 0.9)
        columns[str(drones)] = {"Turn": f"{turn_deg}°"}
    print_table("Drones", columns)
    if area:
        plan, straight = _flown(area, {})
        with tempfile.TemporaryDirectory() as folder:
            wall = Path(folder, "wall.geojson")
            wall.write_text(json.dumps(wall_across_a_third(plan).__geo_interface__))
            _, bent = _flown(area, {"fence.keep_out_file": str(wall), "plan.allow_partial": True})
        print_table("200 drones", {"Straight": straight, "Round the wall": bent})


if __name__ == "__main__":
    main()
