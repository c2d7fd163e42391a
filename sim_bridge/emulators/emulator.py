"""What every emulator has: a simulated device on one side, and a wire on the other."""

from collections.abc import Callable, Mapping

from bus.messages import Message, Vector
from sim_bridge.emulators.cable import Cable

Obey = Callable[[Message], None]
# A sensor's x, y and z in the body's axes.
Axes = tuple[Vector, Vector, Vector]


class Emulator:
    """`devices` are the simulated devices that it stands for."""

    def __init__(self, *devices: str) -> None:
        self.devices = devices
        self.powered = False

    def switch(self, on: bool) -> None:
        if on != self.powered:
            self.powered = on
            self._restart()

    def sense(self, reports: Mapping[str, Message]) -> None:
        """Take what the simulated devices report, by name, at the end of a step."""

    def act(self) -> None:
        """Pass what the host has set on to the simulated device, before a step."""

    def _restart(self) -> None:
        """The power has just come or gone."""


class SerialEmulator(Emulator):
    def __init__(self, cable: Cable, *devices: str) -> None:
        super().__init__(*devices)
        self.cable = cable

    def serve(self) -> None:
        """Answer what the host has sent."""
        data = self.cable.receive()
        if self.powered:
            self.cable.send(self.answer(data))

    def answer(self, data: bytes) -> bytes:
        return b""
