"""Each rotor's momentum, from its tachometer and from what it was told to do in between."""

import math
from collections.abc import Mapping

from bus.messages import WheelSpeed
from gnc.estimation.filter_core import WheelInterval
from gnc.maths.vectors import Vec, vec
from gnc.spacecraft import WheelArray
from onboard.types import Drive

_FRICTION_ERROR = 0.3
_FRICTION_MEMORY_S = 30.0


class WheelTracker:
    def __init__(self, wheels: WheelArray) -> None:
        self._wheels = wheels
        self._unseen = set(wheels.names)
        self.momentum_nms = dict.fromkeys(wheels.names, 0.0)

    def advance(
        self, duration_s: float, speeds: Mapping[str, WheelSpeed], drives: Mapping[str, Drive]
    ) -> WheelInterval:
        wheels = self._wheels
        firsts, lasts, finals, sigmas, doubts = [], [], [], [], []
        for name in wheels.names:
            first_nms, sigma_nms, doubt_nms = self.momentum_nms[name], 0.0, 0.0
            if name in speeds:
                final_nms = last_nms = speeds[name].speed_rad_s * wheels.spec.rotor_inertia_kg_m2
                if name in self._unseen and name not in drives:
                    doubt_nms = _beyond(abs(final_nms - first_nms), 5 * wheels.tachometer_noise_nms)
                first_nms, last_nms, sigma_nms = self._path(
                    first_nms, final_nms, duration_s, drives.get(name, Drive.TORQUE)
                )
                self._unseen.discard(name)
            else:
                final_nms = wheels.coasted_nms(first_nms, duration_s)
                lost_nms = abs(first_nms - final_nms)
                last_nms = final_nms
                if final_nms:
                    lasting = math.sqrt(max(1.0, _FRICTION_MEMORY_S / max(duration_s, 1e-3)))
                    doubt_nms = _FRICTION_ERROR * lost_nms * lasting
                else:
                    first_nms, sigma_nms = 0.0, lost_nms / 2
                self._unseen.add(name)
            self.momentum_nms[name] = final_nms
            firsts.append(first_nms)
            lasts.append(last_nms)
            finals.append(final_nms)
            sigmas.append(sigma_nms)
            doubts.append(doubt_nms)
        return WheelInterval(
            (wheels.total_body(firsts), wheels.total_body(lasts)),
            wheels.total_body(finals),
            self._spread(sigmas),
            self._spread(doubts),
        )

    def _path(
        self, first_nms: float, final_nms: float, duration_s: float, drive: Drive
    ) -> tuple[float, float, float]:
        """The ends of a line with the momentum's mean, and how well that mean is known."""
        spec, noise_nms = self._wheels.spec, self._wheels.tachometer_noise_nms
        change_nms = final_nms - first_nms
        if drive is Drive.SPEED:
            low_nm, high_nm = self._wheels.torque_range_nm(final_nms)
            torque_nm = max(high_nm if change_nms > 0 else -low_nm, 1e-9)
            lag_s = max(spec.speed_loop_time_constant_s, abs(change_nms) / torque_nm / 2)
            short_nms = change_nms * min(0.5, lag_s / max(duration_s, 1e-3))
            mean_nms = final_nms - short_nms
            return mean_nms, mean_nms, math.hypot(1.5 * noise_nms, 0.5 * short_nms)
        ragged_nms = 0.05 * change_nms
        if drive is Drive.GYRO_LOOP:
            ragged_nms = abs(ragged_nms) * 3 + 0.02 * spec.max_torque_nm * duration_s
        elif first_nms * final_nms < (5 * noise_nms) ** 2:
            ragged_nms = abs(ragged_nms) + 0.2 * spec.stiction_nm * duration_s
        return first_nms, final_nms, math.hypot(1.5 * noise_nms, ragged_nms)

    def _spread(self, sigmas_nms: list[float]) -> Vec:
        x = y = z = 0.0
        for axis, sigma_nms in zip(self._wheels.axes, sigmas_nms, strict=True):
            if sigma_nms:
                x, y, z = (
                    x + (axis[0] * sigma_nms) ** 2,
                    y + (axis[1] * sigma_nms) ** 2,
                    z + (axis[2] * sigma_nms) ** 2,
                )
        return vec(map(math.sqrt, (x, y, z)))


def _beyond(value: float, threshold: float) -> float:
    return value if value > threshold else 0.0
