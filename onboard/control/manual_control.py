"""The ground's standing orders for wheels and coils, put in place of a mode's demand."""

from collections.abc import Set

from msgspec.structs import replace

from bus import messages as msg
from config.profile import GYRO_NAMES
from gnc.spacecraft import SpacecraftModel
from modes import manual
from modes.types import Coils, Demand, Goal, ModeInputs
from onboard.navigation.wheel_tracker import Drive
from onboard.outbox import Outbox

_COILS_KEPT_IN: tuple[msg.Mode, ...] = ("safe", "spin_up")  # They cannot end without the coils.
_ANGLE_VALID_S = 1e7  # It cannot be renewed: a drive counts an angle from where the body is.


def loop_gyro(craft: SpacecraftModel, wheel: str) -> str | None:
    """The gyro on which this wheel's drive can close a loop."""
    if craft.wheels.spec.gyro_loops is None:
        return None
    return next((GYRO_NAMES[n] for n in range(3) if craft.wheels.along(n) == wheel), None)


class ManualControl:
    """`devices` are those that the orders need in this cycle."""

    def __init__(self, craft: SpacecraftModel, outbox: Outbox) -> None:
        self._craft = craft
        self._outbox = outbox
        self._orders: dict[str, msg.DriveWheel] = {}
        self._needs: set[str] = set()
        self._holding: set[str] = set()  # the drives that have been given their angle
        self._currents_a: msg.Vector | None = None
        self.devices: Set[str] = frozenset()

    @property
    def in_use(self) -> bool:
        return bool(self._orders or self._currents_a)

    def take(self, command: msg.DriveWheel | msg.SetCoilCurrents) -> None:
        if isinstance(command, msg.SetCoilCurrents):
            self._currents_a = command.currents_a
            return
        self._holding.discard(command.name)
        self._orders[command.name] = command
        if command.order == "auto":
            del self._orders[command.name]
        self._needs = {name for name, given in self._orders.items() if given.order != "off"}
        for name, given in self._orders.items():
            if given.order in ("rate", "angle") and (gyro := loop_gyro(self._craft, name)):
                self._needs.add(gyro)

    def end(self) -> None:
        self._orders, self._needs, self._holding, self._currents_a = {}, set(), set(), None

    def mark(self, goal: Goal, usable: Set[str]) -> Goal:
        """The wheels are the ground's if the forced mode allows it, and all they need works."""
        if not self._orders or goal.forced not in manual.MODES:
            return goal
        pitch_wheel = self._pitch_wheel()
        works = self._needs <= usable and (pitch_wheel is None or pitch_wheel in usable)
        return goal._replace(manual=works)

    def amend(self, inputs: ModeInputs, mode: msg.Mode, demand: Demand) -> Demand:
        self.devices = frozenset()
        if inputs.goal.manual and mode in manual.MODES:
            self.devices = self._needs
            driven = not self._needs.isdisjoint(GYRO_NAMES)
            keeps_pitch = self._pitch_wheel() is not None
            demand = manual.demand(inputs, demand, keeps_pitch=keeps_pitch, driven=driven)
        if self._currents_a and mode not in _COILS_KEPT_IN:
            demand = demand._replace(coils=Coils.TRIM, currents_a=self._currents_a)
        return demand

    def drive(self, inputs: ModeInputs) -> dict[str, Drive]:
        """Command the drives, and say how each is driven."""
        if not self.devices:
            self._holding.clear()
        drives, time_s = {}, self._outbox.time_s
        for name in sorted(self._orders.keys() & self.devices):
            given = self._orders[name]
            drives[name] = Drive.SPEED if given.order == "speed" else Drive.GYRO_LOOP
            if given.order == "speed":
                self._outbox.send(
                    msg.WheelSetSpeed(device=name, time_s=time_s, speed_rad_s=given.value)
                )
            elif given.order == "rate":
                self._outbox.send(
                    msg.WheelHoldRate(
                        device=name, time_s=time_s, body_rate_rad_s=given.value, valid_for_s=5.0
                    )
                )
            elif name not in self._holding and name in inputs.running:
                self._turn(given)
        return drives

    def _turn(self, given: msg.DriveWheel) -> None:
        """The turn is made once. If the order must be given again, it only holds the angle."""
        self._holding.add(given.name)
        self._orders[given.name] = replace(given, value=0.0)
        self._outbox.send(
            msg.WheelHoldAngle(
                device=given.name,
                time_s=self._outbox.time_s,
                body_angle_rad=given.value,
                valid_for_s=_ANGLE_VALID_S,
            )
        )

    def _pitch_wheel(self) -> str | None:
        """A bias wheel that has no order goes on holding the pitch."""
        return None if self._craft.bias_wheel in self._orders else self._craft.bias_wheel
