"""Checks a plan by its own geometry, and takes nothing on the planner's word."""

from hexswarm.formats.plan import Plan
from hexswarm.verify.add_subtract import add_subtract_faults
from hexswarm.verify.fence import breaches
from hexswarm.verify.flow import flow_faults
from hexswarm.verify.form import form_faults
from hexswarm.verify.ground import ground_faults

__all__ = ["verify_plan"]


def verify_plan(plan: Plan) -> list[str]:
    """What is wrong with the plan. Nothing, if it is valid."""
    if faults := form_faults(plan):
        return faults
    faults = flow_faults(plan) if plan.strategy == "flow" else add_subtract_faults(plan)
    faults = faults or ground_faults(plan)
    return faults + [str(breach) for breach in breaches(plan)]
