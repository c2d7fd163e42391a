"""Does each telecommand at most once, at its time, and answers it once it is stored."""

import operator
from bisect import insort
from collections import OrderedDict, deque
from functools import partial, reduce

from bus import messages as msg
from config.errors import InputError
from config.times import format_utc
from modes.types import ModeTraits
from onboard.commands.telecommands import Answer, Effect, Telecommands
from onboard.mission.mission import Mission
from onboard.outbox import Outbox, describe
from onboard.store import records
from onboard.store.interface import Changes, StoreError
from onboard.store.ledger import Ledger
from onboard.store.records import StoredReply
from onboard.timekeeper import Timekeeper

MAX_WAITING = 200
_REMEMBERED = 4096
_REMEMBERED_WITH_LISTS = 32  # of those, the last that keep their lists of targets
_LATE_S = 10.0  # A time tag that is missed by more was meant for another situation.
_ANY_TELECOMMAND = reduce(operator.or_, msg.Telecommand.__subclasses__())


def _tag_utc_s(command: msg.Telecommand) -> float:
    return command.execute_at_utc_s or 0.0


def _answer(reply: StoredReply) -> Answer:
    return Answer(reply.reason, reply.targets, target_names=reply.target_names)


def _reply_changes(command_id: str, reply: StoredReply) -> Changes:
    return {
        (records.WAITING, command_id): None,
        (records.REPLIES, command_id): records.encode(reply),
    }


class CommandQueue:
    """It applies a command's event itself, since that comes between the store and the reply."""

    def __init__(
        self,
        telecommands: Telecommands,
        mission: Mission,
        ledger: Ledger,
        time: Timekeeper,
        outbox: Outbox,
    ) -> None:
        self._telecommands = telecommands
        self._ledger = ledger
        self._mission = mission
        self._time = time
        self._outbox = outbox
        waiting = (command for _, command in ledger.section(records.WAITING, _ANY_TELECOMMAND))
        self._waiting: list[msg.Telecommand] = sorted(waiting, key=_tag_utc_s)
        self._replies: OrderedDict[str, StoredReply] = OrderedDict(
            ledger.section(records.REPLIES, StoredReply)
        )
        self._with_lists: deque[str] = deque(
            key for key, reply in self._replies.items() if reply.targets or reply.target_names
        )

    @property
    def next_due_in_s(self) -> float | None:
        return _tag_utc_s(self._waiting[0]) - self._time.utc_s if self._waiting else None

    def receive(self, command: msg.Telecommand, mode: ModeTraits) -> None:
        if any(command.command_id == waiting.command_id for waiting in self._waiting):
            self._send(command.command_id, True, Answer("it already waits"), waiting=True)
        elif reply := self._replies.get(command.command_id):
            self._send(command.command_id, reply.accepted, _answer(reply))
        else:
            self._handle(command, mode)

    def run_due(self, mode: ModeTraits) -> bool:
        """Do the time-tagged commands whose time has come. True if there were any."""
        count = len(self._waiting)
        while self._waiting and _tag_utc_s(self._waiting[0]) <= self._time.utc_s:
            command = self._waiting.pop(0)
            self._ledger.note({(records.WAITING, command.command_id): None})
            self._handle(command, mode)
        return len(self._waiting) != count

    def _handle(self, command: msg.Telecommand, mode: ModeTraits) -> None:
        tag_utc_s = command.execute_at_utc_s
        early_s = 0.0 if tag_utc_s is None else tag_utc_s - self._time.utc_s
        try:
            if early_s < -_LATE_S:
                raise InputError(f"its time tag passed {-early_s:.0f} s ago")
            self._telecommands.check(command, self._mission.view)
            if early_s > 0:
                self._keep(command)
            else:
                self._execute(command, mode)
        except (InputError, StoreError) as refusal:
            self._refuse(command, str(refusal))
        except Exception as error:
            self._outbox.failure("telecommands", error)
            self._refuse(command, f"it causes an error: {describe(error)}")

    def _refuse(self, command: msg.Telecommand, reason: str) -> None:
        reply = StoredReply(accepted=False, reason=reason)
        self._ledger.note({(records.REPLIES, command.command_id): records.encode(reply)})
        self._conclude(command.command_id, reply)

    def _keep(self, command: msg.Telecommand) -> None:
        if len(self._waiting) >= MAX_WAITING:
            raise InputError(f"{MAX_WAITING} telecommands already wait for their time")
        self._ledger.commit({(records.WAITING, command.command_id): records.encode(command)})
        insort(self._waiting, command, key=_tag_utc_s)
        answer = Answer(f"it waits until {format_utc(_tag_utc_s(command))}")
        self._announce(command.command_id, True, answer, waiting=True)

    def _execute(self, command: msg.Telecommand, mode: ModeTraits) -> None:
        effect = (
            self._withdrawal(command)
            if isinstance(command, msg.CancelCommand)
            else self._telecommands.prepare(command, self._mission.view, mode)
        )
        if isinstance(effect, Answer):  # It changes nothing, so a repeat is answered afresh.
            self._announce(command.command_id, True, effect)
            return
        reply = StoredReply(
            accepted=True,
            reason=effect.reason,
            targets=effect.targets,
            target_names=effect.target_names,
        )
        try:
            self._ledger.commit(effect.changes | _reply_changes(command.command_id, reply))
        except StoreError as error:
            if not effect.vital:
                raise
            reply.reason += f"; a restart may undo it, since {error}"
            self._ledger.note(effect.changes | _reply_changes(command.command_id, reply))
        if effect.event is not None:
            self._mission.apply([effect.event])
        if effect.action:
            effect.action()
        self._conclude(command.command_id, reply)

    def _withdrawal(self, command: msg.CancelCommand) -> Effect:
        if all(other.command_id != command.waiting_id for other in self._waiting):
            raise InputError(f"no telecommand {command.waiting_id!r} is waiting")
        reply = StoredReply(accepted=False, reason=f"withdrawn by {command.command_id}")
        return Effect(
            f"{command.waiting_id} is withdrawn",
            _reply_changes(command.waiting_id, reply),
            action=partial(self._withdraw, command.waiting_id, reply),
        )

    def _withdraw(self, command_id: str, reply: StoredReply) -> None:
        self._waiting = [other for other in self._waiting if other.command_id != command_id]
        self._conclude(command_id, reply)

    def _conclude(self, command_id: str, reply: StoredReply) -> None:
        self._replies[command_id] = reply
        if reply.targets or reply.target_names:
            self._with_lists.append(command_id)
        if len(self._with_lists) > _REMEMBERED_WITH_LISTS:
            oldest = self._with_lists.popleft()
            if long := self._replies.get(oldest):
                self._replies[oldest] = short = StoredReply(accepted=True, reason=long.reason)
                self._ledger.note({(records.REPLIES, oldest): records.encode(short)})
        while len(self._replies) > _REMEMBERED:
            self._ledger.forget((records.REPLIES, self._replies.popitem(last=False)[0]))
        self._announce(command_id, reply.accepted, _answer(reply))

    def _announce(
        self, command_id: str, accepted: bool, answer: Answer, *, waiting: bool = False
    ) -> None:
        event = "command_accepted" if accepted else "command_refused"
        self._outbox.event(event, answer.reason, command_id=command_id)
        self._send(command_id, accepted, answer, waiting=waiting)

    def _send(
        self, command_id: str, accepted: bool, answer: Answer, *, waiting: bool = False
    ) -> None:
        self._outbox.send(
            msg.Reply(
                time_s=self._outbox.time_s,
                command_id=command_id,
                accepted=accepted,
                reason=answer.reason,
                waiting=waiting,
                targets=answer.targets,
                target_count=answer.target_count,
                parameters=answer.parameters or {},
                target_names=answer.target_names,
            )
        )
