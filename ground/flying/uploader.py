"""A scenario's parameters, orbit and targets as telecommands, sent until they are answered."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

import msgspec
from msgspec.structs import asdict, replace

from bus.messages import (
    MAX_TARGETS_PER_COMMAND,
    AddTargets,
    MeanElements,
    Message,
    Reply,
    SetParameters,
    Status,
    TargetRequest,
    Telecommand,
    UploadElements,
)
from config.elements import Elements
from config.errors import InputError
from config.scenario import Scenario, Target

_RESEND_S = 2.0
_UNANSWERED_AT_ONCE = 8  # so that a long list of targets cannot flood a broker


def _request(target: Target) -> TargetRequest:
    try:
        return msgspec.convert(target, TargetRequest, from_attributes=True)
    except msgspec.ValidationError as error:
        raise InputError(f"the target {target.name[:60]!r} cannot be uploaded: {error}") from None


def elements_command(elements: Elements, command_id: str) -> UploadElements:
    mean_elements = msgspec.convert(elements, MeanElements, from_attributes=True)
    return UploadElements(time_s=0.0, command_id=command_id, elements=mean_elements)


def target_commands(targets: Sequence[Target], id_prefix: str) -> Iterator[AddTargets]:
    for first in range(0, len(targets), MAX_TARGETS_PER_COMMAND):
        chunk = tuple(map(_request, targets[first : first + MAX_TARGETS_PER_COMMAND]))
        command_id = f"{id_prefix}-targets-{first + 1}-to-{first + len(chunk)}"
        yield AddTargets(time_s=0.0, command_id=command_id, targets=chunk)


def upload_commands(scenario: Scenario, id_prefix: str) -> list[Telecommand]:
    """The upload in the order of sending. Its sender stamps it with the time."""
    values = asdict(scenario.profile.flight)
    return [
        SetParameters(time_s=0.0, command_id=f"{id_prefix}-parameters", values=values),
        elements_command(scenario.elements, f"{id_prefix}-orbit"),
        *target_commands(scenario.targets, id_prefix),
    ]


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
        elif (
            isinstance(message, Status)
            and self._real_time
            and self._orbit_accepted
            and not message.has_orbit
        ):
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
