"""Basilisk's panel, wheels and drag, open loop, against closed forms and the built-in engine."""

import math

import numpy as np
import pytest
from msgspec.structs import replace

from bus.messages import WheelHoldRate, WheelSetSpeed, WheelSpeed, WheelTorque
from config.errors import InputError
from config.scenario import BasiliskSettings, Initial
from tests.sim_bridge.rig import A3, AT_REST, DIWATA, ELEMENTS, RPM, Rig, altered
from tests.support.basilisk import BALANCED, needs_basilisk, strongest_tone

pytestmark = needs_basilisk

HINGE_BODY = np.array([1, 1, 0]) / math.sqrt(2)
SMOOTH = {"coulomb_friction_nm": 0.0, "stiction_nm": 0.0, "viscous_friction_nms": 0.0}


def rig_on_basilisk(profile=A3, initial=AT_REST, fields=None, **settings):
    fields = {"devices": "basilisk", "basilisk": BasiliskSettings(**settings)} | (fields or {})
    return Rig(profile, initial, **fields)


def hinge_rate_after_a_kick_rad_s(**settings):
    profile = altered(A3, wheels=SMOOTH)
    rig = rig_on_basilisk(profile, fields={"truth_step_s": 0.05}, **BALANCED, **settings)
    rig.power("wheel_x")
    rig.send(WheelTorque, device="wheel_x", torque_nm=0.02, valid_for_s=0.1)
    rig.listen(30)
    return rig.truth("rate_body_rad_s")[10:] @ HINGE_BODY


@pytest.mark.parametrize("panel_hz", [0.4, 1.0, 2.5])
def test_a_kick_sets_the_hub_ringing_at_the_panels_frequency(panel_hz):
    rate_rad_s = hinge_rate_after_a_kick_rad_s(panel_hz=panel_hz, panel_damping_ratio=0.0)
    frequency_hz, amplitude_rad_s = strongest_tone(rate_rad_s, 0.05, 0.2)
    assert frequency_hz == pytest.approx(panel_hz, rel=0.005)
    assert 0.15 < amplitude_rad_s / abs(rate_rad_s.mean()) < 0.25


def test_the_ringing_dies_at_the_damping_ratio_and_needs_the_panel():
    halves = np.split(hinge_rate_after_a_kick_rad_s(panel_damping_ratio=0.01)[:560], 2)
    early, late = (strongest_tone(half, 0.05, 0.5)[1] for half in halves)
    assert math.log(early / late) / (math.tau * 14) == pytest.approx(0.01, rel=0.03)
    rigid_rad_s = hinge_rate_after_a_kick_rad_s(panel_inertia_share=0.0)
    assert strongest_tone(rigid_rad_s, 0.05, 0.5)[1] < early / 1000


def test_a_panel_that_leaves_no_possible_hub_is_refused():
    flat = altered(A3, body={"inertia_kg_m2": ((3.0, 0, 0), (0, 3.0, 0), (0, 0, 5.5))})
    rig_on_basilisk(flat, panel_inertia_share=0.01).listen(0.1)
    with pytest.raises(InputError, match="panel_inertia_share"):
        rig_on_basilisk(flat).listen(0.1)


@pytest.mark.parametrize(("static_kg_m", "dynamic_kg_m2"), [(8e-6, 0.0), (0.0, 1e-6)])
def test_imbalance_shakes_the_hub_once_a_turn(static_kg_m, dynamic_kg_m2):
    rig = rig_on_basilisk(
        initial=Initial(state="nadir", pitch_wheel_rpm=1800.0),
        fields={"truth_step_s": 0.01},
        panel_inertia_share=0.0,
        wheel_static_imbalance_kg_m=static_kg_m,
        wheel_dynamic_imbalance_kg_m2=dynamic_kg_m2,
    )
    rig.listen(2)
    speed_rad_s = rig.truth("wheel_momentum_body_nms")[0, 1] / A3.wheels.rotor_inertia_kg_m2
    frequency_hz, amplitude_nms = strongest_tone(rig.momentum_body_nms()[:, 0], 0.01, 5)
    assert frequency_hz == pytest.approx(speed_rad_s / math.tau, rel=0.005)
    assert amplitude_nms == pytest.approx(1e-6 * speed_rad_s, rel=0.03)


def test_friction_holds_a_rotor_and_then_runs_it_down():
    rig = rig_on_basilisk(DIWATA)
    wheel = rig.sim._engine.wheels[0]
    rig.power("wheel_1")
    rig.send(WheelTorque, device="wheel_1", torque_nm=0.9 * wheel["stiction_nm"], valid_for_s=1.0)
    rig.listen(1)
    assert 0 < wheel["speed_rad_s"] < RPM
    rig.send(WheelSetSpeed, device="wheel_1", speed_rad_s=5.0)
    rig.listen(5)
    assert wheel["speed_rad_s"] == pytest.approx(5.0, abs=1e-3)
    rig.power()
    assert not [message for message in rig.listen(4) if isinstance(message, WheelSpeed)]
    slowing_rad_s2 = wheel["coulomb_nm"] / wheel["inertia_kg_m2"]
    assert 5.0 - wheel["speed_rad_s"] == pytest.approx(4 * slowing_rad_s2, rel=0.02)
    rig.listen(30)
    assert abs(wheel["speed_rad_s"]) < 1e-4


def test_a_drives_rate_loop_closes_on_basilisks_imu():
    rig = rig_on_basilisk(fields={"truth_step_s": 0.5})
    rig.power("wheel_z", "gyro_z")
    rig.send(WheelHoldRate, device="wheel_z", body_rate_rad_s=0.005, valid_for_s=20.0)
    rig.listen(20)
    assert rig.truth("rate_body_rad_s")[-20:, 2].mean() == pytest.approx(0.005, rel=0.1)


def test_the_whole_keeps_the_drawn_inertia_and_feels_the_same_drag():
    """At 270 km, drag is the largest torque."""
    low = {"elements": replace(ELEMENTS, mean_motion_rev_day=16.0)}
    initial = Initial(state="nadir", nutation_deg=1.0)
    ours, theirs = Rig(A3, initial, **low), rig_on_basilisk(A3, initial, low, **BALANCED)
    airless = Rig(altered(A3, body={"drag_coefficient": 1e-9}), initial, **low)
    for rig in (ours, theirs, airless):
        rig.listen(100)

    def gap_rad(rig):
        gaps = ours.truth("q_gcrs_from_body") - rig.truth("q_gcrs_from_body")
        return 2 * np.linalg.norm(gaps, axis=1).max()

    assert 0 < gap_rad(theirs) < gap_rad(airless) / 50


def test_imbalance_does_not_alias_into_a_steady_torque():
    """A step of 0.05 s is four whole turns at 4,800 rpm."""
    initial = Initial(state="nadir", pitch_wheel_rpm=4800.0)
    rigs = [rig_on_basilisk(A3, initial, {"truth_step_s": 0.5}, **keys) for keys in ({}, BALANCED)]
    for rig in rigs:
        rig.listen(10)
    shaken_nms, smooth_nms = (rig.momentum_gcrs_nms() for rig in rigs)
    swing_nms = 2 * (2e-6 * 0.125 + 2e-7) * 4800 * RPM
    assert 0 < np.linalg.norm(shaken_nms - smooth_nms, axis=1).max() < 1.1 * swing_nms


def test_drag_lowers_the_orbit_as_theory_says():
    from sim_bridge.basilisk.orbit import BasiliskOrbit
    from sim_bridge.earth import air_density_kg_m3

    times_s = np.arange(0.0, 4 * ELEMENTS.period_s, 20.0)
    free_m, slowed_m = (
        BasiliskOrbit(ELEMENTS, ELEMENTS.epoch_utc_s, None, body).position_teme_m(times_s)
        for body in (None, A3.body)
    )
    step_m = free_m[-1] - free_m[-2]
    speed_m_s = np.linalg.norm(step_m) / 20
    lead_m = (slowed_m[-1] - free_m[-1]) @ step_m / np.linalg.norm(step_m)
    drag_m_s2 = air_density_kg_m3(free_m).mean() * speed_m_s**2 / 2 * 2.2 * 0.517 / 99
    assert lead_m == pytest.approx(1.5 * drag_m_s2 * times_s[-1] ** 2, rel=0.1)
