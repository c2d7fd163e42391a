"""A broker inside this process, on loopback, for machines that have none. It needs amqtt."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from amqtt.broker import Broker
from amqtt.contexts import BrokerConfig, ListenerConfig, ListenerType
from amqtt.mqtt.protocol.broker_handler import BrokerProtocolHandler
from amqtt.session import Session

from bus.address import Address

_LOOPBACK = "127.0.0.1"
_SHUTDOWN_TIMEOUT_S = 1.0


class _Reader(asyncio.StreamReader):
    """Shows the end of a connection only after amqtt has taken what came before it."""

    def set_exception(self, exc: object) -> None:
        self.feed_eof()  # A reset would discard what has arrived and is not yet read.

    async def readexactly(self, n: int) -> bytes:
        try:
            return await super().readexactly(n)
        except asyncio.IncompleteReadError:
            await asyncio.sleep(0)  # amqtt has made a task for each packet, and would cancel them.
            raise


class _Broker(Broker):  # type: ignore[misc]
    """Passes on all that a client has published before it acts on that client's leaving."""

    async def _client_message_loop(self, session: Session, handler: BrokerProtocolHandler) -> None:
        next_message, disconnection = handler.mqtt_deliver_next_message, handler.wait_disconnect
        drained = asyncio.Event()

        async def next_message_or_drained() -> object:
            if session.delivered_message_queue.empty():
                drained.set()
            message = await next_message()
            drained.clear()
            return message

        async def disconnection_once_drained() -> object:
            packet = await disconnection()
            while not (drained.is_set() and session.delivered_message_queue.empty()):
                drained.clear()
                await drained.wait()
            return packet

        handler.mqtt_deliver_next_message = next_message_or_drained
        handler.wait_disconnect = disconnection_once_drained
        await super()._client_message_loop(session, handler)


@asynccontextmanager
async def embedded_broker(port: int = 0) -> AsyncIterator[Address]:
    """Serve on the running event loop; by default on a port that the system picks."""
    for name in ("amqtt", "transitions"):  # both log a client's ordinary leaving as a fault
        logging.getLogger(name).setLevel(logging.CRITICAL)
    # The listening socket is ours, since amqtt does not tell which port it was given.
    broker = _Broker(
        BrokerConfig(
            listeners={"default": ListenerConfig(type=ListenerType.EXTERNAL)},
            plugins={"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
        )
    )
    clients: dict[asyncio.Task[None], asyncio.StreamWriter] = {}

    def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        task = asyncio.create_task(broker.stream_connected(reader, writer, "default"))
        clients[task] = writer
        task.add_done_callback(lambda _: clients.pop(task).close())

    await broker.start()
    server = await asyncio.get_running_loop().create_server(
        lambda: asyncio.StreamReaderProtocol(_Reader(), accept), _LOOPBACK, port
    )
    try:
        yield Address(_LOOPBACK, server.sockets[0].getsockname()[1])
    finally:
        server.close()
        for writer in clients.values():
            writer.close()
        if clients:
            await asyncio.wait(list(clients), timeout=_SHUTDOWN_TIMEOUT_S)
        await broker.shutdown()
