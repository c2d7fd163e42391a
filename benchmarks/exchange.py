"""The packets of a lockstep run, cycle by cycle, so that they can be exchanged again."""

from pathlib import Path
from typing import NamedTuple

from mcap.reader import NonSeekingReader

from bus.codec import Decoder, Packet
from bus.messages import Hello, ServiceReport, Tick, TickDone


class Exchange(NamedTuple):
    """A cycle is what the devices sent, up to its tick, and the answers, up to the tick's own."""

    spacecraft: str
    cycles: list[tuple[list[Packet], list[Packet]]]


def read_exchange(recording: Path, spacecraft: str) -> Exchange:
    decoder, cycles = Decoder(spacecraft), []
    asked: list[Packet] = []
    packets: list[Packet] = []
    with recording.open("rb") as file:
        for _, channel, record in NonSeekingReader(file).iter_messages(log_time_order=False):
            message = decoder.decode(Packet(channel.topic, record.data))
            if message is None or isinstance(message, Hello | ServiceReport):
                continue
            packets.append(Packet(channel.topic, record.data, message.qos, message.retained))
            if isinstance(message, Tick):
                asked, packets = packets, []
            elif isinstance(message, TickDone):
                cycles.append((asked, packets))
                packets = []
    return Exchange(spacecraft, cycles)
