"""An adapter for a made-up horizon sensor, which answers `?` with `X Y Z` or `none`, and LF."""

import serial

from hardware.plugin import Adapter, Settings, messages


class TextHorizonSettings(Settings, frozen=True):
    port: str
    baud: int = 9600


class TextHorizon(Adapter):
    settings_type = TextHorizonSettings
    settings: TextHorizonSettings
    _port: serial.Serial | None = None

    def open(self) -> str:
        self._port = serial.Serial(self.settings.port, self.settings.baud, timeout=0.5)
        return f"a text horizon sensor on {self.settings.port}"

    def read(self, time_s: float) -> list[messages.Horizon]:
        assert self._port is not None
        self._port.read(self._port.in_waiting)  # An answer that came too late is not this round's.
        self._port.write(b"?")
        answer = self._port.readline(80)
        if not answer.endswith(b"\n"):
            raise TimeoutError("no answer")
        if answer.strip() == b"none":
            return [messages.Horizon(time_s=time_s, nadir_body=None)]
        try:
            x, y, z = map(float, answer.split())
        except ValueError:
            raise TimeoutError(f"the answer {answer!r} is garbled") from None
        return [messages.Horizon(time_s=time_s, nadir_body=(x, y, z))]

    def close(self) -> None:
        if self._port is not None:
            self._port.close()
