"""Small swarms on virtual time, for tests to fly and to meddle with."""

import functools

import numpy as np

import hexswarm
from hexswarm.formats.mission_file import mission_of
from hexswarm.wire.operator import Phase
from hexswarm_coordinator.areas.area import CellArea
from hexswarm_sitl.scenario.faults import parse_fault
from hexswarm_sitl.sim.simulation import Simulation


def hexagon(radius):
    span = range(-radius, radius + 1)
    return frozenset((q, r) for q in span for r in span if abs(q + r) <= radius)


@functools.cache
def ring_plan(radius=1, spares=2, spacing_m=16):
    """A hexagon with its middle cell as a hole: 6 targets for a radius of 1, and 18 for 2."""
    area = CellArea("ring", hexagon(radius), hexagon(0))
    verdict = hexswarm.make_plan(area, spacing_m=spacing_m, spares=spares)
    assert verdict.feasible, verdict.reasons
    return verdict.plan


def fly(*faults, plan=None, **options):
    return hexswarm.simulate(plan or ring_plan(), faults=faults, **options)


class Field(Simulation):
    """A swarm that waits for its operator."""

    def __init__(self, *faults, plan=None, settings=None):
        faults = [parse_fault(spec) for spec in faults]
        mission = mission_of(settings or {})
        super().__init__(plan or ring_plan(), mission, faults=faults, auto_launch=False)

    def wait(self, seconds):
        end_s = self.now_s + seconds
        while self.now_s < end_s:
            self.step()

    def until(self, condition, within_s=400):
        end_s = self.now_s + within_s
        while not condition():
            assert self.now_s < end_s, f"it did not happen; the log is {self.log}"
            self.step()

    def reach(self, phase):
        self.until(lambda: self.coordinator.summary().phase is phase)

    def launch(self):
        self.wait(10)
        assert self.coordinator.command("launch") == []
        return self

    def under_way(self, progress=0.3):
        self.launch().reach(Phase.FLYING)
        self.until(lambda: self.coordinator.summary().progress > progress)
        return self

    def finish(self):
        self.until(lambda: self.referee.ending)
        return self.result().summary

    @property
    def log(self):
        return [event.text for event in self.coordinator.overview().events if self.coordinator]

    @property
    def heights_m(self):
        return self.fleet.positions_m[:, 2]

    @property
    def fastest_mps(self):
        return np.linalg.norm(self.fleet.velocities_mps, axis=1).max()

    def flying(self):
        return [int(row) + 1 for row in np.flatnonzero(self.heights_m > 1)]
