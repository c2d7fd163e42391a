"""Rules for panels and battery, in the season of the scenario's start."""

import math
from collections.abc import Iterator

import numpy as np

from gnc.maths.vectors import Array
from gnc.spacecraft import sphere_points
from ground.fitness.finding import Finding, judge
from ground.fitness.setting import Setting
from onboard.planning.lead_times import LeadTimes

_COILS_SHARE = 0.05  # of their greatest power, as a mean
_SPIN_PHASES = 12


def power_findings(setting: Setting) -> Iterator[Finding]:
    profile, power, flight = setting.profile, setting.profile.power, setting.profile.flight
    idle_w = power.base_load_w + _idle_control_w(setting)
    yield judge(
        "power.balance",
        f"mean supply when idle in {flight.idle_mode}",
        _mean_supply_w(setting, _idle_panels_w(setting), idle_w),
        "at least",
        idle_w,
        "W",
        otherwise="fail",
        advice="The battery would run down with no picture taken. Add to power.panels, lower "
        "power.base_load_w, or try another flight.idle_mode or idle offset.",
    )
    eclipse_h = setting.period_s * (1 - setting.sunlit.mean()) / 3600
    yield judge(
        "power.battery",
        "charge above safe mode, for eclipse and picture",
        power.battery_wh * (1 - flight.safe_battery_percent / 100),
        "at least",
        idle_w * eclipse_h + _picture_wh(setting),
        "W h",
        otherwise="fail",
        advice="An eclipse and one picture would end in safe mode. Raise power.battery_wh, or "
        "lower flight.safe_battery_percent.",
    )
    if profile.bias is None:
        safe_w = power.base_load_w + _control_w(setting) - profile.star_trackers.power_w
        facing_w = setting.craft.panel_power_w(np.array([setting.craft.best_sun_body]))
        yield judge(
            "power.recovery",
            "mean supply when facing the Sun in safe mode",
            _mean_supply_w(setting, facing_w, safe_w),
            "at least",
            safe_w,
            "W",
            otherwise="warning",
            advice="Safe mode may not refill a low battery. Add to power.panels.",
        )


def _control_w(setting: Setting) -> float:
    """Attitude control while awake, with one star tracker."""
    p = setting.profile
    coarse_w = sum(s.power_w for s in (p.sun_sensors, p.magnetometer, p.horizon_sensor) if s)
    coils_w = _COILS_SHARE * sum(coil.max_current_a**2 * coil.resistance_ohm for coil in p.coils)
    wheels_w = len(p.wheels.axes) * p.wheels.power_w
    return wheels_w + 3 * p.gyros.power_w + p.star_trackers.power_w + coarse_w + coils_w


def _idle_control_w(setting: Setting) -> float:
    profile = setting.profile
    if profile.flight.idle_mode == "nadir":
        return _control_w(setting)
    return profile.wheels.power_w if profile.flight.hibernation == "dual_spin" else 0.0


def _idle_panels_w(setting: Setting) -> Array:
    """In sunlight: at the idle attitude, or averaged over a spin about +y or over a tumble."""
    craft, sun_body = setting.craft, setting.idle_sun_body
    if setting.profile.flight.idle_mode == "nadir":
        return craft.panel_power_w(sun_body)
    if craft.bias_wheel is None:
        return np.array([craft.panel_power_w(sphere_points(200)).mean()])
    along = np.array(
        [
            np.dot(orbit_state.sun_gcrs, orbit_state.anti_normal_gcrs)
            for orbit_state in setting.moments
        ]
    )
    across = np.sqrt(np.maximum(1 - along**2, 0))
    spun_w = [
        craft.panel_power_w(np.column_stack((across * np.cos(rad), along, across * np.sin(rad))))
        for rad in np.arange(_SPIN_PHASES) * math.tau / _SPIN_PHASES
    ]
    return np.asarray(np.mean(spun_w, axis=0))


def _mean_supply_w(setting: Setting, panels_w: Array, load_w: float) -> float:
    """Less what is lost on the way through the battery."""
    supply_w = panels_w * setting.sunlit
    lost_w = np.maximum(supply_w - load_w, 0) * (1 - setting.profile.power.charge_efficiency)
    return float(np.mean(supply_w - lost_w))


def _picture_wh(setting: Setting) -> float:
    """From the wake-up to the downlink."""
    profile, leads = setting.profile, LeadTimes(setting.craft, setting.agility)
    camera_j = profile.camera.power_w * (leads.camera_s + profile.camera.save_s)
    control_j = (_control_w(setting) - _idle_control_w(setting)) * leads.star_fix_s
    downlink_j = profile.downlink.power_w * 60 / profile.downlink.pictures_per_minute
    return (camera_j + control_j + downlink_j) / 3600
