"""STT: turn to where a star tracker can see, and hold there until the filter has converged."""

import math

from gnc.pointing import Inertial
from gnc.quaternions import Quat, turn_between, turned
from gnc.slew import Slew
from gnc.star_visibility import clearest_gcrs, star_attitude
from gnc.triad import light_gcrs
from gnc.vectors import Vec, X, Y, Z, angle_rad, cross, norm, scale, unit
from modes import routes
from modes.cruise import Cruise, pitch_error_rad
from modes.demand import FAST_PERIOD_S, Coils, Demand, Steering, Track
from modes.phase import Exit, Held, Phase, Trigger
from modes.sensing import COARSE, GYROS, tracker_clearances_rad
from modes.situation import Activity, Situation

DWELL_S = 20.0  # beyond the tracker's acquisition time, before another attitude is tried

_MARGIN_RAD = math.radians(12)  # three sigma of the coarse attitude
_SURE_MARGIN_RAD = math.radians(3)
_CONVERGED = 0.07  # of the camera's need
_PATIENCE_S = 30.0
_TURN_GUESS_S = 45.0
_FRAME_JUMP_RAD = math.radians(15)
_GIVE_UP_S = 600.0
_FRUITLESS_TRIES = 4  # after which a coarse attitude is no longer believed
_GLANCE_S = 6.0  # in place of the dwell, in a blind search
_ROUND_THE_SUN_RAD = math.radians(50)


class Stt(Phase):
    timeout_s = 1800.0

    def __init__(self, now: Situation) -> None:
        super().__init__(now)
        trackers = now.craft.profile.star_trackers
        self._fix_gap_s = 2 * trackers.period_s + 1
        self._dwell_s = trackers.acquisition_s + DWELL_S
        self._converged, self._tracking = Held(2.0), Held(_PATIENCE_S)
        self._cruise = Cruise()
        self._attempts, self._fixed = 0, False
        self._begin(now)

    def exit(self, now: Situation) -> Exit | None:
        if (leave := routes.leave_attitude(now)) and leave.trigger is Trigger.SLEEP:
            return leave
        sigma_rad = now.estimate.attitude_sigma_rad
        known = f"the attitude is known to {math.degrees(sigma_rad):.3f} deg"
        locked = now.star_fix_age_s < self._fix_gap_s
        sharp = sigma_rad < _CONVERGED * now.craft.pointing_need_rad
        self._fixed |= self._converged(locked and sharp, now.steady_s)
        self._fixed |= self._tracking(locked, now.steady_s)
        if self._fixed:
            # Each second more on the stars is one less in which the gyros drift.
            lingering = locked and now.goal.blind_ahead
            return None if lingering else self._onward(now, f"star lock: {known}")
        if now.goal.urgent and sigma_rad < now.craft.pointing_need_rad / 2:
            return self._onward(now, f"no more time for stars: {known}")
        waited = now.steady_s - self.entered_s > _GIVE_UP_S or not tracker_clearances_rad(
            now, now.estimate.q_gcrs_from_body
        )
        if waited and now.estimate.attitude_known and now.goal.activity is not Activity.STAR_FIX:
            return self._onward(now, f"no star lock: {known}")
        return None

    def demand(self, now: Situation) -> Demand:
        sensors = GYROS | COARSE.union(now.craft.tracker_boresights_body)
        coils = Coils.TRIM if now.craft.bias_wheel else Coils.STEER
        return Demand(FAST_PERIOD_S, self._steering(now), coils, sensors)

    def _onward(self, now: Situation, reason: str) -> Exit:
        imaging = now.goal.activity in (Activity.IMAGE, Activity.STAR_FIX)
        if now.can_slew and (imaging or not now.pitch_only):
            return Exit(Trigger.TURN, reason)
        return Exit(Trigger.CRUISE, reason)

    def _steering(self, now: Situation) -> Steering:
        if now.pitch_only:
            if not now.estimate.attitude_known:
                search_rad_s = math.radians(now.craft.profile.star_trackers.max_rate_deg_s) / 2
                return self._cruise.steering(now, 0.0, search_rad_s)
            error_rad = pitch_error_rad(Z, now.estimate.in_body(now.here.nadir_gcrs))
            return self._cruise.steering(now, error_rad, -now.here.orbit_rate_rad_s)

        elapsed_s = now.steady_s - self._began_s
        reference = self._slew.reference(now.here, elapsed_s, FAST_PERIOD_S)
        error_rad = norm(turn_between(now.estimate.q_gcrs_from_body, reference.q_gcrs_from_body))
        first_lock = now.star_fix_age_s < self._fix_gap_s and not self._locked
        dwell_s = self._dwell_s - (0 if now.estimate.attitude_known else DWELL_S - _GLANCE_S)
        fruitless = elapsed_s > self._slew.duration_s + dwell_s and not self._locked
        lost = self._locked and now.star_fix_age_s > self._dwell_s
        if first_lock or fruitless or lost or error_rad > _FRAME_JUMP_RAD:
            self._attempts += fruitless
            self._begin(now)
            reference = self._slew.reference(now.here, 0.0, FAST_PERIOD_S)
        return Track(reference)

    def _begin(self, now: Situation) -> None:
        self._began_s = now.steady_s
        self._locked = now.star_fix_age_s < self._fix_gap_s
        self._slew = Slew(now.wheels, now.estimate, now.here, Inertial(self._attitude(now)))

    def _search(self, now: Situation, boresight_body: Vec) -> Quat:
        """The next attitude to try, when the present one is not known."""
        q_now, sun_body = now.estimate.q_gcrs_from_body, now.light_body
        if sun_body and not now.craft.bias_wheel:
            # The clear sky lies at a known angle from the Sun, so only the way round it is sought.
            clear_gcrs = clearest_gcrs(now.craft.profile.star_trackers, now.here)
            away_rad = angle_rad(clear_gcrs, light_gcrs(now.here)) - angle_rad(
                boresight_body, sun_body
            )
            q_round = turned(q_now, scale(sun_body, _ROUND_THE_SUN_RAD * bool(self._attempts)))
            return turned(q_round, scale(unit(cross(sun_body, boresight_body)), away_rad))
        # A turn about the bias costs the wheels no exchange of momentum.
        axis = Y if self._attempts % 2 or (now.craft.bias_wheel and self._attempts % 4) else X
        return turned(q_now, scale(axis, math.pi / 2)) if self._attempts else q_now

    def _attitude(self, now: Situation) -> Quat:
        q_now = now.estimate.q_gcrs_from_body
        clearances_rad = tracker_clearances_rad(now, q_now)
        if self._locked or not clearances_rad:
            return q_now
        misled = self._attempts >= _FRUITLESS_TRIES and now.star_fix_age_s == math.inf
        if misled or not now.estimate.attitude_known:
            return self._search(now, now.craft.tracker_boresights_body[min(clearances_rad)])
        sure = now.estimate.attitude_sigma_rad < _SURE_MARGIN_RAD / 3
        margin_rad = (_SURE_MARGIN_RAD if sure else _MARGIN_RAD) * (1 + self._attempts)
        # A picture wants its fix near its own attitude; otherwise any attitude that sees will do.
        anywhere = now.goal.activity is not Activity.STAR_FIX and not self._attempts
        if anywhere and max(clearances_rad.values()) > _SURE_MARGIN_RAD:
            return q_now
        start_utc_s = now.here.utc_s + (0.0 if self._attempts else _TURN_GUESS_S / 2)
        moments = [now.orbit.at(start_utc_s + s) for s in (0.0, _TURN_GUESS_S + self._dwell_s)]
        q_next = now.goal.pointing.reference(moments[-1]).q_gcrs_from_body
        return star_attitude(
            now.craft.profile.star_trackers,
            [now.craft.tracker_boresights_body[name] for name in clearances_rad],
            moments,
            q_next,
            margin_rad,
            yaw_cost=0.1 if now.craft.any_yaw else 1.0,
        )
