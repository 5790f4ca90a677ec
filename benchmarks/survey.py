"""`python -m benchmarks.survey`: flights whose tripods stand metres off their points."""

from pathlib import Path

import click
import numpy as np
from scipy.spatial import KDTree

import hexswarm
from benchmarks.table import print_table
from hexswarm.formats.mission_file import mission_of
from hexswarm_coordinator.calibration.alignment import Move, flat, spread
from hexswarm_sitl.sim.simulation import Simulation

PARK = Path(__file__).parents[1] / "configs/park.kml"


def measure(area: Path, drones: int, seeds: int) -> dict[str, str]:
    plan = hexswarm.make_plan(area, drones=drones).plan
    mission = mission_of({"radio.survey": True, "sim.seed_error_m": 3})
    targets_m, formed, tripods_m, aligned_m = flat(plan.targets_m()), 0, [], []
    for seed in range(seeds):
        sim = Simulation(plan, mission, seed=seed)
        if not sim.run().summary.succeeded:
            continue
        formed += 1
        off_m = flat(sim.world.radios.tripods_m - plan.seeds)
        off_m *= np.exp(1j * np.radians(plan.frame.rotation_deg))
        for one in sim.coordinator.overview().survey.tripods:
            tripods_m.append(abs(complex(one.east_m, one.north_m) - off_m[one.seed - 1]))
        positions_m = sim.fleet.positions_m
        drones_m = flat(positions_m[positions_m[:, 2] > plan.altitude_m / 2])
        own_m = targets_m[KDTree(spread(targets_m)).query(spread(drones_m))[1]]
        aligned_m.append(_rms(Move.between(drones_m, own_m)(drones_m) - own_m))
    return {
        "Formed": f"{formed} of {seeds}",
        "Tripods as surveyed, rms": f"{_rms(tripods_m):.2f} m",
        "Shape once aligned, rms, in the worst run": f"{max(aligned_m, default=np.nan):.2f} m",
    }


def _rms(errors_m) -> float:
    return float(np.mean(np.abs(errors_m) ** 2) ** 0.5)


@click.command()
@click.option("--area", type=click.Path(exists=True, path_type=Path), default=PARK)
@click.option("--drones", "fleets", type=int, multiple=True, default=(12, 60))
@click.option("--seeds", type=int, default=5)
def main(area: Path, fleets: tuple[int, ...], seeds: int) -> None:
    print_table("Survey", {f"{n} drones": measure(area, n, seeds) for n in fleets})


if __name__ == "__main__":
    main()
