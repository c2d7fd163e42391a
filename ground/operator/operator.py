"""The operator on the link: out of touch between contacts, and at work during each."""

import math
from collections.abc import Callable

from msgspec.structs import replace

from bus import messages as msg
from ground.flying.uploader import Uploader
from ground.operator.bias_cruise import BiasCruise
from ground.operator.inputs import OperatorInputs, Requests
from ground.operator.procedure import CommandLoad, Procedure
from ground.operator.timed_sequence import TimedSequence
from ground.uplinks import HEARD_WITHIN_S


class Operator(Uploader):
    """`commands` open the first upload, which needs no contact. `planned` hears of pictures."""

    def __init__(
        self,
        inputs: OperatorInputs,
        commands: list[msg.Telecommand],
        notify: Callable[[str], None],
        planned: Callable[[str, float], None],
    ) -> None:
        super().__init__(commands, notify, real_time=False, uplinks=inputs.uplinks)
        self._planned = planned
        self._start_utc_s = inputs.start_utc_s
        self._requests = Requests(inputs)
        self._load = load = CommandLoad()
        self._procedure: Procedure = (
            BiasCruise(inputs, load, [uplink.utc_s for uplink in inputs.uplinks])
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
        if (targets := self._begin_upload()) is None:
            return []
        self._requests.receive(targets)
        self._read_recording(clock_s)
        commands = self._upload(clock_s, clock_s)
        self.later_commands += len(commands)
        return commands

    def hear(self, message: msg.Message) -> None:
        if isinstance(message, msg.Reply) and message.command_id not in self._sent:
            super().hear(message)
        elif self._uplinks:
            self._recording.append(message)

    def _read_recording(self, now_utc_s: float) -> None:
        recording, self._recording = self._recording, []
        for message in recording:
            if isinstance(message, msg.Event) and message.event == "picture_taken":
                self._requests.confirm(str(message.details["target"]))
        self._procedure.review(now_utc_s, [m for m in recording if isinstance(m, msg.Status)])

    def _upload(self, now_utc_s: float, clock_s: float) -> list[msg.Message]:
        next_utc_s = self._uplinks[0].utc_s + HEARD_WITHIN_S if self._uplinks else math.inf
        passes = self._requests.book(self._procedure, now_utc_s, next_utc_s)
        self._procedure.take(passes, now_utc_s)
        for target_pass in passes:
            self._planned(target_pass.target.name, target_pass.utc_s)
        commands = self._load.take()
        self._sent.update(command.command_id for command in commands)
        return [replace(command, time_s=clock_s) for command in commands]
