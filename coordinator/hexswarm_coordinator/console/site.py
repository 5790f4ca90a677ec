"""What a map shows of a plan. The console and the report share it."""

from msgspec import Struct

from hexswarm.formats.plan import Fence, Plan, Polygon, Shape
from hexswarm.geometry.lattice import Point2, Point3
from hexswarm_coordinator.groundwork.scenery import Scenery, scenery_of
from hexswarm_coordinator.groundwork.viewpoint import spectator_m


class Site(Struct, frozen=True, kw_only=True):
    """In the lattice frame."""

    name: str
    spacing_m: float
    altitude_m: float
    separation_m: float
    rotation_deg: float
    geographic: bool
    outline: list[Polygon]
    fence: Fence | None
    seeds: dict[int, Point2]
    pads: list[Point2]
    targets: list[Point2]
    """Of the first shape."""
    shapes: list[Shape]
    """A flat plan has one."""
    spectator_m: Point3
    scenery: Scenery | None = None


def site_of(plan: Plan) -> Site:
    shapes = plan.shapes or [Shape(list(map(tuple, plan.targets_m().tolist())))]
    return Site(
        name=plan.name,
        spacing_m=plan.spacing_m,
        altitude_m=plan.altitude_m,
        separation_m=plan.separation_m,
        rotation_deg=plan.frame.rotation_deg,
        geographic=plan.frame.geographic,
        outline=plan.outline,
        fence=plan.fence,
        seeds={seed: at_m[:2] for seed, at_m in zip(plan.seed_ids, plan.seeds, strict=True)},
        pads=plan.pads,
        targets=[(x, y) for x, y, _ in shapes[0].points],
        shapes=shapes,
        spectator_m=spectator_m(plan),
        scenery=scenery_of(plan),
    )
