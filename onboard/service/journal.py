"""The record of decisions: each `Event`, with its reason, through structlog."""

from typing import TextIO

import structlog
from structlog.typing import EventDict, Processor, WrappedLogger

from bus.messages import Event
from bus.text import name_value_pairs, printable
from config.times import format_utc


def _render_for_people(_logger: WrappedLogger, _method: str, fields: EventDict) -> str:
    line = f"{fields.pop('time_utc')}  {fields.pop('event'):<16} {fields.pop('reason')}"
    return printable(f"{line}  {name_value_pairs(fields)}".rstrip())


class Journal:
    """Writes JSON lines to `file`, and lines for people to `console`. Either may be left out."""

    def __init__(self, *, file: TextIO | None = None, console: TextIO | None = None) -> None:
        self._outputs: list[tuple[structlog.WriteLogger, Processor]] = []
        if file is not None:
            self._outputs.append((structlog.WriteLogger(file), structlog.processors.JSONRenderer()))
        if console is not None:
            self._outputs.append((structlog.WriteLogger(console), _render_for_people))

    def record(self, event: Event) -> None:
        fields = {"time_utc": format_utc(event.utc_s), "event": event.event, "reason": event.reason}
        details = {name: value for name, value in event.details.items() if name not in fields}
        failure = None
        for writer, renderer in self._outputs:
            try:
                structlog.BoundLogger(writer, [renderer], fields | details).info()
            except Exception as error:  # The other output still gets the event.
                failure = error
        if failure:
            raise failure
