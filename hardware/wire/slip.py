"""SLIP framing, with an END byte on both sides of a packet."""

import sliplib  # type: ignore[import-untyped]

_END = b"\xc0"
_LONGEST_FRAME_BYTES = 1024


def frame(packet: bytes) -> bytes:
    escaped: bytes = sliplib.encode(packet)
    return _END + escaped + _END


class Unframer:
    """Unlike sliplib's own driver, it holds only a bounded amount of a line's noise."""

    def __init__(self) -> None:
        self._unfinished = b""

    def feed(self, data: bytes) -> list[bytes]:
        """The packets that `data` completes. Empty and wrongly escaped frames are skipped."""
        *frames, rest = (self._unfinished + data).split(_END)
        self._unfinished = rest[-_LONGEST_FRAME_BYTES:]
        return [sliplib.decode(each) for each in frames if each and sliplib.is_valid(each)]
