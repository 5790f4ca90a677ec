import math

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from flights import ring_plan
from hexswarm.geometry.dynamics import ARDUCOPTER
from hexswarm.geometry.grants import LEG_EPOCHS, first_within, last_epoch, point_at
from hexswarm_agent.gossip.peers import Peers
from hexswarm_agent.guidance.flow import FlowGuidance
from hexswarm_agent.guidance.motion import STILL
from hexswarm_agent.localization.estimate import Estimate
from hexswarm_coordinator.flow.anchors import TETHERED
from hexswarm_coordinator.flow.routes import assign
from hexswarm_coordinator.flow.tasks import flow_tasks

points = st.tuples(st.integers(-30, 30), st.integers(-30, 30))


@settings(max_examples=300)
@given(points, points, points, points)
def test_first_within_finds_where_a_line_first_touches_a_capsule(start, end, a, b):
    shares = np.linspace(0, 1, 401)
    along = shapely.points(np.add(start, shares[:, None] * np.subtract(end, start)))
    capsule = shapely.Point(a) if a == b else shapely.LineString([a, b])
    share = first_within(start, end, a, b, 3.3)
    before = shares < (2 if share is None else share)
    assert (shapely.distance(along[before], capsule) > 3.3 - 1e-6).all()
    if share is not None:
        touch = shapely.Point(np.add(start, share * np.subtract(end, start)))
        assert touch.distance(capsule) < 3.3 + 1e-6


@pytest.mark.parametrize(("speed_mps", "measured_m"), [(1, 0.67), (2, 1.54), (3, 2.75), (5, 6.47)])
def test_braking_covers_arducopters_measured_stops(speed_mps, measured_m):
    assert ARDUCOPTER.braking_m(speed_mps) >= measured_m
    assert ARDUCOPTER.safe_speed_mps(ARDUCOPTER.room_m(speed_mps)) == pytest.approx(speed_mps)


@settings(max_examples=12)
@given(st.integers(0, 10_000), st.booleans())
def test_no_order_of_moves_or_delay_of_gossip_collides_or_deadlocks(seed, there_and_back):
    plan, rng = ring_plan(radius=2), np.random.default_rng(seed)
    keyframes_m = np.array(plan.keyframes)
    if there_and_back:
        keyframes_m = np.array([*keyframes_m, assign(keyframes_m[-1], keyframes_m[0])])
    drones = list(range(1, len(plan.targets) + 1))
    tasks = flow_tasks(plan, drones, keyframes_m, np.array(plan.seeds), {}, plan.envelope)
    end = last_epoch(tasks[1].route_m)
    epochs, gossiped = dict.fromkeys(drones, 0), dict.fromkeys(drones, 0)
    eagerness = rng.random(len(drones)) ** 2 + 0.05
    for _ in range(20_000):
        for drone, task in tasks.items():
            if rng.random() < eagerness[drone - 1]:
                rules = [*task.waits, *task.tethers]
                limits = [rule.limit(task.route_m, gossiped[rule.peer]) for rule in rules]
                epochs[drone] = max(epochs[drone], min([end, epochs[drone] + 200, *limits]))
            if rng.random() < 0.5:
                gossiped[drone] = epochs[drone]
        places_m = [point_at(task.route_m, epochs[drone]) for drone, task in tasks.items()]
        assert pdist(places_m).min() > plan.separation_m + 1
        if min(epochs.values()) == end:
            break
    assert set(epochs.values()) == {end}


@pytest.mark.parametrize("seed", range(20))
def test_whoever_is_held_up_every_drone_keeps_its_near_anchors_in_range(seed):
    plan, rng = ring_plan(radius=4), np.random.default_rng(seed)
    drones = list(range(1, len(plan.targets) + 1))
    keyframes_m = np.array(plan.keyframes)[:: -1 if seed % 2 else 1]
    tasks = flow_tasks(plan, drones, keyframes_m, np.array(plan.seeds), {}, plan.envelope)
    guides = {
        drone: FlowGuidance(task, plan.speed_mps, 1, Peers(), ARDUCOPTER)
        for drone, task in tasks.items()
    }
    held_at = {rng.choice(drones): int(rng.integers(LEG_EPOCHS // 2)) for _ in range(3)}
    at_rest = Estimate(0, STILL, STILL)
    for _ in range(50):
        for drone, guidance in guides.items():
            route_m, rules = tasks[drone].route_m, [*tasks[drone].waits, *tasks[drone].tethers]
            limits = [rule.limit(route_m, guides[rule.peer].epoch) for rule in rules]
            end = held_at.get(drone, last_epoch(route_m))
            guidance.epoch = max(guidance.epoch, min([end, guidance.epoch + 400, *limits]))
    places_m = {drone: point_at(tasks[drone].route_m, guides[drone].epoch) for drone in drones}
    for drone, guidance in guides.items():
        guidance.look_around(at_rest, [])
        for anchor in guidance.anchors[:TETHERED]:
            assert math.dist(places_m[drone], places_m[anchor]) < plan.range_m
