"""A Sagitta star tracker, asked for its latest solution in each round."""

import math

from bus.messages import Actuator, StarFix
from hardware.adapters.base import Byte, OnSerial, OnSharedPort
from hardware.plugin import RefusedError
from hardware.wire import sagitta

_SET_TIME_EVERY_S = 30.0  # A crystal that is 50 ppm off gains 1.5 ms in this time.
_AGES_S = (-0.05, 10.0)


class TrackerSettings(OnSharedPort, kw_only=True, frozen=True):
    address: Byte = 0x21
    conjugate: bool = False


class Sagitta(OnSerial):
    serves = "star_tracker_"
    settings_type = TrackerSettings
    settings: TrackerSettings

    def open(self) -> str:
        self._port.open(self)
        self._ask(sagitta.ACTION, sagitta.BOOT, b"\x01")  # One that has booted may object.
        self._set_time()
        self._sent_time_s = -math.inf
        return f"Sagitta on {self._port.path}"

    def read(self, time_s: float) -> list[StarFix]:
        if self._host.steady_s() - self._time_set_s > _SET_TIME_EVERY_S:
            self._set_time()
        solution = sagitta.solution(self._order(sagitta.TELEMETRY, sagitta.SOLUTION))
        if solution is None:
            raise OSError("the tracker's solution has an unknown layout")
        now_s = self._host.clock_s()
        q, exposure_s = solution.q, now_s
        if q is not None:
            if not _AGES_S[0] < (age_s := now_s - solution.time_s) < _AGES_S[1]:
                raise TimeoutError(f"the tracker's solution is stamped {-age_s:+.1f} s from now")
            if solution.time_s == self._sent_time_s:
                return []
            self._sent_time_s, exposure_s = solution.time_s, min(solution.time_s, now_s)
            if self.settings.conjugate:
                q = q[0], -q[1], -q[2], -q[3]
        return [
            StarFix(
                device=self.device, time_s=now_s, exposure_time_s=exposure_s, q_gcrs_from_sensor=q
            )
        ]

    def obey(self, command: Actuator) -> None:
        raise RefusedError("the Sagitta adapter gives attitudes, and no frames")

    def _set_time(self) -> None:
        self._order(sagitta.ACTION, sagitta.SET_TIME, sagitta.time_data(self._host.clock_s()))
        self._time_set_s = self._host.steady_s()

    def _order(self, kind: int, id_: int, data: bytes = b"") -> bytes:
        reply = self._ask(kind, id_, data)
        if reply.status:
            raise OSError(f"the tracker refused a request, with status {reply.status}")
        return reply.data

    def _ask(self, kind: int, id_: int, data: bytes = b"") -> sagitta.SagittaReply:
        address = self.settings.address

        def reply_in(packet: bytes) -> sagitta.SagittaReply | None:
            reply = sagitta.parse(packet)
            return reply if reply and reply[:3] == (address, kind, id_) else None

        request = sagitta.request(address, kind, id_, data)
        return self._port.ask(request, reply_in, self.settings.timeout_s)
