"""A process that is slow or stopped for a while is waited for, and one that has gone is not."""

import asyncio
import gc
import socket
import time
from contextlib import AsyncExitStack

import pytest
from paho.mqtt import client as paho_client
from paho.mqtt import publish

from bus import mqtt, mqtt_client
from bus.codec import Packet
from bus.embedded import embedded_broker
from bus.mqtt import Connection, MqttTransport, Timeouts
from bus.mqtt_client import Client
from bus.timeouts import running_timeout
from tests.support.brokers import running_broker
from tests.support.waiting import receive, run, until


def test_a_time_out_expires_but_not_while_the_loop_is_blocked_or_the_peer_is_stopped():
    async def scene():
        async with running_timeout(0.02):
            time.sleep(0.1)
            await asyncio.sleep(0.001)
        async with running_timeout(0.001, lambda: False):
            await asyncio.sleep(0.3)
        with pytest.raises(TimeoutError):
            async with running_timeout(0.02):
                await asyncio.Event().wait()

    run(scene())


def test_a_connection_outlasts_a_loop_that_is_blocked_at_every_turn(monkeypatch):
    """The broker shares the loop, so each answer is late by the wall clock."""
    monkeypatch.setattr(mqtt, "ANSWER_TIMEOUT_S", 0.02)
    burst = [Packet("burst", b"%d" % number, 1) for number in range(5)]

    async def block():
        while True:
            time.sleep(0.005)
            await asyncio.sleep(0)

    async def scene():
        async with embedded_broker() as address:
            patient = mqtt.lockstep_timeouts(supervised=True)
            heard = []
            async with Connection(address, ["burst"], heard.append, print, timeouts=patient):
                blocker = asyncio.create_task(block())
                async with MqttTransport(address, ["other"]) as sender:
                    sender.send(burst)
                    await until(lambda: len(heard) == 5 or sender._task.done())
                    assert not sender._task.done()
                blocker.cancel()
            return [packet.payload for packet in heard]

    assert run(scene()) == [packet.payload for packet in burst]


def test_a_stall_between_a_ping_and_its_answer_does_not_end_the_connection(monkeypatch):
    monkeypatch.setattr(mqtt_client, "_KEEPALIVE_CHECK_S", 0.3)
    send_ping, stalls = paho_client.Client._send_pingreq, []

    def ping_and_stall(paho):
        if not stalls:
            asyncio.get_running_loop().call_soon(lambda: stalls.append(time.sleep(1.1)))
        else:
            stalls.append(None)
        return send_ping(paho)

    monkeypatch.setattr(paho_client.Client, "_send_pingreq", ping_and_stall)

    async def scene():
        failures, timeouts = [], Timeouts(60, 60, 60, keepalive_s=1)
        async with (
            embedded_broker() as address,
            Connection(address, ["#"], print, failures.append, timeouts=timeouts),
        ):
            await until(lambda: len(stalls) > 1 or failures)
        return failures

    assert run(scene()) == []


def test_a_client_that_is_cut_off_has_its_last_packets_passed_on_before_its_will():
    burst = [Packet("gone", b"%d" % number) for number in range(50)]
    will = Packet("gone", b"will")

    async def scene():
        async with embedded_broker() as address, MqttTransport(address, ["gone"]) as listener:
            client = Client(address, None, "leaver", will, 60, 60, print)
            await client.__aenter__()
            await client.subscribe("other")
            await client.send(burst)
            client._client.socket().shutdown(socket.SHUT_RDWR)
            heard = []
            while will.payload not in heard:
                heard += [packet.payload for packet in await receive(listener, 1)]
            client.abandon()
            return heard

    assert run(scene()) == [packet.payload for packet in [*burst, will]]


def test_a_broker_that_stops_with_packets_unacknowledged_leaves_no_traceback():
    async def scene():
        errors, notices, heard = [], [], []
        asyncio.get_running_loop().set_exception_handler(lambda _, context: errors.append(context))
        async with AsyncExitStack() as stack:
            with running_broker() as address:
                client = Connection(address, ["#"], heard.append, errors.append, notices.append)
                await stack.enter_async_context(client)
                # This blocks the loop, so the client reads the packet and the end in one turn.
                publish.single("news", b"last", 1, hostname=address.host, port=address.port)
                time.sleep(0.1)
            await until(lambda: notices)
        gc.collect()
        return errors

    assert run(scene()) == []
