import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from hexswarm.wire.reports import Beacon
from hexswarm_agent.drivers.radio import Scanner
from hexswarm_agent.gossip.by_radio import RadioGossip
from hexswarm_agent.gossip.packet import PACKET_BYTES
from hexswarm_agent.gossip.peers import Peers
from hexswarm_sitl.vehicles.linktrack import encode, encode_data

BEACON = Beacon(7, 0, 3, 0, 12_345, (-812.25, 4.5, 15.0), (8, -1, 0.5), True, 9, False)
BEACON = replace(BEACON, acceleration_mps2=(-2.5, 1), error_m=0.12, hops=4, offset_m=-0.125)


def gossip(drone, secret="secret", now_s=0):
    peers = Peers()
    return RadioGossip(secret, drone, peers, now_s), peers


def test_a_beacon_fits_a_broadcast_frame_and_comes_through_whole():
    (sender, _), (receiver, peers) = gossip(7), gossip(1)
    packet = sender.packet(BEACON, 2.0)
    assert len(packet) <= 48
    assert packet[0] not in (0x52, 0x54)
    assert receiver.hear([(2.01, packet)]) == 0
    assert peers[7].beacon == replace(BEACON, stamp_ms=2000)


def test_a_beacon_with_any_bit_changed_or_under_another_key_is_counted_and_dropped():
    packet, (receiver, peers) = gossip(7)[0].packet(BEACON, 2.0), gossip(1)
    whole = int.from_bytes(packet)
    forged = [(whole ^ 1 << bit).to_bytes(PACKET_BYTES) for bit in range(8 * PACKET_BYTES)]
    forged += [gossip(7, "guess")[0].packet(BEACON, 2.0), packet[:-1], packet + b"!", b""]
    assert receiver.hear((2.0, one) for one in forged) == len(forged)
    assert not peers
    assert not receiver.works(2.0)


def test_a_replay_is_dropped_even_by_an_agent_that_has_just_started():
    sender, (receiver, _) = gossip(7)[0], gossip(1)
    recorded = sender.packet(BEACON, 2.0)
    assert receiver.hear([(2.0, recorded), (2.1, recorded)]) == 1

    newcomer, peers = gossip(2, now_s=5000)
    assert newcomer.hear([(5000.1, receiver.packet(replace(BEACON, drone=1), 60.0))]) == 0
    assert newcomer.hear([(5000.2, recorded)]) == 1
    assert list(peers) == [1]


def test_a_restarted_agent_is_heard_again_and_its_beacons_have_their_true_age():
    (receiver, peers), again = gossip(1), gossip(7, now_s=-40)[0]
    receiver.hear([(90.0, gossip(7)[0].packet(BEACON, 90.0))])
    # The new start's own clock reads 140 s less than the receiver's.
    again.hear([(-40.0, receiver.packet(replace(BEACON, drone=1), 100.0))])
    assert receiver.hear([(102.3, again.packet(BEACON, -38.0))]) == 0
    assert peers[7].sent_s == pytest.approx(102.0, abs=0.002)


@pytest.mark.parametrize("frame", [0, 6])
@given(st.lists(st.integers(1, 3 * PACKET_BYTES), max_size=6), st.integers(1, 90))
def test_packets_come_through_frames_however_writes_and_reads_are_cut(frame, cuts, read_bytes):
    sent = [gossip(7)[0].packet(BEACON, at_s) for at_s in (2, 3, 4)]
    ends = sorted({0, *cuts, 3 * PACKET_BYTES})
    chunks = [b"".join(sent)[i:j] for i, j in zip(ends, ends[1:], strict=False)]  # noqa: RUF007
    stream = b"".join(encode(1, {7: 5}, 1) + encode_data(1, [(7, c)], frame) for c in chunks)
    scanner = Scanner("linktrack", {7: 7})
    for at in range(0, len(stream), read_bytes):
        scanner.receive(stream[at : at + read_bytes], 1.0)
    assert scanner.packets() == [(1.0, packet) for packet in sent]
    assert scanner.scans()[-1].ranges_m == {7: 5}


@pytest.mark.parametrize(
    "frame",
    [
        "55 02 17 00 00 01 00 00 00 00 02  00 07 02 00 68 69  00 09 01 00 21",
        "55 09 20 00 00 01 00 00 00 00 00 00 00 02  00 07 00 00 00 02 00 68 69  00 09 00 00 00 01 00 21",  # noqa: E501
    ],
)
def test_data_frames_written_out_by_the_vendors_layout(frame):
    raw = bytes.fromhex(frame)
    scanner = Scanner("linktrack", {})
    scanner.receive(raw + bytes([sum(raw) % 256]), 3.0)
    assert scanner.packets() == [(3.0, b"hi"), (3.0, b"!")]


def test_a_frame_of_ranges_inside_user_data_is_no_frame():
    stream = encode_data(1, [(9, encode(1, {7: 1.0}, 1, frame=3))])
    scanner = Scanner("linktrack", {7: 7})
    for byte in stream:
        scanner.receive(bytes([byte]), 1.0)
    assert scanner.scans() == []
    assert len(scanner.packets()) == 1


def test_every_range_of_a_tick_is_kept_with_the_time_of_its_own_frame():
    scanner = Scanner("linktrack", {2: 2, 3: 3, 4: 4})
    scanner.receive(encode(1, {2: 5, 3: 6}, 1.0) + encode(1, {3: 7, 4: 8}, 1.1), 50.0)
    first, second = scanner.scans()
    assert (first.at_s, first.ranges_m) == (pytest.approx(49.9), {2: 5})
    assert (second.at_s, second.ranges_m) == (50.0, {3: 7, 4: 8})
