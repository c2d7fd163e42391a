"""The record of decisions: each `Event`, with its reason, through structlog."""

from typing import TextIO

import structlog
from structlog.typing import EventDict, Processor, WrappedLogger

from bus.messages import Event
from bus.text import printable
from config.times import format_utc


def _make_printable(_logger: WrappedLogger, _method: str, fields: EventDict) -> EventDict:
    return {printable(k): printable(v) if isinstance(v, str) else v for k, v in fields.items()}


class Journal:
    """Writes JSON lines to `file`, and lines for people to `console`. Either may be left out."""

    def __init__(self, *, file: TextIO | None = None, console: TextIO | None = None) -> None:
        as_json: list[Processor] = [structlog.processors.JSONRenderer(ensure_ascii=False)]
        as_text: list[Processor] = [
            _make_printable,
            structlog.dev.ConsoleRenderer(
                colors=False, sort_keys=False, pad_event_to=16, timestamp_key="time_utc"
            ),
        ]
        self._loggers = [
            structlog.BoundLogger(structlog.WriteLogger(stream), processors, {})
            for stream, processors in ((file, as_json), (console, as_text))
            if stream is not None
        ]

    def record(self, event: Event) -> None:
        fields = {"time_utc": format_utc(event.utc_s), "event": event.event, "reason": event.reason}
        details = {name: value for name, value in event.details.items() if name not in fields}
        for logger in self._loggers:
            logger.bind(**fields, **details).info()
