"""Each kind of fault, against a healthy twin of the same seed."""

import numpy as np
import pytest

from bus.messages import CameraTrigger, CoilCurrent, WheelHoldRate, WheelSetSpeed, WheelTorque
from config.scenario import Fault
from tests.sim_bridge.rig import A3, AT_REST, Rig, altered, angle_deg, column, matrices
from tests.support.fakes import status

PROFILE = altered(A3, gnss={"first_fix_s": 0}, star_trackers={"sun_exclusion_deg": 0})
READINGS = {
    "gyro_x": lambda message: message.angle_rad,
    "magnetometer": lambda message: message.field_body_t,
    "sun_sensors": lambda message: message.illumination,
    "horizon_sensor": lambda message: message.nadir_body,
    "gnss": lambda message: message.solution.position_itrs_m,
    "star_tracker_1": lambda message: matrices(message.q_gcrs_from_sensor)[:, 2],
}


def fault(device, kind, at_s=10.5, duration_s=10.0, size=None):
    return Fault(
        device=device, kind=kind, at_h=at_s / 3600, duration_h=duration_s / 3600, size=size
    )


def readings(device, *faults, duration_s=30):
    rig = Rig(PROFILE, faults=faults)
    rig.power(device, "wheel_y")
    return np.array([READINGS[device](message) for message in rig.listen(duration_s, device)])


def test_silent_devices_say_nothing_for_as_long_as_the_fault_lasts():
    rig = Rig(PROFILE, faults=tuple(fault(device, "silent") for device in A3.devices))
    rig.power(*A3.devices)
    before, during, after = (set(column(rig.listen(10), "device")) for _ in range(3))
    assert during == {"power"}
    assert before == after == {"power", *A3.devices} - {coil.name for coil in A3.coils}


def test_silent_devices_obey_nothing():
    devices = ("wheel_x", "coil_x", "camera")
    faults = tuple(fault(device, "silent", 60, 100) for device in devices)
    rig = Rig(initial=AT_REST, faults=faults)
    rig.power(*devices)
    for wait_s in (59.0, 2.0):
        rig.sim.advance(wait_s)
        rig.send(WheelSetSpeed, device="wheel_x", speed_rad_s=2.0)
        rig.send(CoilCurrent, device="coil_x", current_a=0.2, valid_for_s=100)
    place = {"target": "port", "lat_deg": 0.0, "lon_deg": 0.0, "alt_m": 0.0}
    rig.send(CameraTrigger, picture_id=1, trigger_time_s=rig.sim.clock_s + 1, **place)
    rig.sim.advance(30.0)
    assert rig.truth("wheel_momentum_body_nms").any()
    assert not any(rig.rows[-1].wheel_momentum_body_nms)
    assert rig.rows[-1].adcs_power_w == pytest.approx(0.75)
    assert not rig.captures


@pytest.mark.parametrize("device", READINGS)
def test_a_stuck_sensor_repeats_its_last_value(device):
    values, healthy = readings(device, fault(device, "stuck")), readings(device)
    assert np.all(values[10:20] == values[9])
    assert values[20:] == pytest.approx(healthy[20:], rel=1e-8)


def test_a_sensor_that_sticks_while_off_repeats_its_next_value():
    rig = Rig(faults=(fault("magnetometer", "stuck"),))
    rig.power("magnetometer")
    earlier = rig.listen(5, "magnetometer")[-1]
    rig.power()
    rig.listen(7)
    rig.power("magnetometer")
    first, second = rig.listen(2, "magnetometer")
    assert earlier.field_body_t != first.field_body_t == second.field_body_t
    assert second.time_s > first.time_s


@pytest.mark.parametrize(
    ("device", "size"),
    [("gyro_x", 1e-3), ("magnetometer", 5e-6), ("sun_sensors", 0.2), ("gnss", 900.0)],
)
def test_a_bias_adds_its_size(device, size):
    added = readings(device, fault(device, "bias", size=size)) - readings(device)
    assert added[10:20] == pytest.approx(np.full_like(added[10:20], size))
    assert np.abs(np.delete(added, slice(10, 20), axis=0)).max() < size * 1e-6


@pytest.mark.parametrize(
    ("device", "size", "turn_deg"), [("star_tracker_1", 0.5, 0.5), ("horizon_sensor", 0.01, 0.8)]
)
def test_a_bias_turns_a_direction(device, size, turn_deg):
    turned_deg = angle_deg(readings(device, fault(device, "bias", size=size)), readings(device))
    assert turned_deg[10:20] == pytest.approx(turn_deg, rel=0.03)


@pytest.mark.parametrize("device", READINGS)
def test_a_noisy_sensor_has_ten_times_the_noise(device):
    noisy, healthy = (
        np.diff(readings(device, *faults, duration_s=300), n=4, axis=0).std()
        for faults in ([fault(device, "noisy", 0, 1000)], [])
    )
    assert noisy / healthy == pytest.approx(10, rel=0.1)


def test_a_stuck_wheel_holds_its_speed_while_it_has_power():
    rig = Rig(initial=AT_REST, faults=(fault("wheel_x", "stuck", 5, 100),))
    rig.power("wheel_x")
    rig.send(WheelTorque, device="wheel_x", torque_nm=0.01, valid_for_s=8)
    rig.sim.advance(10.0)
    rig.send(WheelSetSpeed, device="wheel_x", speed_rad_s=0.0)
    rig.sim.advance(10.0)
    rig.power()
    rig.sim.advance(5.0)
    _, *held_nms, last_nms = rig.truth("wheel_momentum_body_nms")[:, 0]
    assert held_nms == [held_nms[0]] * 4
    assert 0.04 < last_nms < held_nms[0]


def test_a_stuck_coil_holds_its_current_past_its_expiry():
    rig = Rig(initial=AT_REST, faults=(fault("coil_x", "stuck", 1, 9),))
    rig.power("coil_x")
    rig.send(CoilCurrent, device="coil_x", current_a=0.22, valid_for_s=2)
    rig.sim.advance(3.0)
    rig.send(CoilCurrent, device="coil_x", current_a=0.0, valid_for_s=60)
    rig.sim.advance(12.0)
    assert rig.truth("adcs_power_w")[1:] == pytest.approx([0.22**2 * 63.6] * 2 + [0])


@pytest.mark.parametrize(
    ("kind", "size", "low_rad_s", "high_rad_s"),
    [("silent", None, -2e-4, 2e-4), ("stuck", None, 0.02, 1), ("bias", 2.56e-3, -9e-3, -7e-3)],
)
def test_a_wheels_loop_suffers_its_gyros_fault(kind, size, low_rad_s, high_rad_s):
    rig = Rig(initial=AT_REST, faults=(fault("gyro_x", kind, 0, 100, size),))
    rig.power("wheel_x", "gyro_x")
    rig.send(WheelHoldRate, device="wheel_x", body_rate_rad_s=0.002, valid_for_s=100)
    rig.sim.advance(20.0)
    assert low_rad_s < rig.rows[-1].rate_body_rad_s[0] < high_rad_s


def test_a_silent_bus_carries_nothing_but_the_mode_label():
    rig = Rig(faults=(fault("bus", "silent"),))
    rig.listen(10)
    assert not rig.listen(5)
    rig.power()
    rig.sim.receive(status(rig.sim.clock_s, mode="safe"))
    assert not rig.listen(5)
    assert rig.listen(1, "power")[0].powered == ("wheel_y",)
    assert rig.rows[-1].mode == "safe"
