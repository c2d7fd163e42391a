"""The ground during a run: it uploads the scenario, keeps the journal and informs the user."""

from bus.messages import Event, Message
from ground.flying.uploader import Uploader
from onboard.service.journal import Journal


class Observer:
    """Whoever follows a run overrides what they want to be told, and may ask it to stop."""

    stop_requested = False

    def progress(self, elapsed_s: float) -> None:
        """The simulator has come this far."""

    def decided(self, event: Event) -> None:
        """The flight service has taken a decision."""

    def notify(self, text: str) -> None:
        """Something has happened that the user should know of, such as a refused upload."""


class GroundSegment:
    def __init__(self, uploader: Uploader, journal: Journal, observer: Observer) -> None:
        self._uploader = uploader
        self._journal = journal
        self._observer = observer

    def telecommands(self, clock_s: float) -> list[Message]:
        return self._uploader.due(clock_s)

    def hear(self, message: Message) -> None:
        if isinstance(message, Event):
            self._journal.record(message)
            self._observer.decided(message)
        self._uploader.hear(message)

    def progress(self, elapsed_s: float) -> None:
        self._observer.progress(elapsed_s)

    def notify(self, text: str) -> None:
        self._observer.notify(text)
