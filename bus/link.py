"""One side's typed connection to one spacecraft's topics on a broker."""

from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from contextlib import asynccontextmanager

from bus.address import Address
from bus.codec import Decoder, Encoder, Packet, Tap
from bus.messages import Message
from bus.mqtt import MqttTransport
from bus.topics import kind_filter


class Link:
    """`tap`, once set, sees each packet that is sent or received, once."""

    def __init__(self, transport: MqttTransport, spacecraft: str, hears: Sequence[str]) -> None:
        self.spacecraft = spacecraft
        self.decoder = Decoder(spacecraft)
        self.tap: Tap | None = None
        self._encoder = Encoder(spacecraft)
        self._transport = transport
        self._hears = hears

    def send(self, messages: Iterable[Message]) -> list[Packet]:
        packets = []
        for message in messages:
            packets.append(self._encoder.encode(message))
            if self.tap and message.kind not in self._hears:
                self.tap(packets[-1])
        self._transport.send(packets)
        return packets

    async def receive(self, timeout_s: float | None) -> list[Message]:
        """The next messages, or none. What the broker retained is old, and is left out."""
        messages = []
        for packet in await self._transport.receive(timeout_s):
            if not packet.retain and (message := self.decoder.decode(packet)) is not None:
                messages.append(message)
                if self.tap:
                    self.tap(packet)
        return messages


@asynccontextmanager
async def open_link(
    address: Address,
    spacecraft: str,
    hears: Sequence[str],
    on_outage: Callable[[str], None] | None = None,
) -> AsyncIterator[Link]:
    """Connect, and subscribe to the kinds in `hears`. `on_outage` is as for `MqttTransport`."""
    filters = [kind_filter(spacecraft, kind) for kind in hears]
    async with MqttTransport(address, filters, on_outage) as transport:
        yield Link(transport, spacecraft, hears)
