"""What a route must heed, besides the other drones."""

from dataclasses import dataclass

from hexswarm.formats.plan import Plan
from hexswarm.geometry.chain import Chain, chain
from hexswarm.geometry.lattice import Floats
from hexswarm.geometry.surface import Surface
from hexswarm.verify.fence import WORLD, barred_ground
from hexswarm_coordinator.flow.barred import Barred
from hexswarm_coordinator.flow.volume import Volume


@dataclass(frozen=True)
class Airspace:
    """The heights of drones are levels of `surface`, and those of seeds are true."""

    plan: Plan
    seeds_m: Floats
    in_flight: bool = False
    """Then the autopilots have their hard fence, and routes keep to the room inside it."""

    @property
    def surface(self) -> Surface:
        return self.plan.surface

    def barred(self) -> Barred:
        plan, barred = self.plan, barred_ground(self.plan.whole_fence)
        if self.in_flight and plan.frame.geographic:
            barred = barred.union(WORLD.difference(Volume(plan, plan.envelope).room))
        return Barred(barred)

    def chain(self, points_m: Floats, until_m: Floats | None = None, exact: bool = False) -> Chain:
        known = points_m, self.seeds_m, self.plan.range_m
        return chain(*known, until_m=until_m, exact=exact, surface=self.surface)
