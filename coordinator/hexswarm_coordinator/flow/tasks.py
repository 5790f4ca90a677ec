"""Turns keyframes into each drone's own task: its route, its anchors and its waits."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from hexswarm.formats.plan import Plan
from hexswarm.geometry.envelope import Envelope
from hexswarm.geometry.grants import LEG_EPOCHS, UNLIMITED, Tether
from hexswarm.geometry.lattice import Floats, Ints, Point3
from hexswarm.wire.orders import FlowTask, Stage
from hexswarm_coordinator.flow import stages as cutting
from hexswarm_coordinator.flow.airspace import Airspace
from hexswarm_coordinator.flow.anchors import TETHERED, choose_anchors, nearest_neighbours
from hexswarm_coordinator.flow.waits import collision_waits, cordon_waits

_STAGES = 8
_TETHER_RANGE, _TETHER_SLACK = 0.98, 0.9


def flow_tasks(
    plan: Plan,
    drones: Sequence[int],
    keyframes_m: Floats,
    seeds_m: Floats,
    cordoned: Mapping[int, Sequence[Point3]],
    envelope: Envelope,
) -> dict[int, FlowTask]:
    """`drones` names the rows of the keyframes. `cordoned` has the path of each lost drone."""
    routes_m = [list(map(tuple, route)) for route in keyframes_m.transpose(1, 0, 2).tolist()]
    stages = cutting.cut_stages(keyframes_m, Airspace(plan, seeds_m), _STAGES, lenient=True)
    slack_m = _TETHER_SLACK * plan.range_m
    anchors = [choose_anchors(stage, seeds_m, plan.range_m, slack_m) for stage in stages]
    tasks = [FlowTask(route_m, [], [], [], []) for route_m in routes_m]

    listened_to = anchors if len(seeds_m) else list(map(nearest_neighbours, stages))
    for stage, rows in zip(stages, listened_to, strict=True):
        levels = stage.chain.levels.tolist()
        for task, row, level in zip(tasks, rows.tolist(), levels, strict=False):
            task.stages.append(Stage(stage.last_epoch, [drones[a] for a in row if a >= 0], level))
    for row, wait in collision_waits(keyframes_m, drones, envelope):
        tasks[row].waits.append(wait)
    for lost, path_m in cordoned.items():
        for row, wait in cordon_waits(keyframes_m, lost, path_m, envelope.cordon_m):
            tasks[row].cordons.append(wait)

    places_m = np.array([(stage.start_m, stage.end_m) for stage in stages])
    lifts_m = places_m[..., 2] - plan.surface.levelled(places_m)[..., 2]
    firsts, whole_m = [stage.first_epoch for stage in stages], plan.range_m * _TETHER_RANGE
    for row, anchor, first, last in _tethered_spans(stages, anchors):
        range_m = whole_m
        if plan.ground:  # a tether knows only levels, so it allows for the ground between the two
            span_m = lifts_m[bisect_left(firsts, first) : bisect_left(firsts, last)]
            step_m = min(
                np.abs(span_m[..., row] - span_m[..., anchor]).max(), whole_m / math.sqrt(2)
            )
            range_m = math.sqrt(whole_m**2 - step_m**2)
        for own, peer in ((row, anchor), (anchor, row)):
            tether = Tether(drones[peer], first, last, routes_m[peer], range_m, own == anchor)
            if _can_bind(tether, routes_m[own]):
                tasks[own].tethers.append(tether)
    return dict(zip(drones, tasks, strict=True))


def _tethered_spans(
    stages: Sequence[cutting.Stage], anchors: Sequence[Ints]
) -> Iterator[tuple[int, int, int, int]]:
    """A row, its anchor's row, and the first and last epoch of an unbroken time as its anchor."""
    since: dict[tuple[int, int], int] = {}
    for stage, rows in zip(stages, anchors, strict=True):
        tethered = enumerate(rows[:, :TETHERED].tolist())
        pairs = [(row, anchor) for row, chosen in tethered for anchor in chosen if anchor >= 0]
        going_on = {pair: since.pop(pair, stage.first_epoch) for pair in pairs}
        yield from ((*pair, first, stage.first_epoch) for pair, first in since.items())
        since = going_on
    yield from ((*pair, first, stages[-1].last_epoch) for pair, first in since.items())


def _can_bind(tether: Tether, route_m: Sequence[Point3]) -> bool:
    """Whether the two could get out of range at all. The worst case is at the ends of legs."""
    last = tether.last_epoch
    epochs = [*range(0, last, LEG_EPOCHS), tether.first_epoch, last - 100, last]
    return any(tether.limit(route_m, max(epoch, 0)) < UNLIMITED for epoch in epochs)
