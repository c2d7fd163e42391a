"""The codec, on messages drawn from the declarations themselves."""

import math
import random

import msgpack
import pytest
from msgspec import inspect

from bus.codec import MAX_PAYLOAD_BYTES, MESSAGE_TYPES, Decoder, Encoder, Packet
from bus.messages import MAX_TARGETS_PER_COMMAND, AddTargets, StarFrame, TargetRequest
from bus.signing import Signer, Verifier
from tests.support.fakes import START_S, status, telecommand, wheel_speed

each_type = pytest.mark.parametrize("message_type", MESSAGE_TYPES, ids=lambda t: t.__name__)
each_telecommand = pytest.mark.parametrize(
    "message_type", [t for t in MESSAGE_TYPES if t.kind == "telecommand"], ids=lambda t: t.__name__
)
KEY = bytes(range(32))


def draw(info, rng):
    """A legal value of a declared type."""
    match info:
        case inspect.StructType():
            fields = {field.name: draw(field.type, rng) for field in info.fields}
            if "pixels" in fields:
                fields |= {"width_px": 16, "height_px": 17, "pixels": rng.randbytes(16 * 17)}
            return info.cls(**fields)
        case inspect.UnionType():
            return draw(rng.choice(info.types), rng)
        case inspect.TupleType():
            return tuple(draw(item, rng) for item in info.item_types)
        case inspect.VarTupleType():
            return tuple(draw(info.item_type, rng) for _ in range(rng.randint(0, 3)))
        case inspect.DictType():
            return {draw(info.key_type, rng): draw(info.value_type, rng) for _ in range(3)}
        case inspect.LiteralType():
            return rng.choice(info.values)
        case inspect.FloatType():
            low = next((x for x in (info.ge, info.gt) if x is not None), -1.0)
            return rng.uniform(low, 1.0 if info.le is None else info.le)
        case inspect.IntType():
            return rng.randint(info.ge or 0, info.le or 2**40)
        case inspect.StrType():
            letters = "az09_" if info.pattern else "a/+#\n\0é衛🛰"
            return "".join(rng.choices(letters, k=rng.randint(1, 20)))
        case inspect.BytesType():
            return rng.randbytes(rng.randint(0, 20))
        case inspect.BoolType():
            return rng.random() < 0.5
        case inspect.NoneType():
            return None
    raise NotImplementedError(info)


def samples(message_type, count):
    rng, info = random.Random(message_type.__name__), inspect.type_info(message_type)
    return [draw(info, rng) for _ in range(count)]


def with_one_float_replaced(value, poison):
    if isinstance(value, float):
        yield poison
    elif isinstance(value, dict):
        for key, item in value.items():
            yield from (value | {key: new} for new in with_one_float_replaced(item, poison))
    elif isinstance(value, list):
        for i, item in enumerate(value):
            for new in with_one_float_replaced(item, poison):
                yield [*value[:i], new, *value[i + 1 :]]


@each_type
def test_a_message_survives_the_round_trip(message_type):
    encoder, decoder = Encoder("sat"), Decoder("sat")
    for message in samples(message_type, 50):
        assert decoder.decode(encoder.encode(message)) == message


@each_type
@pytest.mark.parametrize("poison", [math.nan, math.inf, -math.inf])
def test_no_number_anywhere_may_be_nan_or_infinite(message_type, poison):
    decoder = Decoder("sat")
    for message in samples(message_type, 30):
        packet = Encoder("sat").encode(message)
        for fields in with_one_float_replaced(msgpack.unpackb(packet.payload), poison):
            assert decoder.decode(Packet(packet.topic, msgpack.packb(fields))) is None, fields
    assert decoder.dropped >= 30


@each_telecommand
def test_a_signed_telecommand_is_genuine_once_and_anyone_can_read_it(message_type):
    encoder, verifier = Encoder("sat", Signer(KEY, "sat")), Verifier(KEY, 0)
    for message in samples(message_type, 30):
        packet = encoder.encode(message)
        assert [verifier.verify(*packet[:2]) for _ in range(2)] == ["genuine", "replayed"]
        assert Decoder("sat").decode(packet) == message
        assert msgpack.unpackb(packet.payload)["counter"] == verifier.counter


@each_telecommand
def test_no_change_to_a_signed_telecommand_goes_unseen(message_type):
    rng, verifier = random.Random(2), Verifier(KEY, 0)
    for message in samples(message_type, 3):
        topic, payload, *_ = Encoder("sat", Signer(KEY, "sat")).encode(message)
        for at, byte in enumerate(payload):
            changed = payload[:at] + bytes([byte ^ 1 << rng.randrange(8)]) + payload[at + 1 :]
            for forgery in (changed, payload[:at], payload[at + 1 :]):
                assert verifier.verify(topic, forgery) == "forged"
    assert verifier.counter == 0


def test_whatever_is_accepted_from_spliced_bytes_survives_another_round_trip():
    rng, decoder, accepted = random.Random(3), Decoder("sat"), 0
    for message_type in MESSAGE_TYPES:
        packets = list(map(Encoder("sat").encode, samples(message_type, 20)))
        for _ in range(100):
            head, tail = rng.sample(packets, 2)
            at = rng.randrange(len(head.payload))
            spliced = head.payload[:at] + tail.payload[at - len(head.payload) :]
            if (message := decoder.decode(Packet(head.topic, spliced))) is not None:
                accepted += 1
                assert decoder.decode(Encoder("sat").encode(message)) == message
    assert accepted > 100


def test_the_largest_frame_fits():
    sizes = {"width_px": 1000, "height_px": 1000, "pixels": bytes(1_000_000)}
    frame = StarFrame(device="a", time_s=0, exposure_time_s=0, exposure_s=1, gain_db=0, **sizes)
    assert Decoder("sat").decode(Encoder("sat").encode(frame)) == frame


def test_damaged_bytes_are_counted_and_never_raise():
    rng, decoder, refused = random.Random(1), Decoder("sat"), 0
    for message in (m for t in MESSAGE_TYPES for m in samples(t, 100)):
        packet = Encoder("sat").encode(message)
        damaged = bytearray(packet.payload)
        damaged[rng.randrange(len(damaged))] = rng.randrange(256)
        refused += decoder.decode(Packet(packet.topic, bytes(damaged))) is None
        cut = packet.payload[: rng.randrange(len(packet.payload))]
        assert decoder.decode(Packet(packet.topic, cut)) is None
    assert decoder.dropped == refused + 100 * len(MESSAGE_TYPES)


def test_deep_nesting_is_dropped():
    payload = b"\x81\xa1x" + b"\x91" * 500_000 + b"\xc0"
    assert Decoder("sat").decode(Packet("sat/sensor/wheel_x", payload)) is None


def test_another_library_reads_the_wire_format():
    packet = Encoder("sat").encode(wheel_speed())
    assert packet.topic == "sat/sensor/wheel_x"
    assert msgpack.unpackb(packet.payload) == {
        "type": "wheel_speed",
        "device": "wheel_x",
        "time_s": START_S,
        "seq": 0,
        "speed_rad_s": 1.0,
    }


def test_seq_counts_up_for_each_topic():
    encoder = Encoder("sat")
    packets = [encoder.encode(wheel_speed(device=d)) for d in ("wheel_x", "wheel_y", "wheel_x")]
    assert [msgpack.unpackb(packet.payload)["seq"] for packet in packets] == [0, 0, 1]


def test_quality_of_service_and_retention_follow_the_class():
    packets = map(Encoder("sat").encode, (wheel_speed(), telecommand("a"), status()))
    assert [(p.qos, p.retain) for p in packets] == [(0, False), (1, False), (1, True)]


@pytest.mark.parametrize(
    "topic", ["other/sensor/wheel_x", "sat/actuator/wheel_x", "sat/sensor/wheel_y"]
)
def test_a_message_on_the_wrong_topic_is_dropped(topic):
    decoder = Decoder("sat")
    assert decoder.decode(Packet(topic, Encoder("sat").encode(wheel_speed()).payload)) is None
    assert "belongs on sat/sensor/wheel_x" in decoder.losses()


def test_the_size_limit_admits_the_largest_upload_and_no_more():
    target = TargetRequest(name="🛰" * 200, lat_deg=0.0, lon_deg=0.0)
    upload = AddTargets(time_s=0.0, command_id="a", targets=(target,) * MAX_TARGETS_PER_COMMAND)
    encoder, decoder = Encoder("sat"), Decoder("sat")
    assert decoder.decode(encoder.encode(upload)) == upload
    assert decoder.decode(encoder.encode(status(reason="x" * MAX_PAYLOAD_BYTES))) is None
