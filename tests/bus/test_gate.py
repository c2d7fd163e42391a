"""Signatures, rates and lanes, with no broker."""

import hmac

import msgpack
import pytest

from bus.codec import MAX_PAYLOAD_BYTES, Encoder, Packet
from bus.errors import BusError
from bus.gate import RATES, Gate
from bus.inbox import LANE_BYTES, LANE_MESSAGES, Inbox
from bus.messages import HoldAutonomy, Refusals, ServiceReport
from bus.signing import Signer, Verifier, sign_counter
from tests.support.fakes import telecommand, wheel_speed
from tests.support.waiting import run

KEY, OTHER_KEY = bytes(range(32)), bytes(32)
TOPIC = "sat/telecommand/flight"


def signed(command_id, key=KEY, spacecraft="sat"):
    return Encoder(spacecraft, Signer(key, spacecraft)).encode(telecommand(command_id))


def report(counter, key=KEY, spacecraft="sat"):
    signature = sign_counter(key, spacecraft, counter)
    return ServiceReport(time_s=0, state="running", counter=counter, counter_signature=signature)


def test_each_refusal_is_counted_under_its_own_name():
    gate, older, newer = Gate("sat", Verifier(KEY, 0)), signed("older"), signed("newer")
    packets = [
        Encoder("sat").encode(telecommand("unsigned")),
        signed("other key", OTHER_KEY),
        signed("other spacecraft", spacecraft="sat2")._replace(topic=TOPIC),
        signed("retained")._replace(retain=True),
        Packet(TOPIC, bytes(MAX_PAYLOAD_BYTES + 1)),
        *(newer, newer, older),
    ]
    assert [m.command_id for m in map(gate.admit, packets) if m] == ["newer"]
    assert gate.refused == Refusals(forged=3, replayed=2, retained=1, malformed=1)


def test_with_no_key_signed_and_unsigned_telecommands_pass():
    packets = (signed("a"), Encoder("sat").encode(telecommand("b")))
    assert [Gate("sat").admit(packet).command_id for packet in packets] == ["a", "b"]


@pytest.mark.parametrize("header", [b"\x86", b"\xde\x00\x06"])
def test_the_documented_recipe_signs_with_other_libraries(header):
    fields = {"type": "hold_autonomy", "device": "flight", "time_s": 0.0, "command_id": "a1"}
    packed = msgpack.packb(fields | {"counter": 1_800_000_000_000_000, "signature": "0" * 64})
    body = header + packed[1:-64]
    payload = body + hmac.new(KEY, TOPIC.encode() + b"\0" + body, "sha256").hexdigest().encode()
    gate = Gate("sat", Verifier(KEY, 0))
    assert gate.admit(Packet(TOPIC, payload)) == HoldAutonomy(time_s=0.0, command_id="a1")


def test_a_sender_with_a_slow_clock_follows_only_a_signed_counter():
    signer, verifier = Signer(KEY, "sat", clock=lambda: 5), Verifier(KEY, 1000)
    encode = Encoder("sat", signer).encode
    assert not signer.follow(report(2000, OTHER_KEY))
    assert not signer.follow(report(2000, spacecraft="sat2"))
    assert verifier.verify(*encode(telecommand("a"))[:2]) == "replayed"
    assert signer.follow(report(1000))
    assert signer.follow(report(7))
    assert verifier.verify(*encode(telecommand("a"))[:2]) == "genuine"
    signer.follow(report(2**64 - 1))
    with pytest.raises(BusError, match="used up"):
        encode(telecommand("a"))


def test_a_flood_uses_up_only_its_own_lanes_rate():
    now_s = [0.0]
    options = {"devices": ["wheel_x"], "limit_rates": True, "monotonic_s": lambda: now_s[0]}
    gate, encode, rate = Gate("sat", Verifier(KEY, 0), **options), Encoder("sat").encode, RATES

    def strangers_admitted():
        return sum(bool(gate.admit(encode(wheel_speed(device=f"w{n}")))) for n in range(2000))

    assert strangers_admitted() == rate["sensor"].burst == 2000 - gate.refused.excess
    assert not any(gate.admit(encode(telecommand("forged"))) for _ in range(1000))
    assert gate.admit(encode(wheel_speed()))
    assert gate.admit(signed("genuine"))
    now_s[0] += 0.25
    assert strangers_admitted() == rate["sensor"].per_s / 4


def test_a_reading_passes_once_but_a_restarted_device_is_heard():
    gate, encode = Gate("sat", devices=["wheel_x"]), Encoder("sat").encode
    first, second = encode(wheel_speed(1.0)), encode(wheel_speed(1.0))
    packets = (first, second, first, second, Encoder("sat").encode(wheel_speed(0.5)))
    assert [bool(gate.admit(packet)) for packet in packets] == [True, True, False, False, True]


def test_a_full_lane_drops_its_own_oldest():
    inbox = Inbox()
    inbox.put("quiet", "first", 1)
    assert sum(inbox.put("many", n, 1) for n in range(LANE_MESSAGES + 5)) == 5
    assert sum(inbox.put("large", name, LANE_BYTES // 2) for name in "abc") == 1
    inbox.put("quiet", "last", 1)
    assert run(inbox.take(None)) == ["first", *range(5, LANE_MESSAGES + 5), "b", "c", "last"]
    assert inbox.put("large", "d", LANE_BYTES // 2) + inbox.put("large", "e", 1) == 0
