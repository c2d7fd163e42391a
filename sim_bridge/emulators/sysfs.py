"""The devices that Linux shows as files: magnetometer, battery gauge and PWM channels."""

from collections.abc import Mapping
from pathlib import Path

from bus.messages import CoilCurrent, Housekeeping, MagneticField, Message
from sim_bridge.emulators.emulator import Axes, Emulator, Obey
from sim_bridge.emulators.lines import EmulatedLine
from sim_bridge.kernel.vectors import dot

_RM3100_COUNT_T = 13.3e-9
_FOREVER_S = 1e7


class _Attribute:
    """Nil takes the file away, so that reading it fails."""

    def __init__(self, path: Path, value: object = None) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self._path = path
        self._value: object = None
        self.set(value)

    def set(self, value: object) -> None:
        if value == self._value:
            return
        if value is None:
            self._path.unlink()
        elif self._value is None:
            self._path.write_text(f"{value!s:<12}\n")
        else:
            with self._path.open("r+b", buffering=0) as file:  # A reader never finds it empty.
                file.write(f"{value!s:<12}\n".encode())
        self._value = value


class Rm3100(Emulator):
    def __init__(self, folder: Path, axes: Axes) -> None:
        super().__init__("magnetometer")
        self.folder = folder
        _Attribute(folder / "iio:device0" / "name", "rm3100")
        _Attribute(folder / "iio:device0" / "in_magn_scale", "0.000133")
        self._raw = [_Attribute(folder / "iio:device0" / f"in_magn_{a}_raw") for a in "xyz"]
        self._axes = axes

    def sense(self, reports: Mapping[str, Message]) -> None:
        report = reports.get("magnetometer")
        field_t = report.field_body_t if isinstance(report, MagneticField) else None
        for raw, axis in zip(self._raw, self._axes, strict=True):
            raw.set(round(dot(axis, field_t) / _RM3100_COUNT_T) if field_t else None)


class Gauge(Emulator):
    def __init__(self, folder: Path) -> None:
        super().__init__("power")
        self.folder = folder
        self._capacity = _Attribute(folder / "capacity")

    def sense(self, reports: Mapping[str, Message]) -> None:
        if isinstance(report := reports.get("power"), Housekeeping):
            self._capacity.set(round(report.battery_percent))


class HBridge(Emulator):
    """It drives its coil for as long as the files say so."""

    def __init__(self, name: str, chip: Path, channel: int, full_a: float, obey: Obey) -> None:
        super().__init__(name)
        self.chip, self.channel = chip, channel
        self.direction = EmulatedLine()
        self._folder = chip / f"pwm{channel}"
        self._full_a = full_a
        self._obey = obey
        for file in ("period", "duty_cycle", "enable"):
            _Attribute(self._folder / file, 0)
        _Attribute(self._folder / "polarity", "inversed")

    def act(self) -> None:
        if self.powered:
            current_a = self._full_a * self._duty() * (-1 if self.direction.active else 1)
            name = self.devices[0]
            self._obey(
                CoilCurrent(device=name, time_s=0, current_a=current_a, valid_for_s=_FOREVER_S)
            )

    def _duty(self) -> float:
        duty_ns, period_ns, enable, polarity = (
            (self._folder / file).read_bytes().strip()
            for file in ("duty_cycle", "period", "enable", "polarity")
        )
        if enable != b"1":
            return 0.0
        duty = int(duty_ns) / int(period_ns)
        return duty if polarity == b"normal" else 1 - duty
