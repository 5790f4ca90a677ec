"""What terrain and obstacles do to a plan, in figures."""

import numpy as np

from hexswarm.formats.plan import Plan
from hexswarm.geometry.envelope import PLACING_M


def climbs_s(plan: Plan) -> float:
    """For the drone that the ground and the obstacles send up and down the most."""
    if plan.ground is None or not plan.keyframes:
        return 0.0
    true_m = plan.routes_m()
    lifts_m = true_m[..., 2] - plan.surface.levelled(true_m)[..., 2]
    return (
        float(np.abs(np.diff(lifts_m, axis=0)).sum(axis=0).max()) / plan.envelope.aircraft.climb_mps
    )


def ground_rows(plan: Plan) -> list[tuple[str, str]]:
    if plan.ground is None:
        return []
    targets_m, words = plan.all_targets_m(), []
    if (elevation_m := plan.frame.elevation_m) is not None:
        grounds_m = plan.surface.grounds_m(targets_m)
        words.append(
            f"{elevation_m:.0f} m high at the launch site, and {grounds_m.min():+z.0f} to "
            f"{grounds_m.max():+z.0f} m from that under the targets"
        )
    raised_m = plan.surface.clearances_m(targets_m) - plan.surface.levelled(targets_m)[:, 2]
    raised = int((raised_m > PLACING_M).sum())
    words.append(f"obstacles nearby: {len(plan.ground.obstacles)}")
    words += [f"targets raised: {raised}, by up to {raised_m.max():.0f} m"] * bool(raised)
    return [("Ground", "; ".join(words))]
