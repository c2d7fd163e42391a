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

import pytest

from bus.address import Address
from bus.provisioning import BrokerPlan, provision
from tests.support.waiting import PATIENCE_S

LOOPBACK = "127.0.0.1"
_MOSQUITTO = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")

needs_mosquitto = pytest.mark.skipif(not _MOSQUITTO, reason="Mosquitto is not installed")


def running_broker(port: int = 0) -> AbstractContextManager[Address]:
    """Mosquitto if it is installed, and else the embedded broker. Port 0 means a free one."""
    return _open_mosquitto(port) if _MOSQUITTO else embedded_in_thread(port)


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


def free_port() -> int:
    with no_broker() as free:
        return free.port


def guard_broker(folder: Path, **choices: object) -> Address:
    """Write credentials for a broker with TLS. `mosquitto(folder / "broker")` starts it."""
    plan = BrokerPlan(LOOPBACK, free_port(), folder / "broker", **choices)
    provision(folder, plan)
    return Address(LOOPBACK, plan.port, plan.tls)


@contextmanager
def mosquitto(folder: Path) -> Iterator[subprocess.Popen]:
    """Mosquitto on the `mosquitto.conf` in this folder. It ends by SIGKILL."""
    command = [_MOSQUITTO, "-c", folder / "mosquitto.conf"]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as process:
        drain = threading.Thread(target=process.stderr.read)  # A full pipe would stall it.
        try:
            assert any(b" running" in line for line in process.stderr), "no Mosquitto"
            drain.start()
            yield process
        finally:
            process.kill()
            if drain.ident:
                drain.join()


@contextmanager
def _open_mosquitto(port: int) -> Iterator[Address]:
    port = port or free_port()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "mosquitto.conf").write_text(
            f"listener {port} {LOOPBACK}\nallow_anonymous true\nset_tcp_nodelay true\n"
        )
        with mosquitto(Path(folder)):
            yield Address(LOOPBACK, port)
