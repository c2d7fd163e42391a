"""Read a spacecraft's status, add a target, and wait for the reply.

It needs only `pip install 'paho-mqtt>=2' msgpack`. The exit status is 0 if the target is accepted.
"""

import argparse
import hmac
import queue
import ssl
import sys
import time
import uuid
from pathlib import Path
from typing import Any

import msgpack
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

RESEND_S = 2.0

Fields = dict[str, Any]


def signature(key: bytes, topic: str, signed: bytes) -> str:
    return hmac.new(key, topic.encode() + b"\0" + signed, "sha256").hexdigest()


class Spacecraft:
    """Make it before the client connects. With a `key`, each telecommand is signed."""

    def __init__(self, name: str, client: Client, key: bytes | None, timeout_s: float) -> None:
        self._name, self._client, self._key, self._timeout_s = name, client, key, timeout_s
        self._counter = 0
        self._inbox: queue.Queue[Fields | ConnectionError] = queue.Queue()
        client.on_connect = self._subscribe
        client.on_message = lambda _, __, packet: self._inbox.put(msgpack.unpackb(packet.payload))

    def _subscribe(self, client: Client, _: Any, __: Any, reason: Any, ___: Any) -> None:
        if reason.is_failure:
            self._inbox.put(ConnectionError(f"the broker refused the connection: {reason}"))
        else:
            client.subscribe([(f"{self._name}/{k}/+", 1) for k in ("reply", "service", "status")])

    def _await(self, wanted: Fields, timeout_s: float) -> Fields | None:
        """The next message that has these fields."""
        deadline_s = time.monotonic() + timeout_s
        while (left_s := deadline_s - time.monotonic()) > 0:
            try:
                message = self._inbox.get(timeout=left_s)
            except queue.Empty:
                break
            if isinstance(message, ConnectionError):
                raise message
            if message["type"] == "service_report":
                self._follow_counter(message)
            if wanted.items() <= message.items():
                return message
        return None

    def _follow_counter(self, report: Fields) -> None:
        """Stay above the spacecraft's counter, but believe it only if it is signed."""
        if self._key and report["counter_signature"]:
            topic = f"{self._name}/service/flight"
            expected = signature(self._key, topic, str(report["counter"]).encode())
            if hmac.compare_digest(expected.encode(), report["counter_signature"].encode()):
                self._counter = max(self._counter, report["counter"])

    def _pack(self, topic: str, fields: Fields) -> bytes:
        if self._key is None:
            return bytes(msgpack.packb(fields))
        # Unix microseconds exceed 32 bits, so msgpack makes the uint 64 that the format asks for.
        self._counter = max(self._counter + 1, time.time_ns() // 1000)
        trailer = {"counter": self._counter, "signature": "0" * 64}
        body: bytes = msgpack.packb(fields | trailer)[:-64]
        return body + signature(self._key, topic, body).encode()

    def status(self) -> Fields:
        if status := self._await({"type": "status"}, self._timeout_s):
            return status
        raise TimeoutError(f"the broker has no status of {self._name}")

    def command(self, fields: Fields) -> Fields:
        """Send until it is answered. One `command_id` is done only once, however often it comes."""
        topic, command_id = f"{self._name}/telecommand/flight", uuid.uuid4().hex
        fields = fields | {"device": "flight", "time_s": time.time(), "command_id": command_id}
        deadline_s = time.monotonic() + self._timeout_s
        while (left_s := deadline_s - time.monotonic()) > 0:
            self._client.publish(topic, self._pack(topic, fields), qos=1)
            wanted = {"type": "reply", "command_id": command_id}
            if reply := self._await(wanted, min(RESEND_S, left_s)):
                return reply
        raise TimeoutError("no reply: a malformed or wrongly signed telecommand gets none")


def read_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("spacecraft")
    parser.add_argument("name")
    parser.add_argument("lat_deg", type=float)
    parser.add_argument("lon_deg", type=float)
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--port", type=int, help="default: 8883 with TLS, and else 1883")
    parser.add_argument("--credentials", type=Path, help="the folder of the role `ground`")
    parser.add_argument("--key-file", type=Path, help="default: the folder's signing.key")
    parser.add_argument("--timeout", type=float, default=10.0, help="seconds for each answer")
    return parser.parse_args()


def add_target(args: argparse.Namespace) -> bool:
    client, port, key_file = Client(CallbackAPIVersion.VERSION2), 1883, args.key_file
    if folder := args.credentials:
        login = [(folder / name).read_text().strip() for name in ("username", "password")]
        client.username_pw_set(*login)
        key_file = key_file or folder / "signing.key"
        if (folder / "ca.crt").exists():
            context = ssl.create_default_context(cafile=folder / "ca.crt")
            if (folder / "client.crt").exists():
                context.load_cert_chain(folder / "client.crt", folder / "client.key")
            client.tls_set_context(context)
            port = 8883
    key = bytes.fromhex(key_file.read_text()) if key_file else None
    spacecraft = Spacecraft(args.spacecraft, client, key, args.timeout)
    client.connect(args.host, args.port or port)
    client.loop_start()
    try:
        status = spacecraft.status()
        print(f"mode {status['mode']}, {status['targets_waiting']} targets waiting")
        target = {"name": args.name, "lat_deg": args.lat_deg, "lon_deg": args.lon_deg}
        reply = spacecraft.command({"type": "add_targets", "targets": [target]})
    finally:
        client.disconnect()
        client.loop_stop()
    print(f"{'accepted' if reply['accepted'] else 'refused'}: {reply['reason']}")
    return bool(reply["accepted"])


if __name__ == "__main__":
    try:
        sys.exit(0 if add_target(read_arguments()) else 1)
    except (OSError, ValueError) as error:
        sys.exit(str(error))
