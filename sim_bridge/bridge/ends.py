"""What the bridge connects: simulated devices on one hand, and the ground on the other."""

from collections.abc import Iterable
from typing import Protocol

from bus.messages import Actuator, Message, Status


class Devices(Protocol):
    """The part of the simulator that the bridge drives."""

    @property
    def elapsed_s(self) -> float: ...

    @property
    def finished(self) -> bool: ...

    @property
    def clock_s(self) -> float: ...

    @property
    def next_report_in_s(self) -> float: ...

    def receive(self, message: Message, /) -> None: ...

    def advance(self, duration_s: float, /) -> None: ...

    def reports(self) -> list[Message]: ...


class DeviceProxy:
    """A base for devices that stand between a simulator and the bus, and keep its time."""

    def __init__(self, simulator: Devices) -> None:
        self._simulator = simulator

    @property
    def elapsed_s(self) -> float:
        return self._simulator.elapsed_s

    @property
    def finished(self) -> bool:
        return self._simulator.finished

    @property
    def clock_s(self) -> float:
        return self._simulator.clock_s


class Ground(Protocol):
    def telecommands(self, clock_s: float) -> list[Message]:
        """What is to be sent now, stamped with `clock_s`."""

    def hear(self, message: Message) -> None:
        """Take a message that is not an actuator command."""

    def progress(self, elapsed_s: float) -> None: ...

    def notify(self, text: str) -> None:
        """Tell the user."""


def deliver(messages: Iterable[Message], devices: Devices, ground: Ground) -> None:
    """Hand each message from the bus to whoever it is for."""
    for message in messages:
        if isinstance(message, Actuator):
            devices.receive(message)
        else:
            if isinstance(message, Status):
                devices.receive(message)
            ground.hear(message)
