"""What each telecommand does. A refusal raises InputError, and changes nothing."""

from itertools import islice
from typing import NamedTuple

import msgspec

from bus import messages as msg
from config.elements import Elements, require_low_orbit
from config.errors import InputError, located, offer
from config.profile import FlightParameters, Profile
from config.profile_checks import require_flyable
from config.profile_reader import with_parameters
from config.target_checks import require_valid_target
from config.times import format_utc
from gnc.orbit import Orbit
from onboard.mission import Mission
from onboard.overrides import Overrides
from onboard.target_book import MAX_TARGETS
from onboard.timekeeper import Timekeeper

_TARGETS_PER_PAGE = 100  # A reason takes some work, and a cycle must not be late.
_OLD_ELEMENTS_DAYS = 14


class Answer(NamedTuple):
    reason: str
    targets: tuple[msg.TargetState, ...] = ()
    target_count: int | None = None
    parameters: dict[str, msg.Setting] | None = None


class Telecommands:
    def __init__(
        self, profile: Profile, mission: Mission, overrides: Overrides, time: Timekeeper
    ) -> None:
        self._profile = profile
        self._mission = mission
        self._overrides = overrides
        self._time = time

    def check(self, command: msg.Telecommand) -> None:
        """Refuse what is wrong whenever it is done, so that a time tag does not hide it."""
        match command:
            case msg.UploadElements():
                require_low_orbit(_elements(command), command.execute_at_utc_s or self._time.utc_s)
            case msg.AddTargets():
                for target in command.targets:
                    with located(f"target {target.name!r}"):
                        require_valid_target(target)
            case msg.CancelTargets() if bool(command.names) == command.all:
                raise InputError("name the targets to cancel, or ask for all, but not both")
            case msg.GetParameters():
                known = self._mission.parameters.__struct_fields__
                if unknown := [name for name in command.names if name not in known]:
                    raise InputError(f"no parameter {unknown[0]!r}; {offer(unknown[0], known)}")
            case msg.SetParameters():
                self._parameters(command)
            case msg.ForceMode():
                self._check_mode(command)
            case msg.SwitchDevice() if command.name not in self._profile.devices:
                known = self._profile.devices
                raise InputError(f"no device {command.name!r}; {offer(command.name, known)}")

    def execute(self, command: msg.Telecommand) -> Answer:
        mission, overrides = self._mission, self._overrides
        match command:
            case msg.UploadElements():
                return self._use_elements(_elements(command))
            case msg.AddTargets():
                if len(mission.book.orders) + len(command.targets) > MAX_TARGETS:
                    raise InputError(f"the spacecraft holds at most {MAX_TARGETS:,} targets")
                added = mission.add_targets(command.targets, self._time.utc_s)
                return Answer(f"{added} of {len(command.targets)} targets are new")
            case msg.CancelTargets():
                if unknown := [name for name in command.names if name not in mission.book.orders]:
                    raise InputError(f"no target {unknown[0]!r} is waiting; none was cancelled")
                names = list(mission.book.orders) if command.all else set(command.names)
                mission.cancel_targets(names)
                return Answer(f"targets cancelled: {len(names)}")
            case msg.ListTargets():
                first = min(command.first, MAX_TARGETS)
                names = list(islice(mission.book.orders, first, first + _TARGETS_PER_PAGE))
                count = len(mission.book.orders)
                return Answer(f"targets waiting: {count}", mission.target_states(names), count)
            case msg.GetParameters():
                values = msgspec.structs.asdict(mission.parameters)
                asked = {name: values[name] for name in command.names or values}
                return Answer(f"parameters read: {len(asked)}", parameters=asked)
            case msg.SetParameters():
                mission.set_parameters(self._parameters(command))
                return Answer(f"parameters set: {len(command.values)}")
            case msg.HoldAutonomy():
                overrides.hold(True)
                mission.suspend("autonomy is on hold")
                return Answer("autonomy is on hold: no picture is taken until it is resumed")
            case msg.ResumeAutonomy():
                overrides.hold(False)
                mission.resume("autonomy was resumed")
                return Answer("autonomy is on")
            case msg.ForceMode():
                if mission.orbit is None:
                    raise InputError("no mode can be flown until elements are uploaded")
                overrides.force(command)
                mission.suspend(f"the ground has forced {command.mode}")
                return Answer(f"making for {command.mode}, to stay until autonomy is resumed")
            case msg.SwitchDevice():
                overrides.switch(command.name, command.state)
                return Answer(f"{command.name} is switched to {command.state}")
        raise InputError("this telecommand is not known")

    def _parameters(self, command: msg.SetParameters) -> FlightParameters:
        parameters = with_parameters(self._mission.parameters, command.values)
        require_flyable(self._profile, parameters)
        return parameters

    def _check_mode(self, command: msg.ForceMode) -> None:
        if command.mode == "slew":
            raise InputError("a slew ends by itself: force nadir or observation, with offsets")
        if command.mode == "spin_up" and self._profile.bias is None:
            raise InputError("this spacecraft has no bias to build")
        offset = command.roll_deg or command.pitch_deg or command.yaw_deg
        if offset and command.mode not in ("nadir", "observation"):
            raise InputError(f"{command.mode} takes no roll, pitch or yaw")

    def _use_elements(self, elements: Elements) -> Answer:
        self._mission.set_orbit(Orbit(elements))
        reason = f"elements of {format_utc(elements.epoch_utc_s)[:10]} are in use"
        age_days = abs(self._time.utc_s - elements.epoch_utc_s) / 86400
        if age_days > _OLD_ELEMENTS_DAYS:
            reason += f", but their epoch is {age_days:.0f} days away"
        return Answer(reason)


def _elements(command: msg.UploadElements) -> Elements:
    return msgspec.convert(command.elements, Elements, from_attributes=True)
