"""One attempt's aiomqtt client, and its failures in words for the user."""

import asyncio
import logging
import math
import socket
import ssl
from contextlib import suppress

import aiomqtt

from bus.address import Address
from bus.codec import Packet, Tap

_KEEPALIVE_S = 20

# aiomqtt logs what it also raises.
_SILENT = logging.Logger(__name__, logging.CRITICAL)

_CAUSES = {
    "Connection refused": "nothing is listening there; start one, such as mosquitto",
    "Not authorized": "it refused the user name or password, or wants one",
    "Bad user name": "it refused the user name or password",
    "WRONG_VERSION_NUMBER": "it does not speak TLS; try mqtt://",
    "CERTIFICATE_VERIFY_FAILED": "its certificate is not trusted for this name; check --ca-file",
}


class Client(aiomqtt.Client):
    """Hands each packet to `deliver` as it is read. `messages` only shows the connection's end.

    aiomqtt's own queue fills faster than `messages` can empty it, and then drops the newest.
    """

    def __init__(
        self,
        address: Address,
        tls: ssl.SSLContext | None,
        identifier: str,
        will: Packet | None,
        timeout_s: float,
        deliver: Tap,
    ) -> None:
        class Bypass(asyncio.Queue[aiomqtt.Message]):
            def put_nowait(self, item: aiomqtt.Message) -> None:
                deliver(Packet(item.topic.value, item.payload, item.qos, bool(item.retain)))

        super().__init__(
            address.host,
            address.port,
            username=address.credentials.username,
            password=address.credentials.password,
            tls_context=tls,
            identifier=identifier,
            will=None if will is None else aiomqtt.Will(*will),
            queue_type=Bypass,
            logger=_SILENT,
            timeout=timeout_s,
            keepalive=_KEEPALIVE_S,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        # Making its arguments costs paho more than sending the packet.
        self._client.on_publish = None

    def post(self, packet: Packet) -> None:
        """Queue a packet of QoS 0, which goes out with the loop's next turn."""
        self._client.publish(*packet)

    async def confirm(self, packet: Packet) -> None:
        """Publish, and wait until the packet is written or, at QoS 1, acknowledged."""
        self._client.on_publish = self._on_publish
        try:
            # With a time-out of its own, publish() would swallow cancellation.
            await self.publish(*packet, timeout=math.inf)
        finally:
            self._client.on_publish = None

    def abandon(self) -> None:
        """End the socket, which aiomqtt leaves open when the broker has not answered."""
        if isinstance(connection := self._client.socket(), socket.socket):
            with suppress(OSError):
                socket.socket.shutdown(connection, socket.SHUT_RDWR)
        if self._disconnected.done() and not self._disconnected.cancelled():
            self._disconnected.exception()  # or asyncio would print it
        self._disconnected.cancel()


def explain(error: BaseException, address: Address, timeout_s: float) -> str:
    text = str(error)
    if isinstance(error, TimeoutError) or "timed out" in text:
        doubt = "does it want a client certificate" if address.tls else "does it need mqtts://"
        return f"no answer in {timeout_s:g} s; is it an MQTT broker, and {doubt}?"
    if cause := next((words for sign, words in _CAUSES.items() if sign in text), None):
        return cause
    return f"{text}; does it speak TLS?" if address.tls else text
