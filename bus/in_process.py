"""The transport for a run in one process: the same bytes as over a broker, and no waiting."""

from collections.abc import Iterable
from operator import attrgetter

from bus.codec import Decoder, Encoder, Tap
from bus.messages import Message

# The key that sorts one cycle's messages, by topic and then `seq`, on every transport.
canonical_order = attrgetter("kind", "device", "seq")


class InProcessTransport:
    def __init__(self, spacecraft: str, tap: Tap) -> None:
        self._encoder = Encoder(spacecraft)
        self.decoder = Decoder(spacecraft)
        self._tap = tap

    def carry(self, messages: Iterable[Message]) -> list[Message]:
        """Return the messages as their receiver would get them from a broker in lockstep."""
        arrived = []
        for message in messages:
            packet = self._encoder.encode(message)
            self._tap(packet)
            if (decoded := self.decoder.decode(packet)) is not None:
                arrived.append(decoded)
        arrived.sort(key=canonical_order)
        return arrived

    def announce(self, message: Message) -> None:
        """Show the tap a message that only a broker would have to carry, such as a tick."""
        self._tap(self._encoder.encode(message))
