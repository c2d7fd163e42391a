"""The MQTT transport and the typed link, against brokers that the tests start."""

import random
from contextlib import AsyncExitStack

import pytest

from bus import mqtt
from bus.codec import Encoder, Packet
from bus.errors import BusError, LinkLostError
from bus.link import open_link
from bus.mqtt import MqttTransport
from tests.support.brokers import embedded_in_thread, no_broker, running_broker
from tests.support.fakes import status, telecommand, wheel_speed
from tests.support.waiting import receive, run, until

on_both_brokers = pytest.mark.parametrize("start_broker", [running_broker, embedded_in_thread])


@on_both_brokers
def test_a_link_hears_only_live_well_formed_messages_of_its_own(start_broker):
    async def scene(address):
        encode = Encoder("sat").encode
        async with MqttTransport(address, ["#"]) as other:
            other.send([encode(telecommand("old"))._replace(retain=True)])
            await receive(other, 1)
            async with open_link(address, "sat", ["telecommand"]) as link:
                other.send([Encoder("sat2").encode(telecommand("theirs")), encode(wheel_speed())])
                other.send([Packet("sat/telecommand/flight", b"\xc1", 1)])
                other.send([encode(telecommand("new"))])
                return await receive(link, 1), link.decoder.dropped

    with start_broker() as address:
        messages, dropped = run(scene(address))
    assert ([message.command_id for message in messages], dropped) == (["new"], 1)


@on_both_brokers
def test_what_is_sent_just_before_leaving_is_retained_for_subscribers_alone(start_broker):
    async def scene(address):
        async with MqttTransport(address, ["#"]) as everything:
            for spacecraft in ("other", "sat"):
                async with open_link(address, spacecraft, ["sensor"]) as link:
                    link.send([status()])
            await receive(everything, 2)
            async with MqttTransport(address, ["sat/status/+"]) as late:
                return await receive(late, 1)

    with start_broker() as address:
        assert {(p.topic, p.retain) for p in run(scene(address))} == {("sat/status/flight", True)}


@on_both_brokers
def test_a_burst_that_is_sent_just_before_leaving_arrives_whole_and_in_order(start_broker):
    burst = [Packet("burst", b"%1000d" % number) for number in range(80)]

    async def scene(address):
        async with MqttTransport(address, ["burst"]) as listener:
            async with MqttTransport(address, ["other"]) as sender:
                sender.send(burst)
            return await receive(listener, len(burst))

    with start_broker() as address:
        assert [p.payload for p in run(scene(address))] == [p.payload for p in burst]


@on_both_brokers
def test_packets_of_either_qos_and_any_size_keep_their_order(start_broker):
    rng = random.Random(1)
    sizes = rng.choices([4, 50_000, 900_000], [200, 10, 1], k=400)
    burst = [Packet("burst", rng.randbytes(size), int(rng.random() < 0.8)) for size in sizes]

    async def scene(address):
        async with (
            MqttTransport(address, ["burst"]) as listener,
            MqttTransport(address, ["other"]) as sender,
        ):
            sender.send(burst)
            return await receive(listener, len(burst))

    with start_broker() as address:
        arrived = run(scene(address))
    # A broker may let QoS 0 overtake, and amqtt delivers everything at the subscription's QoS.
    for qos in (0, 1):
        sent = [p.payload for p in burst if p.qos == qos]
        assert [p.payload for p in arrived if p.payload in sent] == sent


@pytest.mark.parametrize(
    ("listening", "cause"), [(False, "nothing is listening"), (True, "no answer")]
)
def test_a_broker_that_is_absent_or_mute_is_named(listening, cause, monkeypatch):
    async def connect(address):
        async with MqttTransport(address, ["#"], on_outage=print):
            pass

    monkeypatch.setattr(mqtt, "ANSWER_TIMEOUT_S", 0.2)
    with no_broker(listening=listening) as address, pytest.raises(BusError) as refusal:
        run(connect(address))
    assert f"{address}: {cause}" in str(refusal.value)


def test_after_a_restart_of_the_broker_a_service_is_back_and_a_run_is_lost():
    async def scene():
        notices = []
        async with AsyncExitStack() as stack:
            with running_broker() as address:
                service = MqttTransport(address, ["echo"], notices.append)
                await stack.enter_async_context(service)
                lockstep = await stack.enter_async_context(MqttTransport(address, ["echo"]))
            with pytest.raises(LinkLostError, match="lost the broker"):
                await lockstep.receive(None)
            await until(lambda: notices)
            service.send([Packet("echo", b"stale", 1)])
            with running_broker(address.port):
                await until(lambda: len(notices) == 2)
                service.send([Packet("echo", b"fresh", 1)])
                return await receive(service, 1)

    assert [packet.payload for packet in run(scene())] == [b"fresh"]
