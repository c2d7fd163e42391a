"""A broker inside this process, on loopback, for machines that have none. It needs amqtt."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from amqtt.broker import Broker
from amqtt.contexts import BrokerConfig, ListenerConfig, ListenerType

from bus.address import Address

_LOOPBACK = "127.0.0.1"
_PARTING_S = 1.0


@asynccontextmanager
async def embedded_broker(port: int = 0) -> AsyncIterator[Address]:
    """Serve on the running event loop; by default on a port that the system picks."""
    for name in ("amqtt", "transitions"):  # both log a client's ordinary leaving as a fault
        logging.getLogger(name).setLevel(logging.CRITICAL)
    # The listening socket is ours, since amqtt does not tell which port it was given.
    broker = Broker(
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
    server = await asyncio.start_server(accept, _LOOPBACK, port)
    try:
        yield Address(_LOOPBACK, server.sockets[0].getsockname()[1])
    finally:
        server.close()
        for writer in clients.values():
            writer.close()
        if clients:
            await asyncio.wait(list(clients), timeout=_PARTING_S)
        await broker.shutdown()
