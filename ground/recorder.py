"""The bus recording: each packet as it travelled, on an MCAP channel named for its topic."""

from typing import BinaryIO

from mcap.writer import IndexType, Writer

from bus.codec import Packet

_CHUNK_BYTES = 64 * 1024  # a killed run loses the open chunk
_NO_SCHEMA = 0


class Recorder:
    def __init__(self, file: BinaryIO) -> None:
        self._writer = Writer(file, chunk_size=_CHUNK_BYTES, index_types=IndexType.CHUNK)
        self._writer.start()
        self._channels: dict[str, int] = {}

    def record(self, packet: Packet, clock_s: float) -> None:
        channel = self._channels.get(packet.topic)
        if channel is None:
            channel = self._writer.register_channel(packet.topic, "msgpack", _NO_SCHEMA)
            self._channels[packet.topic] = channel
        time_ns = int(clock_s * 1e9) if clock_s > 0 else 0
        self._writer.add_message(channel, time_ns, packet.payload, time_ns)

    def finish(self) -> None:
        self._writer.finish()  # type: ignore[no-untyped-call]
