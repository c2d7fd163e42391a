"""A magnetometer that has a Linux IIO driver, such as the RM3100."""

from pathlib import Path

from bus.messages import MagneticField
from hardware.adapters.base import BuiltIn, BuiltInSettings, SensorAxes, read_number

_TESLA_PER_GAUSS = 1e-4


class MagnetometerSettings(BuiltInSettings, kw_only=True, frozen=True):
    """It is found by `name`, as the kernel's numbering can change from boot to boot."""

    name: str = "rm3100"
    folder: str = "/sys/bus/iio/devices"
    mounting: SensorAxes = SensorAxes()


class IioMagnetometer(BuiltIn):
    serves = "magnetometer"
    settings_type = MagnetometerSettings
    settings: MagnetometerSettings

    def open(self) -> str:
        name, folder = self.settings.name, Path(self.settings.folder)
        found = [p.parent for p in folder.glob("*/name") if p.read_text().strip() == name]
        if len(found) != 1:
            raise OSError(f"{folder} has {len(found) or 'no'} devices named {name!r}")
        self._axes = [self._axis(found[0], axis) for axis in "xyz"]
        return f"{name} at {found[0]}"

    def read(self, time_s: float) -> list[MagneticField]:
        x, y, z = ((read_number(raw) + offset) * count_t for raw, offset, count_t in self._axes)
        field_body_t = self.settings.mounting.in_body((x, y, z))
        return [MagneticField(time_s=time_s, field_body_t=field_body_t)]

    @staticmethod
    def _axis(device: Path, axis: str) -> tuple[Path, float, float]:
        """A driver gives scale and offset for each axis, or for all three."""

        def attribute(name: str) -> Path:
            own = device / f"in_magn_{axis}_{name}"
            return own if own.exists() else device / f"in_magn_{name}"

        offset = read_number(attribute("offset")) if attribute("offset").exists() else 0.0
        count_t = read_number(attribute("scale")) * _TESLA_PER_GAUSS
        return device / f"in_magn_{axis}_raw", offset, count_t
