"""The telecommands of flight by hand: what each would store and do, on top of all the others."""

import math
from functools import partial

from msgspec.structs import replace

from bus import messages as msg
from config.errors import InputError, offer
from config.profile import RAD_S_PER_RPM
from gnc.spacecraft import SpacecraftModel
from modes import manual
from onboard.commands.overrides import Overrides
from onboard.commands.telecommands import Answer, Effect, Telecommands
from onboard.control.manual_control import loop_gyro
from onboard.control.pilot import Pilot
from onboard.mission.mission import Mission
from onboard.payload.manual_camera import EXPOSURE_LEAD_S, ManualCamera
from onboard.store import records
from onboard.store.ledger import Ledger
from onboard.timekeeper import Timekeeper

_FASTEST_RATE_RAD_S = math.radians(3)  # that of the service's own slews


class ManualCommands(Telecommands):
    def __init__(
        self,
        craft: SpacecraftModel,
        mission: Mission,
        overrides: Overrides,
        time: Timekeeper,
        pilot: Pilot,
        camera: ManualCamera,
    ) -> None:
        super().__init__(craft.profile, mission, overrides, time)
        self._craft = craft
        self._pilot = pilot
        self._camera = camera

    def restore(self, ledger: Ledger) -> None:
        """Put the stored orders back, but for any that the profile no longer allows."""
        for key, command in ledger.section(records.MANUAL, msg.DriveWheel | msg.SetCoilCurrents):
            try:
                self.check(command)
            except InputError as error:
                ledger.pass_over(records.MANUAL, key, error)
            else:
                self._pilot.manual.take(command)

    def check(self, command: msg.Telecommand) -> None:
        super().check(command)
        if isinstance(command, msg.DriveWheel):
            self._check_order(command)
        elif isinstance(command, msg.SetCoilCurrents) and command.currents_a:
            for coil, current_a in zip(self._profile.coils, command.currents_a, strict=True):
                if abs(current_a) > coil.max_current_a:
                    raise InputError(f"{coil.name} carries at most {coil.max_current_a * 1e3:g} mA")

    def prepare(self, command: msg.Telecommand) -> Effect | Answer:
        match command:
            case msg.TakePicture():
                return self._take_picture(command)
            case msg.SetCoilCurrents():
                return self._set_currents(command)
            case msg.DriveWheel():
                return self._drive_wheel(command)
            case msg.ResumeAutonomy() if self._pilot.manual.in_use:
                effect = self._set_autonomy(command)
                changes = effect.changes | {(records.MANUAL, None): None}
                return Effect(effect.reason, changes, partial(self._resume, effect))
        return super().prepare(command)

    def _resume(self, effect: Effect) -> None:
        self._pilot.manual.end()
        effect.apply()

    def _require_hold(self) -> None:
        if not self._overrides.held:
            raise InputError("autonomy is on: hold it, or force a mode, first")

    def _take_picture(self, command: msg.TakePicture) -> Effect:
        self._require_hold()
        if self._pilot.mode == "safe":
            raise InputError("the spacecraft is in safe")
        self._camera.require_ready()
        reason = f"the camera fires in {EXPOSURE_LEAD_S:g} s"
        return Effect(reason, {}, partial(self._camera.fire, command))

    def _set_currents(self, command: msg.SetCoilCurrents) -> Effect:
        key, apply = (records.MANUAL, "coils"), partial(self._pilot.manual.take, command)
        if command.currents_a is None:
            return Effect("the coils are handed back", {key: None}, apply)
        self._require_hold()
        currents = ", ".join(f"{current_a * 1e3:.1f}" for current_a in command.currents_a)
        return Effect(f"the coils carry {currents} mA", {key: records.encode(command)}, apply)

    def _drive_wheel(self, command: msg.DriveWheel) -> Effect:
        key, apply = (records.MANUAL, command.name), partial(self._pilot.manual.take, command)
        if command.order == "auto":
            return Effect(f"{command.name} is handed back", {key: None}, apply)
        if (goal := self._overrides.goal) is None or goal.forced not in manual.MODES:
            raise InputError("a wheel takes orders only once nadir or observation is forced")
        # A restart must not make the turn a second time.
        stored = replace(command, value=0.0) if command.order == "angle" else command
        reason = f"{command.name} has its order: {command.order}"
        return Effect(reason, {key: records.encode(stored)}, apply)

    def _check_order(self, command: msg.DriveWheel) -> None:
        name, order, size = command.name, command.order, abs(command.value)
        wheels = self._profile.wheels
        if name not in wheels.axes:
            raise InputError(f"no wheel {name!r}; {offer(name, list(wheels.axes))}")
        if order in ("rate", "angle") and loop_gyro(self._craft, name) is None:
            raise InputError(f"the drive of {name} has no gyro, and takes only a speed")
        if order == "speed" and size > wheels.max_speed_rpm * RAD_S_PER_RPM:
            raise InputError(f"{name} runs at {wheels.max_speed_rpm:g} rpm at most")
        if order == "rate" and size > _FASTEST_RATE_RAD_S:
            raise InputError(f"a rate is at most {math.degrees(_FASTEST_RATE_RAD_S):g} deg/s")
        if order == "angle" and size > math.pi:
            raise InputError("an angle is at most 180 deg")
        if order in ("off", "auto") and size:
            raise InputError(f"{order} takes no value")
