"""The bus recording: each packet as it travelled, on an MCAP channel named for its topic."""

from typing import BinaryIO

from mcap.writer import IndexType, Writer

from bus.codec import Packet
from ground.recording.header import ATTACHMENT_NAME, MEDIA_TYPE, Header, pack

_CHUNK_BYTES = 64 * 1024  # a killed run loses the open chunk
_NO_SCHEMA = 0


class Recorder:
    def __init__(self, file: BinaryIO, header: Header) -> None:
        indexes = IndexType.CHUNK | IndexType.ATTACHMENT
        self._writer = Writer(file, chunk_size=_CHUNK_BYTES, index_types=indexes)
        self._writer.start()
        self._writer.add_attachment(0, 0, ATTACHMENT_NAME, MEDIA_TYPE, pack(header))
        self._channels: dict[str, int] = {}
        self.flush()

    def record(self, packet: Packet, clock_s: float) -> None:
        channel = self._channels.get(packet.topic)
        if channel is None:
            channel = self._writer.register_channel(packet.topic, "msgpack", _NO_SCHEMA)
            self._channels[packet.topic] = channel
        time_ns = int(clock_s * 1e9) if clock_s > 0 else 0
        self._writer.add_message(channel, time_ns, packet.payload, time_ns)

    def flush(self) -> None:
        """Close the open chunk, so that a crash cannot lose it."""
        self._writer.flush()  # type: ignore[no-untyped-call]

    def finish(self) -> None:
        self._writer.finish()  # type: ignore[no-untyped-call]
