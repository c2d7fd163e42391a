"""The MQTT transport: one connection, kept by a background task, between two bounded queues."""

import asyncio
import logging
import math
import socket
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Self

import aiomqtt

from bus.address import Address
from bus.codec import Packet
from bus.errors import BusError, LinkLostError

QUEUE_PACKETS = 10_000
ANSWER_TIMEOUT_S = 5.0
_KEEPALIVE_S = 20
_FLUSH_TIMEOUT_S = 2.0
_FIRST_RETRY_S = 0.2
_LONGEST_RETRY_S = 5.0

# aiomqtt logs what it also raises.
_SILENT = logging.Logger(__name__, logging.CRITICAL)


class MqttTransport:
    """Use with `async with`, which raises `BusError` unless the first connection succeeds.

    With `on_outage`, a lost connection is reported there and made again, and what is sent
    meanwhile is dropped: a late command is worse than none. Without it, `receive` raises
    `LinkLostError`. A full queue drops its oldest packet.
    """

    def __init__(
        self,
        address: Address,
        filters: Sequence[str],
        on_outage: Callable[[str], None] | None = None,
    ) -> None:
        self.address = address
        self._filters = filters
        self._on_outage = on_outage
        self._incoming: deque[Packet] = deque(maxlen=QUEUE_PACKETS)
        self._outgoing: deque[Packet] = deque(maxlen=QUEUE_PACKETS)
        self._connected = asyncio.Event()
        self._readable = asyncio.Event()
        self._writable = asyncio.Event()
        self._flushed = asyncio.Event()
        self._flushed.set()

    async def __aenter__(self) -> Self:
        self._keeper = asyncio.create_task(self._keep_connected())
        self._keeper.add_done_callback(lambda _: self._readable.set())
        try:
            await self._readable.wait()
        except asyncio.CancelledError:
            await self._stop()
            raise
        if self._keeper.done():
            self._keeper.result()
        return self

    async def __aexit__(self, *_: object) -> None:
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(_FLUSH_TIMEOUT_S):
                    await self._flushed.wait()
        finally:
            await self._stop()

    def send(self, packets: Iterable[Packet]) -> None:
        if self._connected.is_set():
            self._outgoing.extend(packets)
            self._flushed.clear()
            self._writable.set()

    async def receive(self, timeout_s: float | None) -> list[Packet]:
        """Everything that has arrived, as soon as there is any; nothing after `timeout_s`."""
        with suppress(TimeoutError):
            async with asyncio.timeout(timeout_s):
                while not self._incoming and not self._keeper.done():
                    self._readable.clear()
                    await self._readable.wait()
        if not self._incoming and self._keeper.done():
            self._keeper.result()
        packets = list(self._incoming)
        self._incoming.clear()
        return packets

    async def _stop(self) -> None:
        # aiomqtt can swallow a cancellation that meets the answer it was waiting for.
        while not self._keeper.done():
            self._keeper.cancel()
            await asyncio.wait([self._keeper], timeout=_FLUSH_TIMEOUT_S)
        with suppress(asyncio.CancelledError, BusError):
            self._keeper.result()

    async def _keep_connected(self) -> None:
        cause = await self._connect_and_serve(again=False)
        if not self._connected.is_set():
            self._forget_outgoing()
            raise BusError(f"cannot use the broker at {self.address}: {cause}")
        retry_s = _FIRST_RETRY_S
        while True:
            if self._connected.is_set():
                self._forget_outgoing()
                if self._on_outage is None:
                    raise LinkLostError(f"lost the broker at {self.address}")
                self._on_outage(f"lost the broker at {self.address}; trying again")
                retry_s = _FIRST_RETRY_S
            await asyncio.sleep(retry_s)
            retry_s = min(2 * retry_s, _LONGEST_RETRY_S)
            await self._connect_and_serve(again=True)

    def _forget_outgoing(self) -> None:
        self._connected.clear()
        self._outgoing.clear()
        self._flushed.set()

    async def _connect_and_serve(self, *, again: bool) -> str:
        """Serve one connection until it fails, and return the cause."""
        client = aiomqtt.Client(
            self.address.host,
            self.address.port,
            logger=_SILENT,
            timeout=ANSWER_TIMEOUT_S,
            keepalive=_KEEPALIVE_S,
            max_queued_incoming_messages=QUEUE_PACKETS,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        try:
            async with client, asyncio.TaskGroup() as tasks:
                await client.subscribe([(topic_filter, 1) for topic_filter in self._filters])
                self._connected.set()
                self._readable.set()
                if again and self._on_outage:
                    self._on_outage(f"connected to the broker at {self.address} again")
                tasks.create_task(self._read(client))
                tasks.create_task(self._write(client))
        except* (aiomqtt.MqttError, TimeoutError) as errors:
            cause = str(errors.exceptions[0])
        if "timed out" in cause:
            return f"no answer in {ANSWER_TIMEOUT_S:g} s; is it an MQTT broker?"
        if "Connection refused" in cause:
            return "nothing is listening there; start one, such as mosquitto"
        return cause

    async def _read(self, client: aiomqtt.Client) -> None:
        async for message in client.messages:
            # amqtt hands a new client the retained messages of others' subscriptions.
            if message.retain and not any(map(message.topic.matches, self._filters)):
                continue
            packet = Packet(message.topic.value, message.payload, message.qos, bool(message.retain))
            self._incoming.append(packet)
            self._readable.set()

    async def _write(self, client: aiomqtt.Client) -> None:
        while True:
            await self._writable.wait()
            self._writable.clear()
            while self._outgoing:
                packet = self._outgoing.popleft()
                # With a time-out of its own, publish() would swallow cancellation.
                async with asyncio.timeout(ANSWER_TIMEOUT_S):
                    await client.publish(*packet, timeout=math.inf)
            self._flushed.set()
