"""Does each telecommand at most once, and answers it with the reason."""

from collections import OrderedDict

import msgspec

from bus import messages as msg
from config.elements import Elements, require_low_orbit
from config.errors import InputError
from config.profile_reader import with_parameters
from config.times import format_utc
from gnc.orbit import Orbit
from onboard.mission import Mission
from onboard.outbox import Outbox
from onboard.target_book import MAX_TARGETS
from onboard.timekeeper import Timekeeper

_REMEMBERED = 4096


class Telecommands:
    def __init__(self, mission: Mission, time: Timekeeper, outbox: Outbox) -> None:
        self._mission = mission
        self._time = time
        self._outbox = outbox
        self._answers: OrderedDict[str, tuple[bool, str]] = OrderedDict()

    def handle(self, command: msg.Telecommand) -> None:
        if command.command_id not in self._answers:
            try:
                accepted, reason = True, self._execute(command)
            except InputError as refusal:
                accepted, reason = False, str(refusal)
            self._answers[command.command_id] = accepted, reason
            if len(self._answers) > _REMEMBERED:
                self._answers.popitem(last=False)
            event = "command_accepted" if accepted else "command_refused"
            self._outbox.event(event, reason, command_id=command.command_id)
        accepted, reason = self._answers[command.command_id]
        self._outbox.send(
            msg.Reply(
                time_s=self._outbox.time_s,
                command_id=command.command_id,
                accepted=accepted,
                reason=reason,
            )
        )

    def _execute(self, command: msg.Telecommand) -> str:
        mission = self._mission
        match command:
            case msg.UploadElements():
                elements = msgspec.convert(command.elements, Elements, from_attributes=True)
                require_low_orbit(elements, self._time.utc_s)
                mission.orbit = Orbit(elements)
                mission.replan("new elements")
                return f"elements of {format_utc(elements.epoch_utc_s)[:10]} are in use"
            case msg.AddTargets():
                if len(mission.book.orders) + len(command.targets) > MAX_TARGETS:
                    raise InputError(f"the spacecraft holds at most {MAX_TARGETS:,} targets")
                added = mission.book.add(command.targets)
                mission.replan("new targets")
                return f"{added} of {len(command.targets)} targets are new"
            case msg.SetParameters():
                mission.set_parameters(with_parameters(mission.parameters, command.values))
                mission.replan("new parameters")
                return f"{len(command.values)} parameters are set"
        raise InputError("this telecommand is not known")
