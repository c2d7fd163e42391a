"""Magnetometer, solar cells and horizon sensor: checked, then given to the filter or to TRIAD."""

import math

import numpy as np

from gnc.environment.orbit import OrbitState
from gnc.estimation import triad
from gnc.estimation.attitude_filter import AttitudeFilter
from gnc.maths.quaternions import Quat, rotate, rotate_back
from gnc.maths.vectors import Vec, angle_rad, clamp, norm, scale, sub, unit
from gnc.spacecraft import SpacecraftModel
from onboard.health.readings import Readings
from onboard.health.responses import Symptom
from onboard.health.supervisor import Health

STARS_VOUCH_S = 10.0  # For this long after a fix, the attitude is beyond doubt.

_LIGHT_SIGMA_RAD = math.radians(3)  # mostly the Earth's uneven albedo
_SLOW_ERROR_S = 300.0  # Albedo and horizon errors last about this long, and do not average out.
_WORST_TRIAD_RAD = math.radians(10)
_MISS_SIGMAS = 6.0
_FIELD_MODEL_ERROR = 0.03  # of the field: the model's own, and an orbit that is some way off
_MODEL_SIGMA = 0.003  # its usual share, with what is left of the noise after some readings
_LOW_ORBIT_FIELD_T = (8e-6, 65e-6)  # from the South Atlantic at 2,500 km to a pole at 150 km
_FIELD_TURN_RAD_S = 2.2e-3  # twice the rate of a low orbit
_ODD_ROUNDS = 6
_WELL_KNOWN_RAD = math.radians(0.7)


class CoarseSensors:
    """`field_body_t`, `light_body` and `nadir_body` are this round's, if they can be used."""

    def __init__(
        self, craft: SpacecraftModel, attitude_filter: AttitudeFilter, health: Health
    ) -> None:
        self._profile = craft.profile
        self._filter = attitude_filter
        self._health = health
        spec = craft.profile.magnetometer
        self._field_sigma_t = math.hypot(spec.noise_t, spec.bias_t) if spec else 0.0
        self._first_field: tuple[Vec, Vec] | None = None
        self._last_field_body_t: Vec | None = None
        self.field_body_t: Vec | None = None
        self.light_body: Vec | None = None
        self.nadir_body: Vec | None = None
        self.field_is_odd = False  # in strength or direction
        self._odd_rounds = 0

    @property
    def attitude_is_odd(self) -> bool:
        """By the field, for some rounds, with no stars to say which of the two is wrong."""
        return self._odd_rounds >= _ODD_ROUNDS

    def restart(self) -> None:
        self._first_field, self._odd_rounds = None, 0

    def read(self, orbit_state: OrbitState | None, readings: Readings, coils_quiet: bool) -> None:
        self._last_field_body_t = self.field_body_t
        self.field_body_t = self.light_body = None
        self.field_is_odd = False
        self.nadir_body = readings.horizon.nadir_body if readings.horizon else None
        if readings.sun:
            normals = self._profile.sun_sensors.normals
            self.light_body = triad.light_body(normals, readings.sun.illumination)
        if readings.magnetic and coils_quiet:
            self.field_body_t = readings.magnetic.field_body_t
            strength_t = norm(self.field_body_t)
            model_t = (
                norm(orbit_state.field_gcrs_t)
                if orbit_state
                else clamp(strength_t, *_LOW_ORBIT_FIELD_T)
            )
            if abs(strength_t - model_t) > self._allowed_t(model_t):
                self._refuse_field(
                    Symptom.OUT_OF_LIMITS, "the field is not as strong as the model's"
                )

    def residuals(self, orbit_state: OrbitState, q_gcrs_from_body: Quat) -> dict[str, Vec]:
        """How far the two better sensors are from an attitude, in units of their lasting error."""
        residuals, profile = {}, self._profile
        if self.field_body_t and (magnetometer := profile.magnetometer):
            sigma_t = math.hypot(magnetometer.bias_t, _MODEL_SIGMA * norm(orbit_state.field_gcrs_t))
            residual_t = sub(
                self.field_body_t, rotate_back(q_gcrs_from_body, orbit_state.field_gcrs_t)
            )
            residuals["magnetometer"] = scale(residual_t, 1 / sigma_t)
        if self.nadir_body and (horizon := profile.horizon_sensor):
            sigma_rad = math.radians(math.hypot(horizon.bias_deg, horizon.noise_deg / 3))
            residual_rad = sub(
                self.nadir_body, rotate_back(q_gcrs_from_body, orbit_state.nadir_gcrs)
            )
            residuals["horizon_sensor"] = scale(residual_rad, 1 / sigma_rad)
        return residuals

    def use(
        self, orbit_state: OrbitState, period_s: float, star_age_s: float, all_gyros: bool
    ) -> None:
        if self._filter.estimate().attitude_known:
            self._check_directions(orbit_state, star_age_s)
            self._update(orbit_state, period_s)
        elif self.field_body_t:
            if not all_gyros:
                self.measure_turn(period_s)
            self._try_triad(orbit_state, sub(self.field_body_t, self._filter.field_bias_t))

    def measure_turn(self, period_s: float) -> None:
        """Take the body's turn from that of the field, which needs neither attitude nor orbit."""
        if self.field_body_t and self._last_field_body_t:
            own_turn_t = _FIELD_TURN_RAD_S * period_s * norm(self.field_body_t)
            sigma_t = math.hypot(self._field_sigma_t, 5 * own_turn_t)
            self._filter.update_turn(self._last_field_body_t, self.field_body_t, sigma_t)

    def _allowed_t(self, model_t: float) -> float:
        return _MISS_SIGMAS * self._field_sigma_t + _FIELD_MODEL_ERROR * model_t

    def _refuse_field(self, symptom: Symptom, detail: str) -> None:
        self._health.suspect("magnetometer", symptom, detail)
        self.field_body_t, self.field_is_odd = None, True

    def _check_directions(self, orbit_state: OrbitState, star_age_s: float) -> None:
        estimate, by_stars = self._filter.estimate(), star_age_s < STARS_VOUCH_S
        if self.field_body_t:
            residual_t = norm(sub(self.field_body_t, estimate.in_body(orbit_state.field_gcrs_t)))
            unsure_t = norm(scale(orbit_state.field_gcrs_t, 3 * estimate.attitude_sigma_rad))
            odd = residual_t > self._allowed_t(norm(orbit_state.field_gcrs_t)) + unsure_t
            self._odd_rounds = self._odd_rounds + 1 if odd and not by_stars else 0
            if odd and by_stars:
                self._refuse_field(Symptom.INCONSISTENT, "the field is not where the stars put it")
        else:
            self._odd_rounds = 0
        if estimate.attitude_sigma_rad > _WELL_KNOWN_RAD or self._odd_rounds:
            return
        # About the field only the Sun can show a wrong attitude, so only stars can overrule it.
        if self.light_body and orbit_state.sunlit and by_stars:
            residual_rad = angle_rad(
                self.light_body, estimate.in_body(triad.light_gcrs(orbit_state))
            )
            if residual_rad > _MISS_SIGMAS * _LIGHT_SIGMA_RAD:
                self._health.suspect("sun_sensors", Symptom.INCONSISTENT, "the Sun is elsewhere")
                self.light_body = None
        if self.nadir_body and (spec := self._profile.horizon_sensor):
            residual_rad = angle_rad(self.nadir_body, estimate.in_body(orbit_state.nadir_gcrs))
            sigma_rad = math.radians(math.hypot(spec.noise_deg, spec.bias_deg))
            if residual_rad > _MISS_SIGMAS * sigma_rad + estimate.attitude_sigma_rad:
                self._health.suspect("horizon_sensor", Symptom.INCONSISTENT, "nadir is elsewhere")
                self.nadir_body = None

    def _update(self, orbit_state: OrbitState, period_s: float) -> None:
        profile = self._profile
        if self.field_body_t and profile.magnetometer:
            noise_t = profile.magnetometer.noise_t
            self._filter.update_field(self.field_body_t, orbit_state.field_gcrs_t, noise_t)
        repeats = math.sqrt(max(1.0, _SLOW_ERROR_S / period_s))
        if self.light_body and orbit_state.sunlit:
            light_gcrs = triad.light_gcrs(orbit_state)
            self._filter.update_direction(self.light_body, light_gcrs, _LIGHT_SIGMA_RAD * repeats)
        if self.nadir_body and (spec := profile.horizon_sensor):
            sigma_rad = math.radians(math.hypot(spec.noise_deg, 3 * spec.bias_deg * repeats))
            self._filter.update_direction(self.nadir_body, orbit_state.nadir_gcrs, sigma_rad)

    def _try_triad(self, orbit_state: OrbitState, field_body_t: Vec) -> None:
        """From field and Sun; or in the dark, from the field now and as it was some time ago."""
        field_sigma_rad = self._field_sigma_t / norm(orbit_state.field_gcrs_t)
        estimate = self._filter.estimate()
        if self._first_field is None:
            self._first_field = (
                rotate(estimate.q_gcrs_from_body, field_body_t),
                orbit_state.field_gcrs_t,
            )
        pairs = [
            (estimate.in_body(self._first_field[0]), self._first_field[1], 2 * field_sigma_rad)
        ]
        if self.light_body and orbit_state.sunlit:
            pairs.append((self.light_body, triad.light_gcrs(orbit_state), _LIGHT_SIGMA_RAD))
        for other_body, other_gcrs, sigma_rad in pairs:
            spread = math.sin(angle_rad(other_gcrs, orbit_state.field_gcrs_t))
            if sigma_rad < _WORST_TRIAD_RAD * spread:
                axis = unit(field_body_t)
                covariance_rad2 = np.eye(3) * (2 * field_sigma_rad) ** 2
                covariance_rad2 += np.outer(axis, axis) * (sigma_rad / spread) ** 2
                q = triad.triad(field_body_t, orbit_state.field_gcrs_t, other_body, other_gcrs)
                self._filter.set_attitude(q, covariance_rad2)
