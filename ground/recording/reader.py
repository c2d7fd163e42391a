"""Read a recording in the order of writing, as far as it is whole."""

from collections.abc import Callable, Iterator
from pathlib import Path

from mcap import records
from mcap.stream_reader import StreamReader

from bus.codec import Decoder, Packet
from bus.messages import Message
from config.errors import InputError, located
from ground.recording.header import ATTACHMENT_NAME, ENDING_NAME, Ending, Header, unpack
from ground.recording.writer import numbered_files

_MAGIC = b"\x89MCAP0\r\n"
_MAX_RECORD_BYTES = 256 << 20


class Recording:
    """One MCAP file, a run's folder, or a service's folder. `notify` hears of damage, once.

    `damaged` and `ending` are known once it has been read. `log_time_s` is that of the message
    which was read last.
    """

    def __init__(self, path: Path, notify: Callable[[str], None]) -> None:
        self.path = path
        self._notify = notify
        self.damaged: set[Path] = set()
        self.ending = Ending()
        self.log_time_s = 0.0
        self.files = [path]
        if path.is_dir():
            self.files = [file for _, file in numbered_files(path)] or [path / "run.mcap"]
            if not self.files[0].exists():
                raise InputError(f"{path}: the folder has neither run.mcap nor bus-*.mcap")

    def read(self, topic_parts: tuple[str, ...] = ("/",)) -> Iterator[Header | Message]:
        """Each file's header, then its well-formed messages whose topic has one of the parts."""
        name = None
        for file in self.files:
            with located(file):
                for item in self._read_file(file, topic_parts):
                    if isinstance(item, Header):
                        name = name or item.profile.name
                        if name != item.profile.name:
                            raise InputError(f"it is of {item.profile.name}, the others of {name}")
                    yield item
        if name is None:
            raise InputError(f"{self.path}: the recording is empty, or damaged from its start")

    def _read_file(self, file: Path, topic_parts: tuple[str, ...]) -> Iterator[Header | Message]:
        decoder, topics = None, {}
        for record in self._records(file):
            if isinstance(record, records.Message):
                if decoder is None:
                    raise InputError("it has no header, so Onboard did not record it")
                topic = topics.get(record.channel_id)
                if topic and (message := decoder.decode(Packet(topic, record.data))):
                    self.log_time_s = record.log_time / 1e9
                    yield message
            elif isinstance(record, records.Channel):
                if any(part in record.topic for part in topic_parts):
                    topics[record.id] = record.topic
            elif isinstance(record, records.Attachment) and record.name == ATTACHMENT_NAME:
                header = unpack(record.data)
                decoder = Decoder(header.profile.name)
                yield header
            elif isinstance(record, records.Metadata) and record.name == ENDING_NAME:
                self.ending = Ending.from_metadata(record.metadata)

    def _records(self, file: Path) -> Iterator[records.McapRecord]:
        try:
            stream = file.open("rb")
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}") from None
        with stream:
            if not _MAGIC.startswith(stream.read(len(_MAGIC))):
                raise InputError("it is not an MCAP file")
            reader = StreamReader(
                stream, skip_magic=True, validate_crcs=True, record_size_limit=_MAX_RECORD_BYTES
            )
            try:
                for record in reader.records:
                    if isinstance(record, records.DataEnd):
                        return
                    yield record
            except Exception:  # mcap, struct and the decompressors each have errors of their own
                notice = f"{file} is cut short or damaged; it is read as far as it is whole"
                if file not in self.damaged:
                    self._notify(notice)
                self.damaged.add(file)
