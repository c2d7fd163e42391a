"""One attempt's aiomqtt client, and its failures in words for the user."""

import asyncio
import logging
import socket
import ssl
from collections.abc import Awaitable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TypeVar

import aiomqtt
from paho.mqtt.enums import MQTTErrorCode

from bus.address import Address
from bus.codec import Packet, Tap
from bus.timeouts import running_timeout

_KEEPALIVE_CHECK_S = 1.0
_PACKETS_A_TURN = 32  # bounded, so that a flood cannot hold up the loop's other work

# aiomqtt logs what it also raises.
_SILENT = logging.Logger(__name__, logging.CRITICAL)

_CAUSES = {
    "Connection refused": "nothing is listening there; start one, such as mosquitto",
    "Not authorized": "it refused the user name or password, or wants one",
    "Bad user name": "it refused the user name or password",
    "WRONG_VERSION_NUMBER": "it does not speak TLS; try mqtt://",
    "CERTIFICATE_VERIFY_FAILED": "its certificate is not trusted for this name; check --ca-file",
}

_Answer = TypeVar("_Answer")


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
        keepalive_s: int,
        deliver: Tap,
    ) -> None:
        class Bypass(asyncio.Queue[aiomqtt.Message]):
            delivered = 0

            def put_nowait(self, item: aiomqtt.Message) -> None:
                Bypass.delivered += 1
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
            keepalive=keepalive_s,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        self._published = asyncio.Event()
        read_one = self._client.loop_read

        def read_what_waits(max_packets: int = 1) -> MQTTErrorCode:
            """aiomqtt would take a turn of the loop for each packet."""
            for _ in range(_PACKETS_A_TURN):
                before, code = Bypass.delivered, read_one(max_packets)
                if Bypass.delivered == before:
                    break
            return code

        self._client.loop_read = read_what_waits  # type: ignore[method-assign]

    async def send(self, packets: Sequence[Packet]) -> None:
        """Publish, and wait until all are written and those of QoS 1 acknowledged.

        aiomqtt's `publish` would take a turn of the loop for each packet.
        """
        paho, success = self._client, MQTTErrorCode.MQTT_ERR_SUCCESS
        try:
            with self._written_at_once():
                receipts = [paho.publish(*packet) for packet in packets]
            paho.on_publish = lambda *_: self._published.set()
            for receipt in receipts:
                while receipt.rc == success and not receipt.is_published():
                    self._published.clear()
                    await self._published.wait()
                if receipt.rc != success:
                    raise aiomqtt.MqttCodeError(receipt.rc, "Could not publish")
        finally:
            paho.on_publish = None  # Making its arguments costs paho more than sending a packet.

    @contextmanager
    def _written_at_once(self) -> Iterator[None]:
        """Write what is queued meanwhile as it ends, unless the loop has older packets to write."""
        paho, connection = self._client, self._client.socket()
        if paho.want_write() or not isinstance(connection, socket.socket):
            yield
            return
        watch, paho.on_socket_register_write = paho.on_socket_register_write, lambda *_: None
        try:
            yield
            paho.loop_write()
        finally:
            paho.on_socket_register_write = watch
            if watch and paho.want_write() and paho.socket():
                watch(paho, None, connection)

    async def _wait_for(self, fut: Awaitable[_Answer], timeout: float | None) -> _Answer:
        """aiomqtt would wait by the wall clock."""
        try:
            async with running_timeout(self.timeout if timeout is None else timeout):
                return await fut
        except TimeoutError:
            raise aiomqtt.MqttError("Operation timed out") from None

    async def _misc_loop(self) -> None:
        """Keep alive. After a stall, the answer to a ping is read before paho can miss it."""
        while self._client.loop_misc() == MQTTErrorCode.MQTT_ERR_SUCCESS:
            due_s = self._loop.time() + _KEEPALIVE_CHECK_S
            await asyncio.sleep(_KEEPALIVE_CHECK_S)
            if self._loop.time() > due_s + _KEEPALIVE_CHECK_S:
                await asyncio.sleep(_KEEPALIVE_CHECK_S)

    def _on_socket_register_write(self, client: object, userdata: object, sock: object) -> None:
        """The loop starts to watch a turn later, and aiomqtt would not notice a close meanwhile."""

        def watch() -> None:
            if (connection := self._client.socket()) and self._client.want_write():
                self._loop.add_writer(connection.fileno(), write)

        def write() -> None:
            try:
                self._client.loop_write()
            except OSError as error:
                if not self._disconnected.done():
                    self._disconnected.set_exception(error)

        self._loop.call_soon_threadsafe(watch)  # paho connects in another thread.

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
