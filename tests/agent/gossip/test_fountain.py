from hypothesis import given
from hypothesis import strategies as st

from hexswarm_agent.gossip.fountain import BLOCK_BYTES, Bucket, piece
from hexswarm_agent.gossip.tally import GONE, Tally


@given(st.binary(min_size=1, max_size=900), st.integers(0, 60_000), st.integers(1, 7))
def test_any_pieces_will_do_and_few_more_than_there_are_blocks(message, first, stride):
    bucket, seeds = Bucket(len(message)), range(first, first + 60 * stride, stride)
    results = (bucket.add(seed, piece(message, seed)) for seed in seeds)
    count, result = next((n, result) for n, result in enumerate(results, 1) if result)
    assert result == message
    assert count <= len(message) / BLOCK_BYTES + 14


def test_a_digest_never_makes_a_drone_further_on_or_heard_later_than_it_was():
    members = range(1, 20)
    sender, receiver = Tally(1, 3, members, 0.0), Tally(2, 3, members, 0.0)
    sender.epochs |= {drone: 1001 * drone for drone in members}
    sender.heard_s |= {drone: 50 - 0.7 * drone for drone in members}
    digests = [sender.digest(50.0, 50_000) for _ in members]
    for late_s in (0.2, 30.0):  # the second time as a recording
        for digest in digests:
            receiver.hear(digest, 50 + late_s, int(1000 * (50 + late_s)))
    assert all(0 <= sender.epochs[d] - receiver.epochs[d] < 4 for d in members)
    assert all(-1e-6 <= sender.heard_s[d] - receiver.heard_s[d] <= 1 for d in members)


def test_half_of_a_swarm_is_no_quorum_until_one_of_the_others_is_down():
    tally = Tally(1, 1, range(1, 7), 0.0)
    tally.heard_s |= dict.fromkeys([1, 2, 3], 10.0)
    assert not tally.has_quorum(5.0)
    tally.epochs[6] = GONE
    assert tally.has_quorum(5.0)
