"""nanoSSOC sun sensors on an I2C bus, reported as the profile's cosine cells."""

from collections.abc import Iterable
from typing import Annotated

from msgspec import Meta

from bus.messages import SunCells, Vector
from hardware.adapters.base import BuiltIn, BuiltInSettings, SensorAxes, dot, unit
from hardware.host import I2cBus
from hardware.wire import nanossoc

_MISSES_TO_TELL = 3


class SensorHead(SensorAxes, kw_only=True, frozen=True):
    address: Annotated[int, Meta(ge=0x08, le=0x77)]


class SunSettings(BuiltInSettings, kw_only=True, frozen=True):
    bus: str
    heads: Annotated[tuple[SensorHead, ...], Meta(min_length=1, max_length=16)]

    def claims(self) -> Iterable[str]:
        return [f"address {head.address:#04x} on {self.bus}" for head in self.heads]


class NanoSsoc(BuiltIn):
    serves = "sun_sensors"
    settings_type = SunSettings
    settings: SunSettings
    _bus: I2cBus | None = None

    def open(self) -> str:
        self._bus = self._host.open_i2c(self.settings.bus)
        self._misses = {head.address: 0 for head in self.settings.heads}
        return f"{len(self._misses)} nanoSSOC on {self.settings.bus}"

    def read(self, time_s: float) -> list[SunCells]:
        """A head that fails costs only its part of the sky. Darkness needs the word of them all."""
        suns_body = [sun for head in self.settings.heads if (sun := self._sun_body(head))]
        missing = [f"{address:#04x}" for address, misses in self._misses.items() if misses]
        told = max(self._misses.values()) >= _MISSES_TO_TELL
        self.fault = f"no valid answer from {', '.join(missing)}" if told else None
        if len(missing) == len(self._misses):
            raise TimeoutError(f"no sun sensor answers on {self.settings.bus}")
        if missing and not suns_body:
            return []
        x, y, z = (sum(sun[axis] for sun in suns_body) for axis in range(3))
        sun_body = unit((x, y, z)) if x or y or z else (0.0, 0.0, 0.0)
        cells = (max(dot(unit(n), sun_body), 0.0) for n in self._profile.sun_sensors.normals)
        return [SunCells(time_s=time_s, illumination=tuple(cells))]

    def close(self) -> None:
        bus, self._bus = self._bus, None
        if bus:
            bus.close()

    def _sun_body(self, head: SensorHead) -> Vector | None:
        assert self._bus is not None
        try:
            reply = self._bus.transfer(head.address, nanossoc.REQUEST, nanossoc.REPLY_BYTES)
        except OSError:
            reply = b""
        angles = nanossoc.parse(reply)
        self._misses[head.address] = 0 if angles else self._misses[head.address] + 1
        sun_sensor = angles.sun_sensor if angles else None
        return head.in_body(sun_sensor) if sun_sensor else None
