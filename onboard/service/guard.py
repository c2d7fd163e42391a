"""The flight service's guard: it stores the counter, and tells the ground what was refused."""

import time
from collections.abc import Callable, Collection

from msgspec.structs import asdict, replace

from bus.cycle import Instant
from bus.gate import Gate
from bus.messages import Event, Message, Scalar, ServiceReport, ServiceState, Telecommand
from bus.signing import Verifier
from onboard.service.counter_file import CounterFile


class Guard:
    def __init__(
        self,
        spacecraft: str,
        signing_key: bytes | None,
        counter: CounterFile,
        devices: Collection[str],
        notify: Callable[[str], None],
        *,
        real_time: bool,
    ) -> None:
        verifier = None if signing_key is None else Verifier(signing_key, counter.counter)
        self.gate = Gate(spacecraft, verifier, devices=devices, limit_rates=real_time)
        self._spacecraft = spacecraft
        self._counter = counter
        self._notify = notify
        self._can_save = True
        self._next_loss_notice = 1
        self._next_refusal_event = 1
        self._news: list[tuple[str, str, dict[str, Scalar]]] = []
        if counter.damage:
            self._news.append(("counter_damaged", counter.damage, {}))

    def commit(self, inbox: list[Message]) -> list[Message]:
        """Store the counter. If that fails, withhold the telecommands: they could be replayed."""
        verifier = self.gate.verifier
        if verifier is None or verifier.counter == self._counter.counter:
            return inbox
        try:
            self._counter.save(verifier.counter)
        except OSError as error:
            if self._can_save:
                reason = f"no telecommand is taken until the counter is stored: {error.strerror}"
                self._news.append(("counter_unsaved", reason, {}))
            self._can_save = False
            return [message for message in inbox if not isinstance(message, Telecommand)]
        self._can_save = True
        return inbox

    def announce(self, event: str, reason: str) -> None:
        """Have an event of the service's own go out with the next cycle."""
        self._news.append((event, reason, {}))

    def events(self, now: Instant) -> list[Message]:
        """Refusals are told at the first, and then each time that their number is tenfold."""
        decoder, refused = self.gate.decoder, self.gate.refused
        if decoder.dropped >= self._next_loss_notice:
            self._notify(decoder.losses())
            self._next_loss_notice = 10 * decoder.dropped
        total = refused.forged + refused.replayed + refused.retained
        if total >= self._next_refusal_event:
            reason = f"forged, replayed or retained telecommands so far: {total}"
            self._news.append(("bus_refused", reason, asdict(refused)))
            self._next_refusal_event = 10 * total
        news, self._news = self._news, []
        return [
            Event(time_s=now.clock_s, utc_s=now.clock_s, event=event, reason=why, details=details)
            for event, why, details in news
        ]

    def report(self, state: ServiceState) -> ServiceReport:
        report = ServiceReport(time_s=time.time(), state=state)
        if state != "lost":
            report.refused = replace(self.gate.refused)
        if verifier := self.gate.verifier:
            report.counter = verifier.counter
            report.counter_signature = verifier.signed_counter(self._spacecraft)
        return report
