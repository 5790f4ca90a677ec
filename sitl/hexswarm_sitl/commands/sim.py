"""`hexswarm sim`."""

from pathlib import Path

import click

from hexswarm.commands.options import mission_options
from hexswarm.formats.mission import Mission
from hexswarm_sitl.commands.shared import feasible_plan, finish, run_folder, run_options
from hexswarm_sitl.scenario.faults import Fault


@click.command("sim")
@mission_options
@run_options
def command(
    mission: Mission,
    seed: int,
    faults: list[Fault],
    round_trip: bool,
    out: Path | None,
    as_json: bool,
) -> None:
    """Fly a mission on virtual time.

    INPUT is an area, a mission (TOML) or a plan (JSON).
    """
    from hexswarm.formats.calibration import CALIBRATION_NAME
    from hexswarm_coordinator.calibration.keeping import keep
    from hexswarm_sitl.commands.progress import mission_progress
    from hexswarm_sitl.commands.reporting import recording
    from hexswarm_sitl.sim.shards import cores
    from hexswarm_sitl.sim.simulation import Simulation

    plan = feasible_plan(mission, as_json)
    simulation = Simulation(
        plan, mission, seed=seed, faults=faults, round_trip=round_trip, cores=cores()
    )
    folder = run_folder(out)
    with mission_progress() as show, recording(simulation, folder) as record:

        def watch(_: Simulation) -> None:
            record()
            show(simulation.now_s, simulation.referee.summary)

        run = simulation.run(watch)
    if simulation.coordinator and (calibration := simulation.coordinator.overview().calibration):
        keep(calibration, mission.radio, folder / CALIBRATION_NAME)
    finish(run, folder, as_json)
