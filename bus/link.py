"""One side's typed connection to one spacecraft's topics on a broker."""

from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager

from bus.address import Address
from bus.codec import Decoder, Encoder, Packet, Tap
from bus.gate import Gate
from bus.inbox import Inbox
from bus.messages import Message, ServiceReport
from bus.mqtt import Connection, Timeouts
from bus.signing import Signer
from bus.topics import kind_filter


class Link:
    """`tap`, once set, sees each packet that is sent or received, once."""

    connection: Connection

    def __init__(
        self, spacecraft: str, hears: Sequence[str], gate: Gate, signer: Signer | None
    ) -> None:
        self.spacecraft = spacecraft
        self.decoder = gate.decoder
        self.signer = signer
        self.tap: Tap | None = None
        self._encoder = Encoder(spacecraft, signer)
        self._hears = hears
        self._gate = gate
        self._inbox: Inbox[tuple[Packet, Message]] = Inbox()

    def send(self, messages: Iterable[Message]) -> list[Packet]:
        packets = []
        for message in messages:
            packets.append(self._encoder.encode(message))
            if self.tap and message.kind not in self._hears:
                self.tap(packets[-1])
        self.connection.send(packets)
        return packets

    async def receive(self, timeout_s: float | None) -> list[Message]:
        """The next messages that have passed the gate, or none."""
        arrived = await self._inbox.take(timeout_s)
        if self.tap:
            for packet, _ in arrived:
                self.tap(packet)
        return [message for _, message in arrived]

    def _arrive(self, packet: Packet) -> None:
        if self.signer and packet.topic.startswith(f"{self.spacecraft}/service/"):
            if isinstance(report := Decoder(self.spacecraft).decode(packet), ServiceReport):
                self.signer.follow(report)
        elif (message := self._gate.admit(packet)) is not None:
            lane = self._gate.lane(message)
            dropped = self._inbox.put(lane, (packet, message), len(packet.payload))
            self._gate.refused.excess += dropped


@asynccontextmanager
async def open_link(
    address: Address,
    spacecraft: str,
    hears: Sequence[str],
    on_outage: Callable[[str], None] | None = None,
    *,
    gate: Gate | None = None,
    will: Message | None = None,
    apart: Sequence[str] = (),
    timeouts: Timeouts | None = None,
) -> AsyncIterator[Link]:
    """Connect, and subscribe to the kinds in `hears`. `on_outage` is as for `Connection`.

    Those of them in `apart` come over a second connection. A broker queues for each connection,
    so a flood on one then neither delays nor pushes out what is on the other.

    Whoever hears replies sends telecommands, and signs them if the address has a key.
    """
    key = address.credentials.signing_key
    signer = Signer(key, spacecraft) if key and "reply" in hears else None
    link = Link(spacecraft, hears, gate or Gate(spacecraft), signer)

    def connection(
        kinds: Sequence[str], notify: Callable[[str], None] | None, will_packet: Packet | None
    ) -> Connection:
        filters = [kind_filter(spacecraft, kind) for kind in kinds]
        arrive, fail = link._arrive, link._inbox.fail
        return Connection(address, filters, arrive, fail, notify, will_packet, timeouts)

    kinds = [kind for kind in hears if kind not in apart] + ["service"] * (signer is not None)
    will_packet = None if will is None else Encoder(spacecraft).encode(will)
    link.connection = connection(kinds, on_outage, will_packet)
    async with AsyncExitStack() as stack:
        if apart:
            await stack.enter_async_context(connection(apart, on_outage and (lambda _: None), None))
        await stack.enter_async_context(link.connection)
        yield link
