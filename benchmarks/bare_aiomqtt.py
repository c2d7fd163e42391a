"""The lockstep's peer: both ends of a recorded exchange, on aiomqtt alone.

Each end publishes a cycle's packets together, which is faster than awaiting each, and counts what
comes back. Nothing is encoded, decoded, checked or computed.
"""

import asyncio
import socket
import time
from collections.abc import Sequence

import aiomqtt

from benchmarks.exchange import Exchange
from benchmarks.processes import LOOPBACK
from bus.codec import Packet
from bus.topics import DEVICES_HEAR, FLIGHT_HEARS, kind_filter

_READY = "bare/ready"


def _client(port: int) -> aiomqtt.Client:
    options = [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)]
    client = aiomqtt.Client(LOOPBACK, port, socket_options=options)
    client.pending_calls_threshold = 1000  # above which it spends time on warnings
    return client


async def _publish(client: aiomqtt.Client, packets: Sequence[Packet]) -> None:
    await asyncio.gather(*(client.publish(*packet) for packet in packets))


async def _await_count(client: aiomqtt.Client, count: int) -> None:
    for _ in range(count):
        await anext(client.messages)


def _count(packets: Sequence[Packet], hears: Sequence[str]) -> int:
    return sum(packet.topic.split("/")[1] in hears for packet in packets)


async def drive(port: int, exchange: Exchange) -> list[float]:
    """Be the devices, and return the time at the end of each cycle."""
    counts = [_count(asked + answered, DEVICES_HEAR) for asked, answered in exchange.cycles]
    async with _client(port) as client:
        await client.subscribe([(kind_filter(exchange.spacecraft, k), 1) for k in DEVICES_HEAR])
        await client.subscribe(_READY)
        await _await_count(client, 1)
        ends_s = []
        for (asked, _), count in zip(exchange.cycles, counts, strict=True):
            await _publish(client, asked)
            await _await_count(client, count)
            ends_s.append(time.perf_counter())
    return ends_s


async def answer(port: int, exchange: Exchange) -> None:
    """Be the flight service."""
    counts = [_count(asked, FLIGHT_HEARS) for asked, _ in exchange.cycles]
    async with _client(port) as client:
        await client.subscribe([(kind_filter(exchange.spacecraft, k), 1) for k in FLIGHT_HEARS])
        await client.publish(_READY, b"yes", retain=True)
        for (_, answered), count in zip(exchange.cycles, counts, strict=True):
            await _await_count(client, count)
            await _publish(client, answered)
