"""The service's peer: `python bare_listener.py PORT FILTER...` hears its topics, and does nothing.

It loads numpy, as any flight code in Python would, and says when it is ready as the service does.
"""

import asyncio
import os
import socket
import sys

import aiomqtt
import numpy  # noqa: F401


async def _listen(port: int, filters: list[str]) -> None:
    async with aiomqtt.Client("127.0.0.1", port) as client:
        await client.subscribe([(topic_filter, 1) for topic_filter in filters])
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as supervisor:
            supervisor.sendto(b"READY=1", os.environ["NOTIFY_SOCKET"])
        async for _ in client.messages:
            pass


if __name__ == "__main__":
    asyncio.run(_listen(int(sys.argv[1]), sys.argv[2:]))
