"""The operator on the link: out of touch between contacts, and at work during each."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np
from msgspec.structs import replace

from bus import messages as msg
from config.times import DAY_S
from gnc.environment.access import GroundTrack
from gnc.environment.contacts import Contact, find_contacts, join_contacts
from ground.flying.uploader import Uploader
from ground.operator.bias_cruise import BiasCruise
from ground.operator.inputs import OperatorInputs, Requests
from ground.operator.procedure import CommandLoad, Procedure
from ground.operator.timed_sequence import TimedSequence

_READING_S = 60.0  # from a contact's start to its upload: the recording comes down first
_MARGIN_S = 30.0  # Asleep, the spacecraft listens only every 20 s.


def usable_contacts(inputs: OperatorInputs) -> list[Contact]:
    """As the elements predict them, each cut to the part in which an upload can go."""
    contacts = []
    for utc_s in np.arange(inputs.start_utc_s, inputs.end_utc_s, DAY_S).tolist():
        track = GroundTrack(inputs.orbit, utc_s, min(utc_s + DAY_S, inputs.end_utc_s))
        for station in inputs.craft.profile.stations:
            contacts += find_contacts(track, station)
    return [
        contact._replace(start_utc_s=contact.start_utc_s + _READING_S)
        for contact in join_contacts(contacts)
        if contact.end_utc_s - contact.start_utc_s > _READING_S + _MARGIN_S
    ]


class Operator(Uploader):
    """`commands` open the first upload, which needs no contact. `planned` hears of pictures."""

    def __init__(
        self,
        inputs: OperatorInputs,
        commands: list[msg.Telecommand],
        notify: Callable[[str], None],
        planned: Callable[[str, float], None],
    ) -> None:
        super().__init__(commands, notify, real_time=False)
        self._planned = planned
        self._start_utc_s = inputs.start_utc_s
        self._contacts = deque(usable_contacts(inputs))
        self._requests = Requests(inputs)
        self._load = load = CommandLoad()
        self._procedure: Procedure = (
            BiasCruise(inputs, load, [contact.start_utc_s for contact in self._contacts])
            if inputs.craft.bias_wheel
            else TimedSequence(inputs, load)
        )
        self._recording: list[msg.Message] = []  # on board, until the next contact
        self._sent: set[str] = set()
        self._opened = False

    def due(self, clock_s: float) -> list[msg.Message]:
        if not self._opened:
            self._opened = True
            self._procedure.open()
            return super().due(clock_s) + self._upload(self._start_utc_s, clock_s)
        if not self._contacts or clock_s < self._contacts[0].start_utc_s:
            return []
        if clock_s > self._contacts.popleft().end_utc_s:
            return []
        self._read_recording(clock_s)
        commands = self._upload(clock_s, clock_s)
        self.later_commands += len(commands)
        return commands

    def hear(self, message: msg.Message) -> None:
        if isinstance(message, msg.Reply) and message.command_id not in self._sent:
            super().hear(message)
        elif self._contacts:
            self._recording.append(message)

    def _read_recording(self, now_utc_s: float) -> None:
        recording, self._recording = self._recording, []
        for message in recording:
            if isinstance(message, msg.Event) and message.event == "picture_taken":
                self._requests.confirm(str(message.details["target"]))
        self._procedure.review(now_utc_s, [m for m in recording if isinstance(m, msg.Status)])

    def _upload(self, now_utc_s: float, clock_s: float) -> list[msg.Message]:
        next_utc_s = self._contacts[0].start_utc_s + _MARGIN_S if self._contacts else math.inf
        passes = self._requests.book(self._procedure, now_utc_s, next_utc_s)
        self._procedure.take(passes, now_utc_s)
        for target_pass in passes:
            self._planned(target_pass.target.name, target_pass.utc_s)
        commands = self._load.take()
        self._sent.update(command.command_id for command in commands)
        return [replace(command, time_s=clock_s) for command in commands]
