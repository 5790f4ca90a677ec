import asyncio
import time

import aiomqtt
import pytest

from hexswarm.formats.mission import SimSettings
from hexswarm.runtime.realtime import Clock
from hexswarm.wire import topics
from hexswarm.wire.codec import Codec
from hexswarm.wire.operator import Command
from hexswarm.wire.reports import Gone
from hexswarm_sitl.live.relay import Relay
from hexswarm_sitl.world.wifi import Wifi
from live_rig import Party, nats

LAND = Command(1, 1, 1, "land")
CODEC = Codec("swarm")


def status(nonce):
    return Command(1, 1, nonce, "status")


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    with nats(tmp_path_factory.mktemp("bus")) as url:
        yield url


def raw_client(url):
    return aiomqtt.Client("127.0.0.1", int(url.rpartition(":")[2]))


async def test_a_restart_loses_no_subscription_and_delivers_nothing_old(tmp_path, port):
    url = f"mqtt://127.0.0.1:{port}"
    async with Party(url) as operator, Party(url, "drone-1", [topics.COMMAND]) as drone:
        await drone.until(lambda: drone.error)  # they may start before the broker
        with nats(tmp_path, port):
            await drone.hear_from(operator, status(1))
        await operator.until(lambda: not operator.connected)
        operator.publish([Command(1, 1, 2, "launch")])
        with nats(tmp_path, port):
            await drone.hear_from(operator, LAND)
    assert {command.verb for command in drone.heard} == {"status", "land"}


async def test_subscriptions_follow_the_topics(url):
    async with Party(url) as sender, Party(url, "drone-1", [topics.gone(2)]) as drone:
        await drone.hear_from(sender, Gone(2, 1))
        drone.subscribe(frozenset([topics.gone(3)]))
        await drone.hear_from(sender, Gone(3, 1))
        await drone.hear_from(drone, Gone(3, 2))  # behind its own UNSUBSCRIBE
        sender.publish([Gone(2, 9)])
        await drone.hear_from(sender, Gone(3, 3))
    assert Gone(2, 9) not in drone.heard


async def test_retained_and_malformed_messages_are_counted_and_dropped(tmp_path):
    topic = CODEC.prefix + topics.COMMAND
    with nats(tmp_path) as url:
        async with raw_client(url) as raw:
            await raw.publish(topic, CODEC.encode(LAND), qos=1, retain=True)
            async with Party(url, "drone-1", [topics.COMMAND]) as drone:
                await drone.until(drone.newly_dropped)
                await raw.publish(topic, b"\xc1 junk")
                await drone.until(drone.newly_dropped)
                await drone.hear_from(drone, status(1))
    assert set(drone.heard) == {status(1)}


async def test_messages_carry_their_time_of_arrival(url):
    async with Party(url, topics=[topics.COMMAND]) as party, Party(url, topics=["#"]) as witness:
        await party.hear_from(party, status(1))
        await witness.hear_from(party, LAND)
        await asyncio.sleep(1)
        read_s = party.clock()
        await party.until(lambda: LAND in party.heard)
    assert party.times_s[party.heard.index(LAND)] < read_s


async def test_a_flood_that_nobody_reads_costs_the_oldest_messages(url):
    async with Party(url, topics=[topics.COMMAND]) as party, raw_client(url) as raw:
        await party.hear_from(party, status(1))
        await raw.publish(CODEC.prefix + topics.COMMAND, CODEC.encode(status(2)))
        for _ in range(9):
            await raw.publish(CODEC.prefix + topics.COMMAND, bytes(1 << 20), qos=1)
        await raw.publish(CODEC.prefix + topics.COMMAND, CODEC.encode(LAND))
        async with asyncio.timeout(60):
            while not party.newly_dropped():  # noqa: ASYNC110
                await asyncio.sleep(0.02)
        await party.until(lambda: LAND in party.heard)
    assert status(2) not in party.heard


async def test_an_agent_that_stops_says_that_it_is_gone(url):
    async with Party(url, topics=[topics.gone("+")]) as coordinator:
        async with Party(url, "drone-4", will=Gone(4, 7)) as drone:
            await coordinator.hear_from(drone, Gone(4, 1))
        await coordinator.until(lambda: Gone(4, 7) in coordinator.heard)
    assert coordinator.heard[-1] == Gone(4, 7)


async def test_a_broker_that_hangs_up_is_tried_again_without_waiting_for_an_answer():
    server = await asyncio.start_server(lambda _, writer: writer.close(), "127.0.0.1", 0)
    async with server, Party(f"mqtt://127.0.0.1:{server.sockets[0].getsockname()[1]}") as party:
        await party.until(lambda: party.error)
    assert "timed out" not in party.error


async def test_the_relay_loses_delays_counts_and_mutes(url):
    sender, settings = Party(url), SimSettings(bus_loss=0.3, bus_delay_s=0.5)
    overheard = []
    relay = Relay(
        sender.broker, settings, Wifi(0, 1), 0, Clock(), lambda *message: overheard.append(message)
    )
    way = await relay.admit()
    async with sender, Party(way.url, "drone-1", [topics.COMMAND]) as drone:
        await drone.hear_from(sender, LAND)
        sender.publish(map(status, range(400)))
        await drone.hear_from(sender, status(400))
        settled_s = time.monotonic() + 1.5
        await drone.until(lambda: time.monotonic() > settled_s)
        nonces = [c.nonce for c in drone.heard if c.verb == "status" and c.nonce < 400]
        assert 240 < len(nonces) < 320
        assert nonces != sorted(nonces)
        assert way.received == len(drone.heard)

        relay.mute(way, True)
        drone.publish([Gone(1, 1)])
        await asyncio.sleep(0.5)
        relay.mute(way, False)
        drone.publish([Gone(1, 2)])
        await drone.until(lambda: overheard)
    relay.close()
    payload = CODEC.encode(Gone(1, 2))
    assert overheard == [(CODEC.prefix + topics.gone(1), payload)]
    assert (relay.messages, relay.bytes) == (1, len(payload))
