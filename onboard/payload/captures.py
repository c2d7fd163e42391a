"""Keeps account of each trigger, so that no picture is taken twice and none is lost unseen."""

import math

from msgspec.structs import replace

from bus.messages import CaptureResult
from onboard.execution.observation import ActiveObservation
from onboard.mission.mission import Mission
from onboard.outbox import Outbox
from onboard.payload.camera import Payload, Saves
from onboard.store import records
from onboard.store.ledger import Ledger
from onboard.store.records import StoredCapture, StoredTrigger, StoredUnsaved
from onboard.timekeeper import Timekeeper

CONFIRMED = "the camera confirmed it"
COUNTED = "the camera's answer was lost, but it has the picture"

ANSWER_WITHIN_S = 5.0
_LONGEST_LEAD_S = 3.0  # from a trigger to its exposure
_STEADY_RUN_S = 3.0  # A run up to this long is not spoilt by a restart in its course.
_CAPTURES_KEPT = 10_000


class Captures:
    def __init__(
        self, mission: Mission, payload: Payload, ledger: Ledger, time: Timekeeper, outbox: Outbox
    ) -> None:
        self._mission = mission
        self._payload = payload
        self._ledger = ledger
        self._time = time
        self._outbox = outbox
        self._last: StoredTrigger | None = ledger.record(records.TRIGGER, StoredTrigger)
        self._unsaved: list[StoredUnsaved] = (
            ledger.record(records.UNSAVED, list[StoredUnsaved]) or []
        )
        self._due_steady_s = math.inf
        self.unsettled = False  # A trigger from before the restart has no outcome yet.
        if last := self._last:
            payload.last_picture_id, self.unsettled = last.picture_id, last.open
            if last.open:
                self._give_up_pass(last)
            if last.open and last.duration_s > _STEADY_RUN_S:
                self._last = replace(last, final=False)  # Nobody steered the rest of it.

    def trigger(self, active: ActiveObservation) -> int:
        """Store the intent, and then fire. On `StoreError` nothing is sent."""
        exposure, payload = active.exposure, self._payload
        trigger = StoredTrigger(
            picture_id=payload.last_picture_id + 1,
            target=active.observation.request.name,
            abeam_utc_s=active.observation.utc_s,
            end_utc_s=exposure.end_utc_s,
            duration_s=exposure.duration_s,
            pictures=exposure.pictures,
            final=active.exposures_done + 1 == len(active.sequence.exposures),
            unsaved_before=payload.unsaved,
            stored_before=payload.stored,
        )
        self._ledger.commit({records.TRIGGER: records.encode(trigger)})
        self._last = trigger
        self._start_waiting(trigger)
        return payload.trigger(active.context, active.orbit, active.pointing, exposure)

    @property
    def overdue(self) -> bool:
        return self._time.now.steady_s > self._due_steady_s

    @property
    def counted(self) -> bool:
        """Whether the counts have grown by the last trigger's pictures, as nothing else makes them.

        A downlink, or a camera that has lost power, can hide that growth but never feign it.
        """
        if (last := self._last) is None:
            return False
        growth = self._payload.unsaved - last.unsaved_before
        return growth + max(0, self._payload.stored - last.stored_before) >= last.pictures

    def record(self, evidence: str) -> None:
        """The last trigger has completed its observation."""
        assert self._last is not None
        book, name, utc_s = self._mission.book, self._last.target, self._last.abeam_utc_s
        order, picture_id = book.orders.get(name), self._last.picture_id
        book.record_picture(name, utc_s)
        if saves_due := self._payload.unsaved:
            unsaved = StoredUnsaved(
                picture_id=picture_id,
                target=name,
                request=order.request if order else None,
                completed=name not in book.orders,
                saves_due=saves_due,
            )
            self._set_unsaved([*self._unsaved, unsaved])
        capture = StoredCapture(target=name, utc_s=utc_s, evidence=evidence)
        self._ledger.note(
            records.target_change(name, book.orders.get(name), utc_s)
            | {
                records.PICTURES_TAKEN: records.encode(book.pictures_taken),
                (records.CAPTURES, str(book.pictures_taken)): records.encode(capture),
                (records.CAPTURES, str(book.pictures_taken - _CAPTURES_KEPT)): None,
            }
        )
        self.close()
        self._outbox.event("picture_taken", evidence, target=name, picture_id=picture_id)

    def follow_saves(self, saves: Saves) -> None:
        """A picture that the camera has lost no longer counts, and is asked for again."""
        if not self._unsaved:
            return
        left = [replace(each, saves_due=each.saves_due - saves.saved) for each in self._unsaved]
        left = [each for each in left if each.saves_due > 0]
        for lost in reversed(left) if saves.wiped else ():
            self._retract(lost)
        self._set_unsaved(left if self._payload.unsaved else [])

    def close(self, *, doubtful: bool = False) -> None:
        """A doubtful picture is not tried again on its pass, and counts if it comes to light."""
        assert self._last is not None
        self._last = replace(self._last, open=False, doubtful=doubtful and self._last.final)
        self._ledger.note({records.TRIGGER: records.encode(self._last)})
        self.unsettled = False
        if doubtful:
            self._give_up_pass(self._last)

    def spoil(self) -> None:
        """The last trigger's pictures exist, but do not count, and its pass is spent."""
        assert self._last is not None
        self._last = replace(self._last, final=False)
        self._give_up_pass(self._last)

    def take_late_answer(self, result: CaptureResult) -> None:
        """For a trigger that no attempt waits for."""
        last = self._last
        if not (last and last.picture_id == result.picture_id):
            return
        if result.failure and self.unsettled:
            reason = f"the camera refused: {result.failure}"
            self._outbox.event("picture_missed", reason, target=last.target)
            self.close()
        elif not result.failure and last.final and (self.unsettled or last.doubtful):
            self._payload.count_taken(last.pictures, result)
            self._record_late(last, CONFIRMED)

    def review(self) -> None:
        """Settle from this round's counts what a restart or a silence has left in doubt."""
        if (last := self._last) is None or not (self.unsettled or last.doubtful):
            return
        if last.final and self.counted:
            self._record_late(last, COUNTED)
        elif self.unsettled and self._due_steady_s == math.inf:
            self._start_waiting(last)
        elif self.unsettled and self.overdue:
            why = "nothing shows that it was taken" if last.final else "it was only part taken"
            reason = f"the service restarted and {why}; it is left for a later pass"
            self._outbox.event("picture_unconfirmed", reason, target=last.target)
            self.close(doubtful=True)

    def _set_unsaved(self, unsaved: list[StoredUnsaved]) -> None:
        if unsaved != self._unsaved:
            self._unsaved = unsaved
            self._ledger.note({records.UNSAVED: records.encode(unsaved) if unsaved else None})

    def _retract(self, lost: StoredUnsaved) -> None:
        book = self._mission.book
        self._ledger.note({(records.CAPTURES, str(book.pictures_taken)): None})
        order = book.retract_picture(lost.request, lost.completed)
        self._ledger.note({records.PICTURES_TAKEN: records.encode(book.pictures_taken)})
        reason = "the camera lost power before it had saved the picture"
        if order:
            name, reason = order.request.name, f"{reason}; it is asked for again"
            self._ledger.note(records.target_change(name, order, book.last_taken_utc_s.get(name)))
            self._mission.add_orders({name: order}, f"a picture of {name} was lost")
        self._outbox.event("picture_lost", reason, target=lost.target, picture_id=lost.picture_id)

    def _start_waiting(self, trigger: StoredTrigger) -> None:
        left_s = min(trigger.end_utc_s - self._time.utc_s, trigger.duration_s + _LONGEST_LEAD_S)
        self._due_steady_s = self._time.now.steady_s + max(0.0, left_s) + ANSWER_WITHIN_S

    def _record_late(self, trigger: StoredTrigger, evidence: str) -> None:
        self.record(evidence)
        self._mission.withdraw(trigger.target, f"{trigger.target} was taken after all")

    def _give_up_pass(self, trigger: StoredTrigger) -> None:
        book, name = self._mission.book, trigger.target
        if order := book.orders.get(name):
            book.last_taken_utc_s[name] = trigger.abeam_utc_s
            self._ledger.note(records.target_change(name, order, trigger.abeam_utc_s))
