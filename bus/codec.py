"""Messages to packets and back. Every transport carries these same bytes."""

from collections.abc import Callable
from functools import reduce
from operator import or_
from typing import NamedTuple

import msgspec

from bus.messages import Message
from bus.signing import Signer, without_signature
from bus.topics import check_spacecraft_id

# Holds the largest legal message, a frame of 1000 by 1000 pixels.
MAX_PAYLOAD_BYTES = 1 << 20


class Packet(NamedTuple):
    """On a packet that has arrived, `retain` says that the broker kept it from earlier."""

    topic: str
    payload: bytes
    qos: int = 0
    retain: bool = False


Tap = Callable[[Packet], None]


def _leaves(base: type[Message]) -> list[type[Message]]:
    children = base.__subclasses__()
    return [leaf for child in children for leaf in _leaves(child)] if children else [base]


MESSAGE_TYPES = tuple(_leaves(Message))

_encode = msgspec.msgpack.Encoder().encode
_decode: Callable[[bytes], Message] = msgspec.msgpack.Decoder(reduce(or_, MESSAGE_TYPES)).decode


class Encoder:
    """One sender's side of the codec. With a `signer`, each telecommand is signed afresh."""

    def __init__(self, spacecraft: str, signer: Signer | None = None) -> None:
        self._spacecraft = check_spacecraft_id(spacecraft)
        self._signer = signer
        self._next_seq: dict[str, int] = {}

    def encode(self, message: Message) -> Packet:
        """Set the message's `seq` to the next on its topic, and pack it."""
        topic = f"{self._spacecraft}/{message.kind}/{message.device}"
        message.seq = self._next_seq.get(topic, 0)
        self._next_seq[topic] = message.seq + 1
        payload = _encode(message)
        if self._signer and message.kind == "telecommand":
            payload = self._signer.sign(topic, payload)
        return Packet(topic, payload, message.qos, message.retained)


class Decoder:
    """One receiver's side of the codec. It counts and drops whatever is malformed.

    NaN and infinity fail the bounds that every number in a message is declared with. A signature
    is taken off unread: checking it is the gate's job.
    """

    def __init__(self, spacecraft: str) -> None:
        self._spacecraft = check_spacecraft_id(spacecraft)
        self.dropped = 0
        self._last_fault = ""

    def decode(self, packet: Packet) -> Message | None:
        if len(packet.payload) > MAX_PAYLOAD_BYTES:
            fault = f"larger than {MAX_PAYLOAD_BYTES} bytes"
        else:
            may_be_signed = "/telecommand/" in packet.topic
            payload = without_signature(packet.payload) if may_be_signed else packet.payload
            try:
                message = _decode(payload)
            except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
                fault = str(error)
            else:
                topic = f"{self._spacecraft}/{message.kind}/{message.device}"
                if topic == packet.topic:
                    return message
                fault = f"the message belongs on {topic}"
        self.dropped += 1
        self._last_fault = f"{packet.topic[:100]}: {fault[:200]}"
        return None

    def losses(self) -> str:
        """What has been dropped, in words for the user."""
        return f"malformed messages dropped: {self.dropped}; the last was on {self._last_fault}"
