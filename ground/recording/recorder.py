"""The bus recording: each packet as it travelled, on an MCAP channel named for its topic.

The mcap package writes every record but the messages. Its writer takes ten times as long over each
of those as one `struct.pack` does, which made it a tenth of a run.
"""

import struct
import zlib
from collections import Counter
from typing import BinaryIO

import zstandard
from mcap import records
from mcap.data_stream import RecordBuilder
from mcap.opcode import Opcode
from mcap.writer import MCAP0_MAGIC

from bus.codec import Packet
from ground.recording.header import ATTACHMENT_NAME, ENDING_NAME, MEDIA_TYPE, Ending, Header, pack

_CHUNK_BYTES = 64 * 1024  # a killed run loses the open chunk
_NO_SCHEMA = 0
_MESSAGE = struct.Struct("<BQHIQQ")  # opcode, length, channel, sequence, log and publish times
_MESSAGE_FIELDS_BYTES = _MESSAGE.size - struct.calcsize("<BQ")
_MESSAGE_OPCODE = int(Opcode.MESSAGE)
_CRC_BYTES = 4


def _packed(*group: records.McapRecord) -> bytes:
    builder = RecordBuilder()
    for record in group:
        record.write(builder)
    return bytes(builder.end())  # type: ignore[no-untyped-call]


class Recorder:
    def __init__(self, file: BinaryIO, header: Header) -> None:
        self.ending: Ending | None = None
        self._file = file
        self._compress = zstandard.ZstdCompressor().compress
        self._channels: dict[str, records.Channel] = {}
        self._counts: Counter[int] = Counter()
        self._indexes: list[records.ChunkIndex] = []
        self._chunk = bytearray()
        self._chunk_channels: list[int] = []
        self._chunk_times_ns: list[int] = []

        file.write(MCAP0_MAGIC + _packed(records.Header(profile="", library="onboard")))
        content, offset = pack(header), file.tell()
        length = file.write(_packed(records.Attachment(0, 0, ATTACHMENT_NAME, MEDIA_TYPE, content)))
        self._header_index = records.AttachmentIndex(
            offset, length, 0, 0, len(content), ATTACHMENT_NAME, MEDIA_TYPE
        )
        file.flush()

    def record(self, packet: Packet, clock_s: float) -> None:
        channel = self._channels.get(packet.topic) or self._open_channel(packet.topic)
        time_ns = int(clock_s * 1e9) if clock_s > 0 else 0
        length = _MESSAGE_FIELDS_BYTES + len(packet.payload)
        self._chunk += _MESSAGE.pack(_MESSAGE_OPCODE, length, channel.id, 0, time_ns, time_ns)
        self._chunk += packet.payload
        self._chunk_channels.append(channel.id)
        self._chunk_times_ns.append(time_ns)
        if len(self._chunk) > _CHUNK_BYTES:
            self._close_chunk()

    def flush(self) -> None:
        """Close the open chunk, so that a crash cannot lose it."""
        self._close_chunk()
        self._file.flush()

    def finish(self) -> None:
        """Write the summary, which lets a reader seek."""
        endings = []
        if self.ending:
            offset = self._file.tell()
            record = records.Metadata(ENDING_NAME, self.ending.as_metadata())
            length = self._file.write(_packed(record))
            endings.append(records.MetadataIndex(offset, length, ENDING_NAME))
        self._close_chunk()
        self._file.write(_packed(records.DataEnd(0)))
        start, summary, offsets = self._file.tell(), b"", []
        for opcode, group in (
            (Opcode.CHANNEL, _packed(*self._channels.values())),
            (Opcode.STATISTICS, _packed(self._statistics())),
            (Opcode.CHUNK_INDEX, _packed(*self._indexes)),
            (Opcode.ATTACHMENT_INDEX, _packed(self._header_index)),
            (Opcode.METADATA_INDEX, _packed(*endings)),
        ):
            offsets.append(records.SummaryOffset(opcode, start + len(summary), len(group)))
            summary += group
        summary += _packed(*offsets, records.Footer(start, start + len(summary), 0))[:-_CRC_BYTES]
        self._file.write(summary + zlib.crc32(summary).to_bytes(_CRC_BYTES, "little") + MCAP0_MAGIC)

    def _open_channel(self, topic: str) -> records.Channel:
        channel = self._channels[topic] = records.Channel(
            id=len(self._channels) + 1,
            topic=topic,
            message_encoding="msgpack",
            metadata={},
            schema_id=_NO_SCHEMA,
        )
        self._chunk += _packed(channel)
        return channel

    def _close_chunk(self) -> None:
        if not self._chunk_times_ns:
            return
        chunk = records.Chunk(
            compression="zstd",
            data=self._compress(self._chunk),
            message_start_time=min(self._chunk_times_ns),
            message_end_time=max(self._chunk_times_ns),
            uncompressed_crc=zlib.crc32(self._chunk),
            uncompressed_size=len(self._chunk),
        )
        self._counts.update(self._chunk_channels)
        self._chunk, self._chunk_channels, self._chunk_times_ns = bytearray(), [], []
        offset = self._file.tell()
        self._indexes.append(
            records.ChunkIndex(
                chunk_start_offset=offset,
                chunk_length=self._file.write(_packed(chunk)),
                compression=chunk.compression,
                compressed_size=len(chunk.data),
                uncompressed_size=chunk.uncompressed_size,
                message_start_time=chunk.message_start_time,
                message_end_time=chunk.message_end_time,
                message_index_length=0,
                message_index_offsets={},
            )
        )

    def _statistics(self) -> records.Statistics:
        return records.Statistics(
            attachment_count=1,
            channel_count=len(self._channels),
            channel_message_counts=self._counts,
            chunk_count=len(self._indexes),
            message_count=self._counts.total(),
            message_start_time=min((i.message_start_time for i in self._indexes), default=0),
            message_end_time=max((i.message_end_time for i in self._indexes), default=0),
            metadata_count=int(self.ending is not None),
            schema_count=0,
        )
