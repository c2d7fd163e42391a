"""The scenario's delay, jitter and loss, for devices that stand between a simulator and the bus."""

from bus.messages import Message, Status
from sim_bridge.bridge.ends import DeviceProxy, Devices
from sim_bridge.bus_model import Channel
from sim_bridge.clock import ROUNDING_S


class DelayedDevices(DeviceProxy):
    def __init__(self, devices: Devices, to_devices: Channel, from_devices: Channel) -> None:
        super().__init__(devices)
        self._to_devices = to_devices
        self._from_devices = from_devices

    @property
    def next_report_in_s(self) -> float:
        arrival_s = min(self._from_devices.next_arrival_s, self._to_devices.next_qos_1_arrival_s)
        return min(self._simulator.next_report_in_s, max(arrival_s - self.elapsed_s, 0.0))

    def receive(self, message: Message, /) -> None:
        if isinstance(message, Status):
            self._simulator.receive(message)
        else:
            self._to_devices.send(message, self.elapsed_s)

    def advance(self, duration_s: float, /) -> None:
        """It stops short where the devices do."""
        until_s = self.elapsed_s + duration_s
        while True:
            stop_s = min(until_s, self._to_devices.next_arrival_s)
            self._simulator.advance(max(stop_s - self.elapsed_s, 0.0))
            for command in self._to_devices.arrivals(self.elapsed_s):
                self._simulator.receive(command)
            if stop_s == until_s or self.elapsed_s < stop_s - ROUNDING_S:
                return

    def reports(self) -> list[Message]:
        for message in self._simulator.reports():
            self._from_devices.send(message, self.elapsed_s)
        return self._from_devices.arrivals(self.elapsed_s)
