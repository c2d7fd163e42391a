"""Sends a run's first telecommands, until they are answered."""

import math
import time
from collections.abc import Callable
from itertools import islice

from msgspec.structs import replace

from bus.messages import Message, Reply, Status, Telecommand, UploadElements

_RESEND_S = 2.0
_UNANSWERED_AT_ONCE = 8  # so that a long list of targets cannot flood a broker


class Uploader:
    """In lockstep nothing is lost, so all goes once, with the first tick.

    In real time a command is repeated until it has a reply, and all of them again when the flight
    service has lost its orbit, as after a restart. A repeat keeps its id, so it is done only once.
    """

    def __init__(
        self,
        commands: list[Telecommand],
        notify: Callable[[str], None],
        *,
        real_time: bool,
        monotonic_s: Callable[[], float] = time.monotonic,
    ) -> None:
        self._commands = {command.command_id: command for command in commands}
        self._notify = notify
        self._real_time = real_time
        self._monotonic_s = monotonic_s
        self._unanswered_due_s = dict.fromkeys(self._commands, -math.inf)
        self._orbit_accepted = False
        self.later_commands = 0
        self._others_ids: set[str] = set()

    @property
    def unanswered(self) -> int:
        return len(self._unanswered_due_s)

    def add(self, commands: list[Telecommand]) -> None:
        """Send these too. They do not count among `later_commands`."""
        self._commands |= {command.command_id: command for command in commands}
        self._unanswered_due_s |= {command.command_id: -math.inf for command in commands}

    def due(self, clock_s: float) -> list[Message]:
        if not self._unanswered_due_s:
            return []
        now_s = self._monotonic_s()
        window = islice(self._unanswered_due_s, _UNANSWERED_AT_ONCE if self._real_time else None)
        ids = [command_id for command_id in window if self._unanswered_due_s[command_id] <= now_s]
        for command_id in ids:
            self._unanswered_due_s[command_id] = now_s + _RESEND_S if self._real_time else math.inf
        return [replace(self._commands[command_id], time_s=clock_s) for command_id in ids]

    def hear(self, message: Message) -> None:
        if isinstance(message, Reply):
            self._take_reply(message)
        elif isinstance(message, Status):
            self._take_status(message)

    def _take_status(self, status: Status) -> None:
        if self._real_time and self._orbit_accepted and not status.has_orbit:
            self._notify("the flight service has lost its orbit; uploading again")
            self._unanswered_due_s = dict.fromkeys(self._commands, -math.inf)
            self._orbit_accepted = False
            self.later_commands += len(self._commands)

    def _take_reply(self, reply: Reply) -> None:
        if reply.command_id in self._unanswered_due_s:
            del self._unanswered_due_s[reply.command_id]
            if not reply.accepted:
                self._notify(f"the flight service refused {reply.command_id}: {reply.reason}")
            elif isinstance(self._commands[reply.command_id], UploadElements):
                self._orbit_accepted = True
        elif reply.command_id not in self._commands and reply.command_id not in self._others_ids:
            self._others_ids.add(reply.command_id)
            self.later_commands += 1
