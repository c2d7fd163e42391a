"""The messages that a cycle sends, and the time that they are stamped with."""

from bus.messages import Event, Message, Scalar
from onboard.timekeeper import Timekeeper


class Outbox:
    def __init__(self, time: Timekeeper) -> None:
        self._time = time
        self._messages: list[Message] = []

    @property
    def time_s(self) -> float:
        return self._time.now.clock_s

    def send(self, message: Message) -> None:
        self._messages.append(message)

    def event(self, event: str, reason: str, **details: Scalar) -> None:
        self.send(
            Event(
                time_s=self.time_s,
                utc_s=self._time.utc_s,
                event=event,
                reason=reason,
                details=details,
            )
        )

    def drain(self) -> list[Message]:
        messages, self._messages = self._messages, []
        return messages
