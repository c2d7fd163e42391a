"""Feeds each round of readings to the attitude filter, and starts that filter with TRIAD."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from config.profile import GYRO_NAMES
from gnc import triad
from gnc.attitude_filter import AttitudeFilter, GyroReading, WheelInterval
from gnc.craft import Craft
from gnc.dynamics import Loads
from gnc.orbit import Surroundings
from gnc.quaternions import rotate
from gnc.vectors import ZERO, Vec, angle_rad, blend, norm, scale, sub, unit, vec
from onboard.readings import Readings
from onboard.star_fixes import StarFixes
from onboard.timekeeper import Timekeeper
from onboard.wheel_tracker import Drive, WheelTracker

_LIGHT_SIGMA_RAD = math.radians(3)  # mostly the Earth's uneven albedo
_SLOW_ERROR_S = 300.0  # Albedo and horizon errors last about this long, and do not average out.
_WORST_TRIAD_RAD = math.radians(10)
_LONGEST_GAP_S = 60.0
_UNKNOWN_RATE_RAD_S = math.radians(5)


class Applied(NamedTuple):
    """What the actuators were last told. The coils carry `dipole_body_a_m2` for a time."""

    drives: Mapping[str, Drive]
    dipole_body_a_m2: Vec
    coils_on_s: float
    coils_off_steady_s: float


class Navigation:
    def __init__(self, craft: Craft, time: Timekeeper) -> None:
        self._craft = craft
        self._time = time
        self.filter = AttitudeFilter(craft)
        self.stars = StarFixes(craft, self.filter, time)
        self.wheels = WheelTracker(craft.wheels)
        self.running = False
        self.light_body: Vec | None = None
        self.measured_field_body_t: Vec | None = None
        self.last_star_fix_steady_s = -math.inf
        self._last: tuple[float, Surroundings] | None = None
        self._first_field: tuple[Vec, Vec] | None = None

    def stop(self) -> None:
        self.running = False
        self.last_star_fix_steady_s = -math.inf

    def update(
        self, steady_s: float, here: Surroundings, readings: Readings, applied: Applied
    ) -> None:
        last_s, last_here = self._last or (steady_s, here)
        duration_s = steady_s - last_s
        self._last = steady_s, here
        wheels = self.wheels.advance(duration_s, readings.wheel_speed_rad_s, applied.drives)
        gyros = [
            GyroReading(GYRO_NAMES.index(name), *reading)
            for name, reading in readings.gyro_angle_rad.items()
        ]
        self._read_coarse_sensors(readings, applied)
        if duration_s > _LONGEST_GAP_S:
            self.stop()
        if not self.running:
            self._start(gyros, wheels)
        elif duration_s > 0:
            self.filter.propagate(
                duration_s, wheels, self._loads(last_here, here, applied, duration_s)
            )
            if gyros:
                self.filter.update_gyros(gyros)
            if self.stars.update(steady_s, readings.stars):
                self.last_star_fix_steady_s = steady_s
            self._use_coarse_sensors(here, readings, duration_s)

    def _start(self, gyros: list[GyroReading], wheels: WheelInterval) -> None:
        if not gyros:
            return
        walk_rad_sqrt_s = math.radians(self._craft.profile.gyros.random_walk_deg_sqrt_h) / 60
        rate_rad_s, sigma_rad_s = [0.0] * 3, [_UNKNOWN_RATE_RAD_S] * 3
        for axis, angle_rad_, interval_s in gyros:
            rate_rad_s[axis] = angle_rad_ / interval_s
            sigma_rad_s[axis] = 3 * walk_rad_sqrt_s / math.sqrt(interval_s)
        self.filter.start(vec(rate_rad_s), vec(sigma_rad_s), wheels.final_nms)
        self.running, self._first_field = True, None

    def _loads(
        self, before: Surroundings, here: Surroundings, applied: Applied, duration_s: float
    ) -> Loads:
        dipole_a_m2 = scale(applied.dipole_body_a_m2, min(1.0, applied.coils_on_s / duration_s))
        estimate = self.filter.estimate()
        if not estimate.attitude_known:
            field_t = rotate(estimate.q_gcrs_from_body, self.measured_field_body_t or ZERO)
            return Loads(dipole_a_m2, ZERO, field_t, ZERO, 0.0)
        return Loads(
            dipole_a_m2,
            ZERO,
            blend(before.field_gcrs_t, here.field_gcrs_t, 0.5),
            blend(before.nadir_gcrs, here.nadir_gcrs, 0.5),
            here.orbit_rate_rad_s,
        )

    def _read_coarse_sensors(self, readings: Readings, applied: Applied) -> None:
        profile = self._craft.profile
        self.light_body = self.measured_field_body_t = None
        if readings.sun:
            self.light_body = triad.light_body(
                profile.sun_sensors.normals, readings.sun.illumination
            )
        if readings.magnetic and profile.magnetometer:
            quiet_s = self._time.steady_of_clock(readings.magnetic.time_s)
            quiet_s -= applied.coils_off_steady_s
            if quiet_s > profile.magnetometer.coil_settling_s:
                self.measured_field_body_t = readings.magnetic.field_body_t

    def _use_coarse_sensors(self, here: Surroundings, readings: Readings, period_s: float) -> None:
        profile, field_t = self._craft.profile, self.measured_field_body_t
        if not self.filter.estimate().attitude_known:
            if field_t:
                self._try_triad(here, sub(field_t, self.filter.field_bias_t))
            return
        if field_t and profile.magnetometer:
            self.filter.update_field(field_t, here.field_gcrs_t, profile.magnetometer.noise_t)
        repeats = math.sqrt(max(1.0, _SLOW_ERROR_S / period_s))
        if self.light_body and here.sunlit:
            light_gcrs = triad.light_gcrs(here)
            self.filter.update_direction(self.light_body, light_gcrs, _LIGHT_SIGMA_RAD * repeats)
        if readings.horizon and readings.horizon.nadir_body and (spec := profile.horizon_sensor):
            sigma_rad = math.radians(math.hypot(spec.noise_deg, 3 * spec.bias_deg * repeats))
            self.filter.update_direction(readings.horizon.nadir_body, here.nadir_gcrs, sigma_rad)

    def _try_triad(self, here: Surroundings, field_body_t: Vec) -> None:
        """From field and Sun; or in the dark, from the field now and as it was some time ago."""
        spec = self._craft.profile.magnetometer
        assert spec is not None
        field_sigma_rad = math.hypot(spec.noise_t, spec.bias_t) / norm(here.field_gcrs_t)
        estimate = self.filter.estimate()
        if self._first_field is None:
            self._first_field = rotate(estimate.q_gcrs_from_body, field_body_t), here.field_gcrs_t
        pairs = [
            (estimate.in_body(self._first_field[0]), self._first_field[1], 2 * field_sigma_rad)
        ]
        if self.light_body and here.sunlit:
            pairs.append((self.light_body, triad.light_gcrs(here), _LIGHT_SIGMA_RAD))
        for other_body, other_gcrs, sigma_rad in pairs:
            spread = math.sin(angle_rad(other_gcrs, here.field_gcrs_t))
            if sigma_rad < _WORST_TRIAD_RAD * spread:
                axis = unit(field_body_t)
                covariance_rad2 = np.eye(3) * (2 * field_sigma_rad) ** 2
                covariance_rad2 += np.outer(axis, axis) * (sigma_rad / spread) ** 2
                q = triad.triad(field_body_t, here.field_gcrs_t, other_body, other_gcrs)
                self.filter.set_attitude(q, covariance_rad2)
