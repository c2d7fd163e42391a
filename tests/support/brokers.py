"""Brokers that a test starts for itself, on loopback."""

import asyncio
import shutil
import socket
import subprocess
import tempfile
import threading
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from bus.address import Address
from tests.support.waiting import PATIENCE_S

LOOPBACK = "127.0.0.1"
_MOSQUITTO = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")


def running_broker(port: int = 0) -> AbstractContextManager[Address]:
    """Mosquitto if it is installed, and else the embedded broker. Port 0 means a free one."""
    return _mosquitto(_MOSQUITTO, port) if _MOSQUITTO else embedded_in_thread(port)


@contextmanager
def no_broker(*, listening: bool = False) -> Iterator[Address]:
    """A port held by the test, which refuses connections, or takes them and never answers."""
    with socket.socket() as holder:
        holder.bind((LOOPBACK, 0))
        if listening:
            holder.listen()
        yield Address(*holder.getsockname())


@contextmanager
def embedded_in_thread(port: int = 0) -> Iterator[Address]:
    from bus.embedded import embedded_broker

    started: Future[Address] = Future()
    stop = threading.Event()

    async def serve() -> None:
        async with embedded_broker(port) as address:
            started.set_result(address)
            await asyncio.to_thread(stop.wait)

    with ThreadPoolExecutor(1) as pool:
        serving = pool.submit(asyncio.run, serve())
        try:
            yield started.result(PATIENCE_S)
        finally:
            stop.set()
            serving.result(PATIENCE_S)


@contextmanager
def _mosquitto(program: str, port: int) -> Iterator[Address]:
    if not port:
        with no_broker() as free:
            port = free.port
    with tempfile.TemporaryDirectory() as folder:
        settings = Path(folder, "mosquitto.conf")
        settings.write_text(
            f"listener {port} {LOOPBACK}\nallow_anonymous true\nset_tcp_nodelay true\n"
        )
        with subprocess.Popen([program, "-c", settings], stderr=subprocess.PIPE) as process:
            try:
                assert any(b"running" in line for line in process.stderr), "no Mosquitto"
                yield Address(LOOPBACK, port)
            finally:
                process.kill()
