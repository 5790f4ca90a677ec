"""`hexswarm.simulate`."""

from collections.abc import Iterable, Mapping

from hexswarm.errors import InputError
from hexswarm.formats.mission_file import mission_of
from hexswarm.formats.plan import Plan
from hexswarm.verify import verify_plan
from hexswarm_sitl.judges.result import Run
from hexswarm_sitl.scenario.faults import parse_fault
from hexswarm_sitl.sim.simulation import Simulation


def simulate(
    plan: Plan,
    *,
    seed: int = 0,
    faults: Iterable[str] = (),
    round_trip: bool = False,
    settings: Mapping[str, object] | None = None,
) -> Run:
    """Flies a plan on virtual time. Faults are as for `--fault`, and settings as for `--set`."""
    if wrong := verify_plan(plan):
        raise InputError(f"the plan is not valid: {'; '.join(wrong)}")
    for key in settings or {}:
        if not key.startswith(
            ("sim.", "safety.", "autopilot.", "radio.", "plan.hold_s", "plan.swap_s")
        ):
            raise InputError(
                f"{key}: a finished plan takes only sim, safety, autopilot and radio, and a stay"
            )
    parsed = [parse_fault(spec) for spec in faults]
    mission = mission_of(settings or {})
    return Simulation(plan, mission, seed=seed, faults=parsed, round_trip=round_trip).run()
