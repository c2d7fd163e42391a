"""Waiting on a condition. The limit only ends a test that would hang; nothing is timed."""

import asyncio
import time
from collections.abc import Callable, Coroutine
from typing import Any, TypeVar

from bus.link import Link
from bus.messages import Message
from bus.mqtt import MqttTransport

PATIENCE_S = 120.0

_Result = TypeVar("_Result")


def run(work: Coroutine[Any, Any, _Result]) -> _Result:
    return asyncio.run(asyncio.wait_for(work, PATIENCE_S))


def wait_until(condition: Callable[[], object]) -> None:
    deadline_s = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline_s, "the condition never came true"
        time.sleep(0.02)


async def until(condition: Callable[[], object]) -> None:
    while not condition():
        await asyncio.sleep(0.005)


async def receive(source: Link | MqttTransport, count: int) -> list[Any]:
    """At least `count` messages or packets."""
    arrived: list[Any] = []
    while len(arrived) < count:
        arrived += await source.receive(None)
    return arrived


async def receive_through(link: Link, last_type: type[Message]) -> list[Message]:
    """Everything until a message of this type has come."""
    arrived: list[Message] = []
    while not any(isinstance(message, last_type) for message in arrived):
        arrived += await link.receive(None)
    return arrived
