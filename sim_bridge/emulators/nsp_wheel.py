"""An RW4 wheel's NSP. It starts in its bootloader, and never times a command out."""

import struct
from collections.abc import Mapping

from bus.messages import Message, WheelSetSpeed, WheelSpeed, WheelTorque
from sim_bridge.emulators.cable import Cable
from sim_bridge.emulators.codes import SlipReceiver, crc16_mcrf4xx, slip
from sim_bridge.emulators.emulator import Obey, SerialEmulator

_FOREVER_S = 1e7


class NspWheelEmulator(SerialEmulator):
    def __init__(self, cable: Cable, name: str, address: int, obey: Obey) -> None:
        super().__init__(cable, name)
        self.booted = False
        self._address = address
        self._obey = obey
        self._receiver = SlipReceiver()
        self._speed_rad_s: float | None = None

    def sense(self, reports: Mapping[str, Message]) -> None:
        report = reports.get(self.devices[0])
        self._speed_rad_s = report.speed_rad_s if isinstance(report, WheelSpeed) else None

    def answer(self, data: bytes) -> bytes:
        return b"".join(map(self._reply, self._receiver.packets(data)))

    def _restart(self) -> None:
        self.booted, self._speed_rad_s = False, None

    def _reply(self, packet: bytes) -> bytes:
        if len(packet) < 5 or packet[0] != self._address or crc16_mcrf4xx(packet):
            return b""
        command, data = packet[2] & 0x1F, packet[3:-2]
        result = self._carry_out(command, data)
        control = 0x80 | command if result is None else 0xA0 | command
        reply = bytes([packet[1], self._address, control]) + (data if result is None else result)
        return slip(reply + struct.pack("<H", crc16_mcrf4xx(reply))) if packet[2] & 0x80 else b""

    def _carry_out(self, command: int, data: bytes) -> bytes | None:
        """The reply's data, or nil for a NACK."""
        if command == 0x00:
            return b"Emulated RW4 " + (b"Application" if self.booted else b"Bootloader")
        if command == 0x01 and data == b"\x00\x00\x05\x20":
            self.booted = True
            return data
        if self.booted and command == 0x07 and data == b"\x15" and self._speed_rad_s is not None:
            return data + struct.pack("<f", self._speed_rad_s)
        if self.booted and command == 0x08 and len(data) == 6 and data[0] == 0:
            return data if self._enter_mode(data[1], *struct.unpack("<f", data[2:])) else None
        return None

    def _enter_mode(self, mode: int, value: float) -> bool:
        name = self.devices[0]
        if mode == 0x00:
            self._obey(WheelTorque(device=name, time_s=0, torque_nm=0.0, valid_for_s=0.0))
        elif mode == 0x03:
            self._obey(WheelSetSpeed(device=name, time_s=0, speed_rad_s=value))
        elif mode == 0x12:
            self._obey(WheelTorque(device=name, time_s=0, torque_nm=value, valid_for_s=_FOREVER_S))
        return mode in (0x00, 0x03, 0x12)
