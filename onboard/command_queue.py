"""Does each telecommand at most once, at its time, and answers it with the reason."""

from bisect import insort
from collections import OrderedDict

from msgspec.structs import replace

from bus import messages as msg
from config.errors import InputError
from config.times import format_utc
from onboard.outbox import Outbox
from onboard.telecommands import Answer, Telecommands
from onboard.timekeeper import Timekeeper

MAX_WAITING = 200
_REMEMBERED = 4096
_LATE_S = 10.0  # A time tag that is missed by more was meant for another situation.


def _tag_utc_s(command: msg.Telecommand) -> float:
    return command.execute_at_utc_s or 0.0


class CommandQueue:
    def __init__(self, telecommands: Telecommands, time: Timekeeper, outbox: Outbox) -> None:
        self._telecommands = telecommands
        self._time = time
        self._outbox = outbox
        self._waiting: list[msg.Telecommand] = []
        self._replies: OrderedDict[str, msg.Reply] = OrderedDict()

    @property
    def next_due_in_s(self) -> float | None:
        return _tag_utc_s(self._waiting[0]) - self._time.utc_s if self._waiting else None

    def receive(self, command: msg.Telecommand) -> None:
        if any(command.command_id == waiting.command_id for waiting in self._waiting):
            self._send(command.command_id, True, Answer("it already waits"), waiting=True)
        elif reply := self._replies.get(command.command_id):
            self._outbox.send(replace(reply, time_s=self._outbox.time_s))
        else:
            self._handle(command)

    def run_due(self) -> bool:
        """Do the time-tagged commands whose time has come. True if there were any."""
        count = len(self._waiting)
        while self._waiting and _tag_utc_s(self._waiting[0]) <= self._time.utc_s:
            self._handle(self._waiting.pop(0))
        return len(self._waiting) != count

    def _handle(self, command: msg.Telecommand) -> None:
        tag_utc_s = command.execute_at_utc_s
        early_s = 0.0 if tag_utc_s is None else tag_utc_s - self._time.utc_s
        try:
            if early_s < -_LATE_S:
                raise InputError(f"its time tag passed {-early_s:.0f} s ago")
            self._telecommands.check(command)
            answer = self._keep(command) if early_s > 0 else self._execute(command)
        except InputError as refusal:
            self._conclude(command.command_id, False, Answer(str(refusal)))
        else:
            self._conclude(command.command_id, True, answer, waiting=early_s > 0)

    def _keep(self, command: msg.Telecommand) -> Answer:
        if len(self._waiting) >= MAX_WAITING:
            raise InputError(f"{MAX_WAITING} telecommands already wait for their time")
        insort(self._waiting, command, key=_tag_utc_s)
        return Answer(f"it waits until {format_utc(_tag_utc_s(command))}")

    def _execute(self, command: msg.Telecommand) -> Answer:
        if not isinstance(command, msg.CancelCommand):
            return self._telecommands.execute(command)
        kept = [other for other in self._waiting if other.command_id != command.waiting_id]
        if len(kept) == len(self._waiting):
            raise InputError(f"no telecommand {command.waiting_id!r} is waiting")
        self._waiting = kept
        self._conclude(command.waiting_id, False, Answer(f"withdrawn by {command.command_id}"))
        return Answer(f"{command.waiting_id} is withdrawn")

    def _conclude(
        self, command_id: str, accepted: bool, answer: Answer, *, waiting: bool = False
    ) -> None:
        event = "command_accepted" if accepted else "command_refused"
        self._outbox.event(event, answer.reason, command_id=command_id)
        reply = self._send(command_id, accepted, answer, waiting=waiting)
        # A list changes nothing, so a repeat may be answered afresh, and need not be kept.
        if not waiting and answer.target_count is None:
            self._replies[command_id] = reply
            if len(self._replies) > _REMEMBERED:
                self._replies.popitem(last=False)

    def _send(self, command_id: str, accepted: bool, answer: Answer, *, waiting: bool) -> msg.Reply:
        reply = msg.Reply(
            time_s=self._outbox.time_s,
            command_id=command_id,
            accepted=accepted,
            reason=answer.reason,
            waiting=waiting,
            targets=answer.targets,
            target_count=answer.target_count,
            parameters=answer.parameters or {},
        )
        self._outbox.send(reply)
        return reply
