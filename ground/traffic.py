"""Bus traffic for people and scripts. It is decoded without a schema, so anything can be shown."""

import json
import math
from collections.abc import Callable

import msgpack

from bus.address import Address
from bus.codec import MAX_PAYLOAD_BYTES, Packet, Tap
from bus.mqtt import MqttTransport
from bus.text import printable


async def follow(
    address: Address, topic_filter: str, count: int | None, show: Tap, notify: Callable[[str], None]
) -> None:
    """Show `count` packets, or all until cancelled."""
    async with MqttTransport(address, [topic_filter], notify) as transport:
        notify(f"watching {topic_filter} on {address}")
        shown = 0
        while True:
            for packet in await transport.receive(None):
                show(packet)
                shown += 1
                if shown == count:
                    return


def as_json(packet: Packet) -> str:
    return json.dumps({"topic": packet.topic, "retained": packet.retain} | _contents(packet))


def as_text(packet: Packet) -> str:
    contents = _contents(packet)
    fields = message if isinstance(message := contents.get("message"), dict) else contents
    words = " ".join(f"{name}={json.dumps(v, ensure_ascii=False)}" for name, v in fields.items())
    return printable(f"{packet.topic}{' (retained)' if packet.retain else ''}  {words}")


def _contents(packet: Packet) -> dict[str, object]:
    if len(packet.payload) > MAX_PAYLOAD_BYTES:
        return {"error": "too large", "bytes": len(packet.payload)}
    try:
        return {"message": _for_json(msgpack.unpackb(packet.payload))}
    except (ValueError, RecursionError, msgpack.UnpackException):
        return {"error": "not MessagePack", "bytes": len(packet.payload)}


def _for_json(value: object) -> object:
    """Turn into text what JSON lacks: bytes, extension types, NaN and infinity."""
    if isinstance(value, dict):
        return {str(key): _for_json(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_for_json(item) for item in value]
    if isinstance(value, str | int | None) or (isinstance(value, float) and math.isfinite(value)):
        return value
    return repr(value)
