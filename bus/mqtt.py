"""The MQTT transport: one connection, kept by a background task."""

import asyncio
import math
import secrets
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple, Self

import aiomqtt

from bus.address import Address
from bus.codec import Packet, Tap
from bus.credentials import tls_context
from bus.errors import BusError, LinkLostError
from bus.inbox import Inbox
from bus.mqtt_client import Client, explain
from bus.timeouts import running_timeout

OUTGOING_PACKETS = 10_000
ANSWER_TIMEOUT_S = 5.0
_BATCH_BYTES = 1 << 15
_BATCH_PACKETS = 20  # paho holds back any more of QoS 1, and those of QoS 0 would overtake them.
_FLUSH_TIMEOUT_S = 2.0
_KEEPALIVE_S = 20
_LOCKSTEP_KEEPALIVE_S = 1200  # Hosted brokers tend to allow no more, and some refuse 0, for none.
_FIRST_RETRY_S = 0.2
_LONGEST_RETRY_S = 5.0


class Timeouts(NamedTuple):
    """How long the broker may take to let a client in, to take a batch, and to take the last ones.

    The broker, for its part, drops a client that is silent for 1.5 times `keepalive_s`.
    """

    connect_s: float
    publish_s: float
    flush_s: float
    keepalive_s: int


def lockstep_timeouts(*, supervised: bool = False) -> Timeouts:
    """Lockstep times whole cycles, and not packets. A supervisor does the timing for its child."""
    if supervised:
        return Timeouts(math.inf, math.inf, math.inf, _LOCKSTEP_KEEPALIVE_S)
    return Timeouts(ANSWER_TIMEOUT_S, math.inf, _FLUSH_TIMEOUT_S, _LOCKSTEP_KEEPALIVE_S)


class Connection:
    """Use with `async with`, which raises `BusError` unless the first connection succeeds.

    With `on_outage`, a lost connection is reported there and made again, and what is sent
    meanwhile is dropped: a late command is worse than none. Without it, `fail` is given a
    `LinkLostError`. The broker sends `will` if the connection ends without a goodbye.
    """

    def __init__(
        self,
        address: Address,
        filters: Sequence[str],
        deliver: Tap,
        fail: Callable[[BaseException], None],
        on_outage: Callable[[str], None] | None = None,
        will: Packet | None = None,
        timeouts: Timeouts | None = None,
    ) -> None:
        self.address = address
        self.times_connected = 0
        self._filters = filters
        self._deliver = deliver
        self._fail = fail
        self._on_outage = on_outage
        self._will = will
        self._chosen_timeouts = timeouts
        self._tls = tls_context(address.credentials) if address.tls else None
        # The same on each attempt, so that it replaces a half-dead connection and its will; and
        # not to be guessed, since whoever uses it throws this client off.
        self._identifier = f"onboard{secrets.token_hex(8)}"
        self._outgoing: deque[Packet] = deque(maxlen=OUTGOING_PACKETS)
        self._connected = False
        self._settled = asyncio.Event()
        self._writable = asyncio.Event()
        self._flushed = asyncio.Event()
        self._flushed.set()

    @property
    def _timeouts(self) -> Timeouts:
        return self._chosen_timeouts or Timeouts(
            ANSWER_TIMEOUT_S, ANSWER_TIMEOUT_S, _FLUSH_TIMEOUT_S, _KEEPALIVE_S
        )

    async def __aenter__(self) -> Self:
        self._task = asyncio.create_task(self._keep_connected())
        self._task.add_done_callback(self._ended)
        try:
            await self._settled.wait()
        except asyncio.CancelledError:
            await self._stop()
            raise
        if self._task.done():
            self._task.result()
        return self

    async def __aexit__(self, *_: object) -> None:
        try:
            with suppress(TimeoutError):
                async with running_timeout(self._timeouts.flush_s):
                    await self._flushed.wait()
        finally:
            await self._stop()

    def send(self, packets: Iterable[Packet]) -> None:
        if self._connected:
            self._outgoing.extend(packets)
            self._flushed.clear()
            self._writable.set()

    def _ended(self, task: asyncio.Task[None]) -> None:
        self._settled.set()
        self._flushed.set()
        if not task.cancelled() and (error := task.exception()):
            self._fail(error)

    async def _stop(self) -> None:
        # aiomqtt can swallow a cancellation that meets the answer it was waiting for.
        while not self._task.done():
            self._task.cancel()
            await asyncio.wait([self._task], timeout=_FLUSH_TIMEOUT_S)
        with suppress(asyncio.CancelledError, BusError):
            self._task.result()

    async def _keep_connected(self) -> None:
        cause = await self._connect_and_serve()
        if not self._connected:
            raise BusError(f"cannot use the broker at {self.address}: {cause}")
        retry_s = _FIRST_RETRY_S
        while True:
            if self._connected:
                self._forget_outgoing()
                if self._on_outage is None:
                    raise LinkLostError(f"lost the broker at {self.address}")
                self._on_outage(f"lost the broker at {self.address}; trying again")
                retry_s = _FIRST_RETRY_S
            await asyncio.sleep(retry_s)
            retry_s = min(2 * retry_s, _LONGEST_RETRY_S)
            await self._connect_and_serve()

    def _forget_outgoing(self) -> None:
        self._connected = False
        self._outgoing.clear()
        self._flushed.set()

    async def _connect_and_serve(self) -> str:
        """Serve one connection until it fails, and return the cause."""
        timeout_s, keepalive_s = self._timeouts.connect_s, self._timeouts.keepalive_s
        address, identifier = self.address, self._identifier
        client = Client(
            address, self._tls, identifier, self._will, timeout_s, keepalive_s, self._take
        )
        try:
            async with client, asyncio.TaskGroup() as tasks:
                await client.subscribe([(topic_filter, 1) for topic_filter in self._filters])
                self._connected = True
                self._settled.set()
                self.times_connected += 1
                if self.times_connected > 1 and self._on_outage:
                    self._on_outage(f"connected to the broker at {self.address} again")
                tasks.create_task(self._write(client))
                await anext(client.messages)
        except* (aiomqtt.MqttError, OSError) as errors:
            cause = explain(errors.exceptions[0], address, timeout_s)
        finally:
            client.abandon()
        return cause

    def _take(self, packet: Packet) -> None:
        # amqtt hands a new client the retained messages of others' subscriptions.
        if not packet.retain or any(map(aiomqtt.Topic(packet.topic).matches, self._filters)):
            self._deliver(packet)

    async def _write(self, client: Client) -> None:
        while True:
            await self._writable.wait()
            self._writable.clear()
            while self._outgoing:
                async with running_timeout(self._timeouts.publish_s):
                    await client.send(self._next_batch())
            self._flushed.set()

    def _next_batch(self) -> list[Packet]:
        batch: list[Packet] = []
        size_bytes = 0
        while self._outgoing and size_bytes < _BATCH_BYTES and len(batch) < _BATCH_PACKETS:
            batch.append(self._outgoing.popleft())
            size_bytes += len(batch[-1].payload)
        return batch


class MqttTransport(Connection):
    """A connection that keeps whatever arrives, unjudged, in one lane."""

    def __init__(
        self,
        address: Address,
        filters: Sequence[str],
        on_outage: Callable[[str], None] | None = None,
    ) -> None:
        self._inbox: Inbox[Packet] = Inbox()
        super().__init__(address, filters, self._keep, self._inbox.fail, on_outage)

    async def receive(self, timeout_s: float | None) -> list[Packet]:
        """Everything that has arrived, as soon as there is any; nothing after `timeout_s`."""
        return await self._inbox.take(timeout_s)

    def _keep(self, packet: Packet) -> None:
        self._inbox.put("", packet, len(packet.payload))
