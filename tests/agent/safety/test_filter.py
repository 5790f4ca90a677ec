"""The safety filter, without a plan or a flight. Aircraft here are points that lag."""

import cmath
import math

import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from hexswarm.formats.plan import Fence
from hexswarm.geometry.dynamics import TICK_S
from hexswarm.geometry.envelope import Envelope
from hexswarm.wire.reports import Beacon, Rule
from hexswarm_agent.gossip.peers import Peer, Peers
from hexswarm_agent.guidance.motion import STILL, Shaper
from hexswarm_agent.localization.estimate import Estimate, Trust
from hexswarm_agent.safety.filter import Filter
from hexswarm_agent.safety.geofence import Geofence
from hexswarm_agent.safety.traffic import Contact, Earshot, Traffic

ENVELOPE = Envelope()
quick = settings(max_examples=60, derandomize=True, deadline=None)
bearings = st.floats(0, math.tau)
speeds = st.floats(-8, 8)
velocities = st.tuples(speeds, speeds, st.floats(-1.5, 2.5))
contacts = st.builds(
    Contact,
    st.complex_numbers(max_magnitude=15),
    st.floats(-8, 8),
    st.complex_numbers(max_magnitude=8),
    st.floats(-2, 2),
    st.floats(0, 5),
    st.sampled_from([-1, -0.5, 0.5]),
    st.booleans(),
)


class Point:
    """It wishes for one level velocity, and for its first height."""

    def __init__(self, drone, place_m, wish_mps=0j, envelope=ENVELOPE, geofence=None):
        self.drone, self.wish_mps, self.trust = drone, wish_mps, Trust.SOUND
        self.position_m = place_m.real, place_m.imag, 15.0
        self.velocity_mps, self.peers = (wish_mps.real, wish_mps.imag, 0.0), Peers()
        self.traffic = Traffic(drone, envelope, self.peers)
        self.filter, self.shaper = Filter(envelope, geofence), Shaper(envelope.aircraft)
        self.shaper.velocity_mps = self.velocity_mps

    def hear(self, other, now_s, unsteered=False):
        beacon = Beacon(
            other.drone, 0, 1, 0, 0, other.position_m, other.velocity_mps, True, 1, False
        )
        self.peers.keep(Peer(replace(beacon, unsteered=unsteered), now_s))

    def steer(self, now_s, ranges_m=None):
        own = Estimate(now_s, self.position_m, self.velocity_mps, self.trust)
        near = self.traffic.contacts(own, ranges_m or {}, Earshot(self.peers))
        wish_mps = self.wish_mps.real, self.wish_mps.imag, min(max(15 - self.position_m[2], -1), 1)
        allowed_mps, self.rule = self.filter.allow(wish_mps, own, near)
        self.velocity_mps, _ = self.shaper.step(allowed_mps, self.velocity_mps)

    def move(self):
        moves = zip(self.position_m, self.velocity_mps, strict=True)
        self.position_m = tuple(at + rate * TICK_S for at, rate in moves)


def ticks(seconds):
    return (tick * TICK_S for tick in range(round(seconds / TICK_S)))


@quick
@given(
    velocities, velocities, st.floats(0, 30), st.sampled_from(Trust), st.lists(contacts, max_size=6)
)
def test_whatever_it_is_given_the_result_can_be_flown(wish, velocity, height_m, trust, near):
    own = Estimate(0.0, (0.0, 0.0, height_m), velocity, trust)
    (vx, vy, vz), rule = Filter(ENVELOPE, None).allow(wish, own, near)
    assert math.hypot(vx, vy) <= max(math.hypot(*wish[:2]), ENVELOPE.drift_mps) + 1e-9
    assert -1.5 <= vz <= 2.5
    assert (rule is Rule.NONE) == ((vx, vy, vz) == wish)
    assert height_m > 1 or vz >= min(wish[2], 0), "no rule pushes it into the ground"
    assert Filter(ENVELOPE, None).allow(wish, own, near, in_touch=False) == (STILL, Rule.STILL)


@quick
@given(bearings, st.floats(2, 8), st.floats(3.6, 10))
def test_a_pass_that_a_plan_allows_is_left_alone(bearing, speed_mps, clearance_m):
    line = cmath.rect(1, bearing)
    mover, parked = Point(1, -30 * line, speed_mps * line), Point(2, clearance_m * line * 1j)
    for now_s in ticks(15):
        for one, other in (mover, parked), (parked, mover):
            one.hear(other, now_s)
            one.steer(now_s)
            assert one.rule is Rule.NONE
        mover.move()


@quick
@given(bearings, st.floats(0.5, 8), st.floats(0, 8), st.floats(-2, 2), st.sampled_from([2, 4]))
def test_two_that_wish_to_meet_keep_the_separation(bearing, first_mps, second_mps, miss_m, apart_m):
    envelope, second = Envelope(apart_m), cmath.rect(second_mps, bearing)
    pair = (
        Point(1, -8 * first_mps + 0j, first_mps + 0j, envelope),
        Point(2, miss_m * 1j - 8 * second, second, envelope),
    )
    if math.dist(*(one.position_m for one in pair)) < envelope.spacing_m:
        return
    for now_s in ticks(16):
        for one, other in pair, pair[::-1]:
            one.hear(other, now_s)
        for one in pair:
            one.steer(now_s)
            one.move()
        assert math.dist(*(one.position_m for one in pair)) > apart_m


@quick
@given(bearings, st.floats(0.2, 3), st.floats(-0.3, 0.3))
def test_an_aircraft_without_its_agent_is_avoided_by_its_range_alone(bearing, drift_mps, aim):
    own, dead = Point(1, 0j), Point(2, cmath.rect(ENVELOPE.spacing_m, bearing))
    for now_s in ticks(11):
        if now_s < 2:
            own.hear(dead, now_s)
        else:  # its autopilot takes a moment to throw it
            carried = cmath.rect(-drift_mps * min(now_s - 2, 1), bearing + aim)
            dead.velocity_mps = carried.real, carried.imag, 0.0
        own.steer(now_s, {2: (range_m := math.dist(own.position_m, dead.position_m))})
        own.move()
        dead.move()
        assert range_m > ENVELOPE.separation_m


@quick
@given(bearings, st.floats(0, 0.4))
def test_one_that_is_neither_heard_nor_ranged_is_avoided_by_its_last_word(bearing, drift_mps):
    own, dead = Point(1, 0j), Point(2, cmath.rect(5, bearing))
    own.hear(dead, 0.0)
    dead.velocity_mps = (-drift_mps * math.cos(bearing), -drift_mps * math.sin(bearing), 0.0)
    for now_s in ticks(ENVELOPE.aircraft.abandoned_s):
        own.steer(now_s)
        own.move()
        dead.move()
        assert math.dist(own.position_m, dead.position_m) > ENVELOPE.separation_m


@pytest.mark.parametrize("short", [1, 2, 3])
def test_up_to_three_short_outliers_move_nobody(short):
    own, other = Point(1, 0j), Point(2, 7 + 0j)
    for tick, now_s in enumerate(ticks(6)):
        own.hear(other, now_s)
        own.steer(now_s, {2: 1.0 if tick % 10 < short else 7.0})
        assert own.rule is Rule.NONE


@pytest.mark.parametrize("trust", [Trust.BLIND, Trust.ADRIFT, Trust.DOUBTED])
def test_one_that_may_have_strayed_ducks_by_one_layer_however_often(trust):
    own = Point(1, 0j)
    for now_s in ticks(30):
        own.trust = Trust.SOUND if now_s % 5 < 0.3 else trust
        own.steer(now_s)
        own.move()
    assert own.position_m[2] == pytest.approx(15 - ENVELOPE.layer_m, abs=1)


@quick
@given(bearings, st.floats(0.5, 8))
def test_no_wish_and_no_dodge_leaves_the_geofence(bearing, speed_mps):
    square = [(-40, -40), (40, -40), (40, 40), (-40, 40)]
    own = Point(1, 0j, cmath.rect(speed_mps, bearing), geofence=Geofence(Fence([[square]])))
    chaser = Point(2, cmath.rect(-30, bearing), cmath.rect(3, bearing))
    for now_s in ticks(30):
        own.hear(chaser, now_s, unsteered=True)
        own.steer(now_s)
        own.move()
        chaser.move()
        assert shapely.contains_xy(shapely.Polygon(square), *own.position_m[:2])
        assert math.dist(own.position_m, chaser.position_m) > ENVELOPE.separation_m
