"""Wheels and coils, through their messages."""

import math

import numpy as np
import pytest

from bus.messages import CoilCurrent, WheelHoldAngle, WheelHoldRate, WheelSetSpeed, WheelTorque
from config.scenario import Initial
from tests.sim_bridge.rig import A3, AT_REST, DIWATA, RPM, Rig, altered, column

ROTOR_KG_M2 = A3.wheels.rotor_inertia_kg_m2
NO_FRICTION = {"coulomb_friction_nm": 0, "stiction_nm": 0, "viscous_friction_nms": 0}


def wheel_rig(profile=A3, initial=AT_REST, truth_step_s=0.1):
    rig = Rig(profile, initial, truth_step_s=truth_step_s)
    rig.power("wheel_x", "gyro_x")
    return rig


def speeds_rad_s(rig, axis=0):
    return rig.truth("wheel_momentum_body_nms")[:, axis] / ROTOR_KG_M2


def turned_deg(rig):
    return math.degrees(np.trapezoid(rig.truth("rate_body_rad_s")[:, 0], rig.truth("utc_s")))


def test_torque_falls_with_speed_but_brakes_in_full():
    rig = wheel_rig(altered(A3, wheels=NO_FRICTION))
    rig.send(WheelTorque, device="wheel_x", torque_nm=1.0, valid_for_s=100)
    rig.sim.advance(40.0)
    top_rad_s, reached_rad_s = 6250 * RPM, speeds_rad_s(rig)[-1]
    expected_rad_s = top_rad_s * -math.expm1(-40 * 0.024 / ROTOR_KG_M2 / top_rad_s)
    assert reached_rad_s == pytest.approx(expected_rad_s, rel=2e-3)
    rig.send(WheelTorque, device="wheel_x", torque_nm=-1.0, valid_for_s=2.03)
    rig.sim.advance(5.0)
    lost_nms = (reached_rad_s - speeds_rad_s(rig)[-1]) * ROTOR_KG_M2
    assert lost_nms == pytest.approx(0.024 * 2.03, rel=1e-3)


def test_a_rotor_sticks_until_pushed_hard_enough_and_sticks_again():
    rig = wheel_rig()
    rig.send(WheelTorque, device="wheel_x", torque_nm=3.5e-4, valid_for_s=100)
    rig.sim.advance(10.0)
    assert not speeds_rad_s(rig).any()
    rig.send(WheelTorque, device="wheel_x", torque_nm=1.2e-3, valid_for_s=2)
    rig.sim.advance(30.0)
    assert speeds_rad_s(rig).max() > 1
    assert speeds_rad_s(rig).min() == 0 == speeds_rad_s(rig)[-1]


def test_a_wheel_runs_down_when_off_and_coasts_when_on_again():
    rig = Rig(initial=Initial(state="dual_spin"), truth_step_s=1.0)
    rig.power()
    rig.sim.advance(10.0)
    rig.power("wheel_y")
    rig.sim.advance(2500.0)
    speeds = speeds_rad_s(rig, axis=1)
    friction_nm = -np.diff(speeds[:20]) * ROTOR_KG_M2
    assert friction_nm == pytest.approx([friction_nm.mean()] * 19, rel=0.02)
    assert friction_nm.mean() == pytest.approx(3e-4 + 6e-7 * 5500 * RPM, rel=0.4)
    assert speeds[-1] == 0


def test_the_speed_loop_is_first_order_within_the_torque_limit():
    rig = wheel_rig()
    rig.send(WheelSetSpeed, device="wheel_x", speed_rad_s=2.0)
    rig.sim.advance(1.0)
    assert speeds_rad_s(rig) == pytest.approx(2 * -np.expm1(-np.arange(11) * 0.1 / 0.2), abs=1e-9)
    rig.send(WheelSetSpeed, device="wheel_x", speed_rad_s=-300.0)
    rig.sim.advance(30.0)
    assert np.abs(np.diff(speeds_rad_s(rig))).max() / 0.1 * ROTOR_KG_M2 < 0.0246
    readings_rpm = column(rig.listen(500, "wheel_x"), "speed_rad_s") / RPM
    assert readings_rpm.mean() == pytest.approx(-300 / RPM, abs=0.03)
    assert readings_rpm.std() == pytest.approx(0.2, rel=0.1)


def test_no_command_drives_a_wheel_past_its_top_speed():
    rig = wheel_rig(truth_step_s=5.0)
    rig.send(WheelSetSpeed, device="wheel_x", speed_rad_s=1e6)
    rig.sim.advance(400.0)
    assert 5900 < speeds_rad_s(rig).max() / RPM < 6250


def test_speeding_up_costs_the_rotors_energy_over_the_efficiency():
    rig = wheel_rig(truth_step_s=60.0)
    rig.send(WheelSetSpeed, device="wheel_x", speed_rad_s=300.0)
    rig.sim.advance(120.0)
    work_w = ROTOR_KG_M2 * 300**2 / 2 / 0.7 / 60
    assert rig.truth("adcs_power_w")[1:] == pytest.approx([1.32 + work_w, 1.32], rel=1e-3)


def test_the_rate_loop_runs_though_commands_come_faster_than_it_samples():
    rig = wheel_rig()
    for _ in range(300):
        rig.send(WheelHoldRate, device="wheel_x", body_rate_rad_s=0.005, valid_for_s=0.2)
        rig.sim.advance(0.2)
    rates_rad_s = rig.truth("rate_body_rad_s")[-300:, 0]
    assert rates_rad_s.mean() == pytest.approx(0.005, rel=0.05)
    assert 3e-5 < rates_rad_s.std() < 3e-4  # the gyro's noise gets through


def test_each_angle_command_turns_from_where_the_body_is():
    rig = wheel_rig()
    for total_deg in (2, 4):
        rig.send(WheelHoldAngle, device="wheel_x", body_angle_rad=math.radians(2), valid_for_s=99)
        rig.sim.advance(50.0)
        assert turned_deg(rig) == pytest.approx(total_deg, abs=0.35)


def test_the_rate_loop_damps_nutation():
    rig = Rig(initial=Initial(state="dual_spin", nutation_deg=5))
    rig.power("wheel_x", "wheel_y", "gyro_x")
    rig.send(WheelHoldRate, device="wheel_x", body_rate_rad_s=0.0, valid_for_s=1000)
    rig.sim.advance(900.0)
    wobble_rad_s = np.linalg.norm(rig.truth("rate_body_rad_s")[:, ::2], axis=1)
    assert wobble_rad_s[-20:].mean() < wobble_rad_s[0] / 20


@pytest.mark.parametrize(("profile", "powered"), [(A3, ("wheel_x",)), (DIWATA, DIWATA.devices)])
def test_a_loop_without_its_gyro_coasts(profile, powered):
    rig = Rig(profile, AT_REST)
    rig.power(*powered)
    rig.send(WheelHoldRate, device=powered[0], body_rate_rad_s=0.01, valid_for_s=100)
    rig.sim.advance(20.0)
    assert not rig.truth("wheel_momentum_body_nms").any()


@pytest.mark.parametrize(
    ("asked_a", "given_a"), [(5.0, 0.22), (-0.1, -1861 * 0.22 / 4095), (2e-5, 0.0)]
)
def test_a_coil_gives_a_limited_quantised_pulse_of_exact_length(asked_a, given_a):
    idle, driven = (Rig(initial=AT_REST, truth_step_s=1.0) for _ in range(2))
    for rig in (idle, driven):
        rig.power("coil_x", "magnetometer")
    driven.send(CoilCurrent, device="coil_x", current_a=asked_a, valid_for_s=0.37)
    field_t = idle.listen(1.0, "magnetometer")[0].field_body_t
    driven.sim.advance(1.0)
    gained_nms = driven.momentum_body_nms()[1] - idle.momentum_body_nms()[1]
    expected_nms = np.cross([375 * 0.106 * given_a * 0.37, 0, 0], field_t)
    assert np.linalg.norm(gained_nms - expected_nms) < 0.05 * np.linalg.norm(expected_nms) + 1e-12
    assert driven.rows[1].adcs_power_w == pytest.approx(0.3 + given_a**2 * 63.6 * 0.37)


def test_a_coil_stops_when_off_and_forgets_what_it_was_told():
    rig = Rig(truth_step_s=1.0)
    rig.power("coil_x")
    rig.send(CoilCurrent, device="coil_x", current_a=0.2, valid_for_s=100)
    rig.power()
    rig.send(CoilCurrent, device="coil_x", current_a=0.2, valid_for_s=100)
    rig.power("coil_x")
    rig.sim.advance(1.0)
    assert rig.rows[1].adcs_power_w == 0
