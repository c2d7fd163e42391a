"""Output that can neither stall nor stop the service, whoever reads it and however slowly."""

import io
import os
import queue
import threading
from contextlib import suppress
from typing import TextIO

_MOST_WRITES = 1000
_FLUSH_TIMEOUT_S = 2.0


class BackgroundOutput(io.StringIO):
    """Writes to `stream` from a thread. `write` raises OSError for text that it has to drop."""

    def __init__(self, stream: TextIO) -> None:
        super().__init__()
        self._stream = stream
        self._queue: queue.Queue[str | None] = queue.Queue(_MOST_WRITES)
        self._error: OSError | None = None
        self._thread = threading.Thread(target=self._drain, daemon=True)
        self._thread.start()

    def write(self, text: str) -> int:
        if self._error:
            raise OSError(*self._error.args)
        try:
            self._queue.put_nowait(text)
        except queue.Full:
            raise OSError("nobody is reading it") from None
        return len(text)

    def close(self) -> None:
        if not self.closed:
            with suppress(queue.Full):
                self._queue.put(None, timeout=_FLUSH_TIMEOUT_S)
                self._thread.join(_FLUSH_TIMEOUT_S)
        super().close()

    def _drain(self) -> None:
        while (text := self._queue.get()) is not None:
            try:
                self._put_out(text)
            except OSError as error:
                self._error = error

    def _put_out(self, text: str) -> None:
        """Past the stream's buffer, whose lock a blocked thread would hold when Python exits."""
        try:
            descriptor = self._stream.fileno()
        except io.UnsupportedOperation:
            self._stream.write(text)
            return
        data = text.encode(self._stream.encoding, "backslashreplace")
        while data:
            data = data[os.write(descriptor, data) :]
