"""Feeds each round of readings to the attitude filter, by way of the checks on each sensor."""

import math
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

from config.profile import GYRO_NAMES
from gnc.environment.orbit import OrbitState
from gnc.estimation.attitude_filter import AttitudeFilter, GyroReading
from gnc.estimation.dynamics import Loads
from gnc.estimation.filter_core import WheelInterval
from gnc.maths.quaternions import rotate
from gnc.maths.vectors import ZERO, Vec, blend, norm, scale, sub, vec
from gnc.spacecraft import SpacecraftModel
from modes.phase import COARSE
from onboard.health.readings import Readings
from onboard.health.supervisor import Health
from onboard.navigation.coarse_sensors import CoarseSensors
from onboard.navigation.gyro_check import GyroCheck
from onboard.navigation.star_fixes import StarFixes
from onboard.navigation.wheel_tracker import Drive, WheelTracker
from onboard.outbox import Outbox
from onboard.timekeeper import Timekeeper

_LONGEST_GAP_S = 60.0
_LONGEST_SILENCE_S = 10.0
_RAGGED = 0.2  # of a round: a gyro whose interval is further off has lost or gained a report
_UNKNOWN_RATE_RAD_S = math.radians(5)


class Applied(NamedTuple):
    """What the actuators were last told. The coils carry `dipole_body_a_m2` for a time."""

    drives: Mapping[str, Drive]
    dipole_body_a_m2: Vec
    coils_on_s: float
    coils_off_steady_s: float


class Navigation:
    def __init__(
        self, craft: SpacecraftModel, health: Health, time: Timekeeper, outbox: Outbox
    ) -> None:
        self._craft = craft
        self._health = health
        self._time = time
        self.filter = AttitudeFilter(craft)
        self.stars = StarFixes(craft, self.filter, health, time, outbox)
        self.coarse = CoarseSensors(craft, self.filter, health)
        self._gyros = GyroCheck(craft.profile.gyros, self.filter, health)
        self.wheels = WheelTracker(craft.wheels)
        self.running = False
        self.last_star_fix_steady_s = -math.inf
        self._last: tuple[float, OrbitState | None] | None = None
        self._relied_on: set[str] = set()
        self._unheard_since_s = math.inf
        self._wheels_nms, self._wheel_change_nms = ZERO, 0.0

    @property
    def witnesses(self) -> frozenset[str]:
        """The sensors that a check needs, beyond those that the mode asks for."""
        if self.running and (self.stars.check.disputed or self._gyros.inquiring):
            return COARSE.union(self._craft.tracker_boresights_body)
        return frozenset()

    @property
    def surprised(self) -> bool:
        """In this round, by something that a disobedient coil could have caused."""
        by_stars = self.stars.overruled or self.stars.check.disputed
        return by_stars or self._gyros.surprised or self.coarse.field_is_odd

    def stop(self) -> None:
        self.running = False
        self.last_star_fix_steady_s = -math.inf

    def update(
        self, steady_s: float, orbit_state: OrbitState | None, readings: Readings, applied: Applied
    ) -> None:
        """With no orbit it keeps only the rates, since no reading can then be checked."""
        last_s, last_orbit_state = self._last or (steady_s, orbit_state)
        duration_s = steady_s - last_s
        self._last = steady_s, orbit_state
        wheels = self.wheels.advance(duration_s, readings.wheel_speed_rad_s, applied.drives)
        gyros = [
            GyroReading(GYRO_NAMES.index(name), *reading)
            for name, reading in readings.gyro_angle_rad.items()
        ]
        self.coarse.read(orbit_state, readings, self._coils_were_quiet(readings, applied))
        if readings.housekeeping:
            self._unheard_since_s = math.inf
        elif self._unheard_since_s == math.inf:
            self._unheard_since_s = steady_s
        # Over a silent bus no command arrives either, so the prediction is soon worthless.
        cut_off = steady_s - self._unheard_since_s > _LONGEST_SILENCE_S
        cut_off |= orbit_state is None and last_orbit_state is not None
        if self._was_misled(steady_s, readings) or duration_s > _LONGEST_GAP_S or cut_off:
            self.stop()
        if not self.running:
            gyroless = self._health.usable.isdisjoint(GYRO_NAMES)
            if gyros or (gyroless and not COARSE.isdisjoint(readings.heard)):
                self._start(steady_s, gyros, wheels)
        elif duration_s > 0:
            loads = self._loads(last_orbit_state, orbit_state, applied, duration_s)
            self.filter.propagate(duration_s, wheels, loads)
            self._gyros.use(steady_s, gyros, self._slack_rad(wheels, duration_s, readings, applied))
            if orbit_state:
                self._use_attitude_sensors(steady_s, orbit_state, readings, duration_s)
            elif len(gyros) < len(GYRO_NAMES):
                self.coarse.measure_turn(duration_s)

    def _use_attitude_sensors(
        self, steady_s: float, orbit_state: OrbitState, readings: Readings, period_s: float
    ) -> None:
        witnesses, gyro_count = (
            partial(self.coarse.residuals, orbit_state),
            len(readings.gyro_angle_rad),
        )
        if self.stars.update(steady_s, readings.stars, witnesses):
            self.last_star_fix_steady_s = steady_s
        if self.stars.discredited(witnesses):
            self.last_star_fix_steady_s = -math.inf
        self.coarse.use(
            orbit_state, period_s, steady_s - self.last_star_fix_steady_s, gyro_count == 3
        )
        if self.stars.overruled or self.coarse.attitude_is_odd:
            self._gyros.attitude_was_wrong(steady_s, gyro_count > 0)
        if self._gyros.inquiring:
            self.stars.check.forget()  # The gyros cannot vouch for an attitude now.
            self._gyros.conclude(steady_s)

    def _slack_rad(
        self, wheels: WheelInterval, duration_s: float, readings: Readings, applied: Applied
    ) -> float:
        """How far the body may have turned unforeseen, if the wheels acted late in the round."""
        changes_nms = self._wheel_change_nms, norm(sub(wheels.final_nms, self._wheels_nms))
        self._wheel_change_nms, self._wheels_nms = changes_nms[1], wheels.final_nms
        unheard = applied.drives.keys() - readings.wheel_speed_rad_s.keys()
        intervals_s = (interval_s for _, interval_s in readings.gyro_angle_rad.values())
        ragged = any(abs(interval_s / duration_s - 1) > _RAGGED for interval_s in intervals_s)
        if unheard or ragged or wheels.doubt_nms != ZERO or not self._health.can_compare:
            return math.inf
        least_kg_m2 = min(self._craft.inertia_kg_m2[axis][axis] for axis in range(3))
        return max(changes_nms) / 2 / least_kg_m2 * duration_s

    def _was_misled(self, steady_s: float, readings: Readings) -> bool:
        """By a gyro or magnetometer that is now found out, before stars could put it right."""
        lost = self._relied_on - self._health.usable
        self._relied_on |= readings.gyro_angle_rad.keys()
        self._relied_on |= {"magnetometer"} if self.coarse.field_body_t else set()
        self._relied_on -= lost
        if "magnetometer" in lost:
            self.filter.forget_field_bias()
        starless = self.last_star_fix_steady_s == -math.inf
        return bool(lost) and starless and self._gyros.is_young(steady_s)

    def _coils_were_quiet(self, readings: Readings, applied: Applied) -> bool:
        if not (readings.magnetic and (spec := self._craft.profile.magnetometer)):
            return False
        read_s = self._time.steady_of_clock(readings.magnetic.time_s)
        return read_s - applied.coils_off_steady_s > spec.coil_settling_s

    def _start(self, steady_s: float, gyros: list[GyroReading], wheels: WheelInterval) -> None:
        craft = self._craft
        walk_rad_sqrt_s = math.radians(craft.profile.gyros.random_walk_deg_sqrt_h) / 60
        # With no gyro to say so, the best guess is that the bias is in the body or its wheel.
        spin_rad_s = (craft.bias_nms - wheels.final_nms[1]) / craft.inertia_kg_m2[1][1]
        rate_rad_s = [0.0, spin_rad_s if craft.bias_wheel else 0.0, 0.0]
        sigma_rad_s = [_UNKNOWN_RATE_RAD_S] * 3
        for axis, angle_rad, interval_s in gyros:
            rate_rad_s[axis] = angle_rad / interval_s
            sigma_rad_s[axis] = 3 * walk_rad_sqrt_s / math.sqrt(interval_s)
        self.filter.start(vec(rate_rad_s), vec(sigma_rad_s), wheels.final_nms)
        self.coarse.restart()
        self.stars.check.forget()
        self._gyros.restart(steady_s)
        self._relied_on = {GYRO_NAMES[reading.axis] for reading in gyros}
        self.running = True

    def _loads(
        self,
        before: OrbitState | None,
        orbit_state: OrbitState | None,
        applied: Applied,
        duration_s: float,
    ) -> Loads:
        dipole_a_m2 = scale(applied.dipole_body_a_m2, min(1.0, applied.coils_on_s / duration_s))
        estimate = self.filter.estimate()
        if not (before and orbit_state and estimate.attitude_known):
            field_t = rotate(estimate.q_gcrs_from_body, self.coarse.field_body_t or ZERO)
            return Loads(dipole_a_m2, ZERO, field_t, ZERO, 0.0)
        return Loads(
            dipole_a_m2,
            ZERO,
            blend(before.field_gcrs_t, orbit_state.field_gcrs_t, 0.5),
            blend(before.nadir_gcrs, orbit_state.nadir_gcrs, 0.5),
            orbit_state.orbit_rate_rad_s,
        )
