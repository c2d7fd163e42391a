"""What the adapters need of the computer: its clocks, and its GPIO and I2C drivers."""

import select
import time
from typing import Protocol

from config.hardware import Line

# How far a wake-up may miss its instant through rounding: Unix seconds resolve to 2e-7.
ROUNDING_S = 1e-6


class Output(Protocol):
    def write(self, active: bool, /) -> None: ...

    def close(self) -> None: ...


class I2cBus(Protocol):
    def transfer(self, address: int, request: bytes, reply_bytes: int, /) -> bytes: ...

    def close(self) -> None: ...


class Host:
    """Linux. A bench replaces the clocks, and an emulation the drivers too."""

    def steady_s(self) -> float:
        return time.monotonic()

    def clock_s(self) -> float:
        """The spacecraft's clock."""
        return time.time()

    def sleep(self, duration_s: float) -> None:
        time.sleep(duration_s)

    def wait_readable(self, descriptor: int, timeout_s: float) -> bool:
        return bool(select.select([descriptor], [], [], timeout_s)[0])

    def open_output(self, line: Line, active: bool) -> Output:
        from periphery import GPIO

        # periphery's "high" and "low" are levels on the pin, whatever `inverted` says.
        level = "high" if active != line.active_low else "low"
        return GPIO(line.chip, line.line, level, inverted=line.active_low, label="onboard")

    def open_i2c(self, path: str) -> I2cBus:
        return _LinuxI2c(path)


class _LinuxI2c:
    def __init__(self, path: str) -> None:
        from smbus2 import SMBus

        self._bus = SMBus(path)

    def transfer(self, address: int, request: bytes, reply_bytes: int, /) -> bytes:
        from smbus2 import i2c_msg

        reply = i2c_msg.read(address, reply_bytes)
        self._bus.i2c_rdwr(i2c_msg.write(address, request))
        self._bus.i2c_rdwr(reply)
        return bytes(reply)

    def close(self) -> None:
        self._bus.close()
