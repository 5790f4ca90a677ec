"""The MQTT connection, made again whenever it fails.

Everything is QoS 0 and nothing is retained or kept for later: each message is repeated for as long
as it matters, and an old one could only mislead.
"""

import asyncio
import contextlib
import logging
import socket
import ssl
import threading
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any, Self

import aiomqtt
from aiomqtt.exceptions import MqttConnectError

from hexswarm.errors import InputError
from hexswarm.runtime.broker import PASSWORD_VARIABLE, Broker
from hexswarm.runtime.realtime import Clock, cancel
from hexswarm.wire.codec import Codec, Message

log = logging.getLogger(__name__)

_RETRY_S = 0.4
_KEEPALIVE_S = 3
"""The client pings up to 1 s late, and a broker allows half as long again: 2 would be too few."""
_ANSWER_S = 3.0
_FAREWELL_S = 0.2
_MOST_MESSAGES = 20_000
_MOST_BYTES = 8 << 20
_NOT_YET_VALID = 9
_NO_CHECK_TIME = 0x200000
"""OpenSSL's numbers, for which `ssl` has no names."""

_client_log = logging.Logger("aiomqtt", logging.CRITICAL)  # its failures reach us as exceptions


class _Inbox:
    """Bounded, and the oldest go first. One thread may fill it while another empties it."""

    def __init__(self) -> None:
        self.overflowed = 0
        self._entries: deque[tuple[aiomqtt.Message, float]] = deque()
        self._bytes = 0
        self._lock = threading.Lock()

    def put(self, packet: aiomqtt.Message, at_s: float) -> None:
        with self._lock:
            self._entries.append((packet, at_s))
            self._bytes += len(packet.payload)
            while len(self._entries) > _MOST_MESSAGES or self._bytes > _MOST_BYTES:
                self._bytes -= len(self._entries.popleft()[0].payload)
                self.overflowed += 1

    def take(self) -> Iterable[tuple[aiomqtt.Message, float]]:
        with self._lock:
            entries, self._entries, self._bytes = self._entries, deque(), 0
        return entries


class _Client(aiomqtt.Client):
    def _on_disconnect(self, *details: Any, **named: Any) -> None:
        """aiomqtt would wait out its timeout for a broker that has hung up before its answer."""
        if not self._connected.done():
            self._connected.set_exception(aiomqtt.MqttError("it hung up without an answer"))
            self._connected.exception()  # or asyncio prints it, if nobody was waiting
        super()._on_disconnect(*details, **named)


class Bus:
    """A context manager. Its owner calls `arrivals` and `publish` once a tick; neither waits."""

    def __init__(
        self,
        broker: Broker,
        mission_name: str,
        boot: int,
        clock: Clock,
        will: Message | None = None,
    ) -> None:
        self.broker = broker
        self.connected = False
        self.error = ""
        """Why it is not connected, once it has tried."""
        self._codec, self._clock, self._will = Codec(mission_name), clock, will
        # With the nonce, a second agent of one id is heard and named, and evicts nobody.
        self._client_id = f"{broker.user}-{boot:08x}"
        self._topics: frozenset[str] = frozenset()
        self._inbox = _Inbox()
        self._outbox: deque[Message] = deque(maxlen=_MOST_MESSAGES)
        self._has_mail, self._has_topics = asyncio.Event(), asyncio.Event()
        self._was_connected = False
        self._failure: Exception | None = None
        self._counted = 0

    async def __aenter__(self) -> Self:
        self._keeper = asyncio.create_task(self._keep_connected())
        return self

    async def __aexit__(self, *_: object) -> None:
        await cancel([self._keeper])

    def subscribe(self, topics: frozenset[str]) -> None:
        """To these alone, now and after every reconnect."""
        if topics != self._topics:
            self._topics = topics
            self._has_topics.set()

    def publish(self, messages: Iterable[Message]) -> None:
        """Without a connection they are dropped."""
        if self.connected:
            self._outbox.extend(messages)
            if self._outbox:
                self._has_mail.set()

    def check(self) -> None:
        """Raises if it has given up, which it does when a broker refuses it from the start."""
        if self._failure:
            raise self._failure

    def arrivals(self) -> Iterator[tuple[Message, float]]:
        """What has come since the last call, and when. It calls `check` first."""
        self.check()
        for packet, at_s in self._inbox.take():
            topic = packet.topic.value.removeprefix(self._codec.prefix)
            if packet.retain:
                self._codec.dropped["retained"] += 1
            elif message := self._codec.decode(topic, packet.payload):
                yield message, at_s

    def newly_dropped(self) -> int:
        """Retained, malformed, foreign and overflowing messages since the last call."""
        before, self._counted = self._counted, self._codec.dropped.total() + self._inbox.overflowed
        return self._counted - before

    async def _keep_connected(self) -> None:
        try:
            while True:
                try:
                    await self._connect()
                except aiomqtt.MqttError as error:
                    self._note(error)
                await asyncio.sleep(_RETRY_S / self._clock.speedup)
        except Exception as error:  # for the owner, who would otherwise wait for ever
            self._failure = error

    async def _connect(self) -> None:
        """One connection, to its end."""
        client = self._client()
        try:
            await client.__aenter__()
            if self.error:
                log.info("Connected to the broker at %s.", self.broker)
            self.connected, self._was_connected, self.error = True, True, ""
            await self._converse(client)
        finally:
            self.connected = False
            self._outbox.clear()
            await _hang_up(client)

    async def _converse(self, client: aiomqtt.Client) -> None:
        jobs = self._send(client), self._follow_topics(client), _until_lost(client)
        tasks = [asyncio.create_task(job) for job in jobs]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        except asyncio.CancelledError:
            if self._will:  # a broker keeps quiet about a client that says goodbye
                client.timeout = _FAREWELL_S
                with contextlib.suppress(aiomqtt.MqttError):
                    await client.publish(*self._packed(self._will))
            raise
        finally:
            await cancel(tasks)

    async def _send(self, client: aiomqtt.Client) -> None:
        while await self._has_mail.wait():
            self._has_mail.clear()
            while self._outbox:
                await client.publish(*self._packed(self._outbox.popleft()))

    async def _follow_topics(self, client: aiomqtt.Client) -> None:
        prefix, held = self._codec.prefix, frozenset[str]()
        while True:
            self._has_topics.clear()
            wanted = self._topics
            if new := wanted - held:
                await client.subscribe([(prefix + topic, 0) for topic in new])
            if old := held - wanted:
                await client.unsubscribe([prefix + topic for topic in old])
            held = wanted
            await self._has_topics.wait()

    def _packed(self, message: Message) -> tuple[str, bytes]:
        return self._codec.prefix + message.topic, self._codec.encode(message)

    def _client(self) -> aiomqtt.Client:
        broker, inbox, clock = self.broker, self._inbox, self._clock

        class Intake(asyncio.Queue[aiomqtt.Message]):
            """Stamps each message as it is read, and spares it a task of its own."""

            def put_nowait(self, item: aiomqtt.Message) -> None:
                inbox.put(item, clock())

        return _Client(
            broker.host,
            broker.port,
            username=broker.user,
            password=broker.password,
            identifier=self._client_id,
            tls_context=broker.tls,
            will=aiomqtt.Will(*self._packed(self._will)) if self._will else None,
            clean_session=True,
            keepalive=_KEEPALIVE_S,
            timeout=_ANSWER_S,
            queue_type=Intake,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            logger=_client_log,
        )

    def _note(self, error: aiomqtt.MqttError) -> None:
        """A refusal at the start is the user's to fix. In flight, nothing ends the trying."""
        broker, cause, refused = self.broker, error.__context__, True
        if isinstance(cause, ssl.SSLCertVerificationError) and broker.tls:
            words = f"its certificate is not trusted (bus.ca_file): {cause.verify_message}"
            if cause.verify_code == _NOT_YET_VALID:
                # A companion computer may boot in 1970. The signature and the name still count.
                broker.tls.verify_flags |= _NO_CHECK_TIME
                words, refused = "this clock is behind, so certificates' dates are ignored", False
        elif isinstance(error, MqttConnectError) and error.rc != "Server unavailable":
            given = "with that password" if broker.password else "without a password"
            words = (
                f"it refuses user {broker.user} {given} ({PASSWORD_VARIABLE}, bus.password_file)"
            )
        else:
            words = "the connection is lost" if error.__cause__ else str(error)
            refused = False
        if refused and not self._was_connected:
            raise InputError(f"the broker at {broker}: {words}") from None
        if words != self.error:
            log.warning("No bus at %s: %s.", broker, words)
        self.error = words


async def _until_lost(client: aiomqtt.Client) -> None:
    """The client's own queue stays empty, so this only raises when the connection ends."""
    await anext(client.messages)


async def _hang_up(client: aiomqtt.Client) -> None:
    """Also after a failed start, which would leave its socket open."""
    client.timeout = _FAREWELL_S
    with contextlib.suppress(aiomqtt.MqttError, TimeoutError):
        await client.__aexit__(None, None, None)
        async with asyncio.timeout(_FAREWELL_S):
            await _until_lost(client)  # collects its last error, which asyncio would print
