import math

import msgpack
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from hexswarm.wire import topics
from hexswarm.wire.codec import Codec
from hexswarm.wire.orders import Beat, FlowTask, Order, Part, Stage
from hexswarm.wire.reports import Beacon, DroneState, Status

BEACON = Beacon(7, 99, 1, 1000, 5, (1.5, -2.0, 15.0), (0.5, 0.0, 0.0), True, 2, False)
STATUS = Status(drone=7, boot=1, run=99, version=1, stamp_ms=5, beat=3, state=DroneState.READY)
TASK = FlowTask([(0.0, 0.0, 15.0), (8.0, 0.0, 15.0)], [Stage(10_000, [1, 2], 1)], [], [], [])
PART = Part(7, 1, 99, 1, 5.0, {-1: (0.0, 0.0, 1.5)}, TASK)
MESSAGES = [BEACON, STATUS, PART, Beat(99, 1, 2, 1, Order.GO, lost=frozenset([3]))]


@pytest.mark.parametrize("message", MESSAGES, ids=lambda message: message.topic)
def test_a_message_survives_the_wire(message):
    codec = Codec("park")
    assert codec.decode(message.topic, codec.encode(message)) == message


def test_the_largest_beacon_on_the_bus_fits_in_90_bytes():
    most = (1 << 32) - 1
    beacon = Beacon(5000, most, 60_000, most, 60_000, (0.1,) * 3, (0.1,) * 3, True, 9999, True)
    beacon = replace(beacon, error_m=0.1, hops=255)
    assert len(Codec("a-long-mission-name").encode(beacon)) <= 90


def test_another_missions_message_is_counted_and_dropped():
    codec = Codec("park")
    assert codec.decode(BEACON.topic, Codec("lake").encode(BEACON)) is None
    assert codec.dropped == {"foreign": 1}


def test_another_wire_version_is_counted_and_dropped():
    codec = Codec("park")
    _, *rest = msgpack.unpackb(codec.encode(BEACON))
    assert codec.decode(BEACON.topic, msgpack.packb([2, *rest])) is None
    assert codec.dropped == {"foreign": 1}


def test_a_drone_cannot_speak_for_another_on_its_own_topic():
    codec = Codec("park")
    assert codec.decode(topics.beacon(8), codec.encode(BEACON)) is None


@pytest.mark.parametrize("bad", [math.nan, math.inf, 1e30])
def test_a_position_that_is_no_place_is_malformed(bad):
    codec = Codec("park")
    assert codec.decode(BEACON.topic, codec.encode(replace(BEACON, position_m=(bad, 0, 0)))) is None
    assert codec.dropped == {"malformed": 1}


@pytest.mark.parametrize(
    "claim", [b"\xdd\xff\xff\xff\xff", b"\xdf\xff\xff\xff\xff", b"\x91" * 9999]
)
def test_a_payload_cannot_claim_memory_or_stack(claim):
    assert Codec("park").decode(BEACON.topic, claim) is None


@settings(max_examples=300)
@given(st.sampled_from(MESSAGES), st.text(max_size=20), st.binary(max_size=80))
def test_junk_is_counted_and_dropped(message, topic, junk):
    codec = Codec("park")
    assert codec.decode(message.topic, junk) is None
    assert codec.decode(topic, codec.encode(message)) is None
    assert codec.dropped.total() == 2


@settings(max_examples=500)
@given(st.sampled_from(MESSAGES), st.integers(0, 200), st.binary(max_size=3), st.integers(0, 3))
def test_a_damaged_message_is_dropped_or_sound(message, at, patch, cut):
    codec = Codec("park")
    payload = codec.encode(message)
    at %= len(payload)
    decoded = codec.decode(message.topic, payload[:at] + patch + payload[at + cut :])
    assert codec.dropped.total() == (decoded is None)
    assert decoded is None or decoded.topic == message.topic
