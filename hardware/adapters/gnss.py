"""GNSS receivers, in UBX or NMEA."""

from typing import Annotated, ClassVar

from msgspec import Meta

from bus.messages import GnssFix, Sensor
from hardware.adapters.base import OnPort, OnSerial
from hardware.wire import nmea, ubx

_SILENT_S = 3.0
_POLL_AFTER_S = 1.5


class GnssSettings(OnPort, kw_only=True, frozen=True):
    """`latency_s` runs from the instant of a fix to the arrival of its last byte."""

    latency_s: Annotated[float, Meta(ge=0, le=2)] = 0.0


class _Receiver(OnSerial):
    serves = "gnss"
    settings_type = GnssSettings
    settings: GnssSettings
    poll_s = 0.005  # A fix is stamped when it is found, and this is 40 m of orbit.
    _protocol: ClassVar[str]
    _parser_type: ClassVar[type[ubx.Parser | nmea.Parser]]

    def open(self) -> str:
        self._port.open(self)
        self._parser = self._parser_type()
        self._heard_s = self._asked_s = self._host.steady_s()
        return f"{self._protocol} on {self._port.path}"

    def poll(self) -> list[Sensor]:
        if not (epochs := self._parser.feed(self._port.drain())):
            return []
        self._heard_s, fix = self._host.steady_s(), epochs[-1]
        time_s = self._host.clock_s() - self.settings.latency_s
        return [GnssFix(time_s=time_s, solution=fix.solution() if fix else None)]

    def read(self, time_s: float) -> list[Sensor]:
        """A fix goes out when it comes, so a round only looks for silence."""
        if self._host.steady_s() - self._heard_s > _SILENT_S:
            raise TimeoutError(f"no {self._protocol} on {self._port.path}; is the baud right?")
        return []


class Ublox(_Receiver):
    _protocol = "UBX NAV-PVT"
    _parser_type = ubx.Parser

    def poll(self) -> list[Sensor]:
        """A receiver that does not send NAV-PVT by itself is asked for it."""
        fixes = super().poll()
        if self._host.steady_s() - max(self._heard_s, self._asked_s) > _POLL_AFTER_S:
            self._asked_s = self._host.steady_s()
            self._port.write(ubx.POLL_NAV_PVT)
        return fixes


class Nmea(_Receiver):
    _protocol = "NMEA RMC and GGA"
    _parser_type = nmea.Parser
