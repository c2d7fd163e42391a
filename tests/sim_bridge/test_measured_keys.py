"""The simulator builds what a measured profile describes, and draws its errors around that."""

import math

import numpy as np
import pytest
from msgspec.structs import replace

from config.scenario import Initial, TruthOverrides
from tests.sim_bridge.rig import A3, Rig, altered

AXES = ((1.01, 0.02, 0.0), (0.0, 0.99, -0.03), (0.01, 0.0, 1.0))
MATRIX = ((1.1, 0.05, 0.0), (-0.02, 0.9, 0.03), (0.0, 0.04, 1.0))
OFFSET_T, OFFSET_DEG_H = (5e-6, -3e-6, 1e-6), (400.0, -200.0, 100.0)
TURNING = Initial(state="separation", rate_deg_s=(1.0, -2.0, 1.5))
MEASURED = altered(
    A3,
    gyros={"axes": AXES, "offset_deg_h": OFFSET_DEG_H},
    magnetometer={"matrix": MATRIX, "offset_t": OFFSET_T},
)
SWAP_AND_REVERSE = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
MISWIRED = TruthOverrides(
    swapped=(("gyro_x", "gyro_y"), ("magnetometer_x", "magnetometer_y")),
    reversed=("gyro_z", "magnetometer_z"),
)


def sensed(profile, **fields):
    rig = Rig(profile, TURNING, **fields)
    rig.power("gyro_x", "gyro_y", "gyro_z", "magnetometer")
    last = {message.device: message for message in rig.listen(3)}
    rates = [last[f"gyro_{axis}"].angle_rad / last[f"gyro_{axis}"].interval_s for axis in "xyz"]
    return np.degrees(rates), np.array(last["magnetometer"].field_body_t)


@pytest.mark.parametrize("devices", ["direct", "basilisk"])
@pytest.mark.parametrize(
    ("truth", "wiring"), [(TruthOverrides(), np.eye(3)), (MISWIRED, SWAP_AND_REVERSE)]
)
def test_gyros_and_magnetometer_read_as_described(devices, truth, wiring):
    if devices == "basilisk":
        pytest.importorskip("Basilisk")
    engine = {"devices": devices, "engine": devices.replace("direct", "builtin")}
    rate_deg_s, field_t = (wiring @ each for each in sensed(A3, truth=truth, **engine))
    read_deg_s, read_t = sensed(MEASURED, truth=truth, **engine)
    expected_deg_s = AXES @ rate_deg_s + np.divide(OFFSET_DEG_H, 3600)
    assert wiring @ read_deg_s == pytest.approx(expected_deg_s, abs=0.012)
    assert MATRIX @ (wiring @ read_t - OFFSET_T) == pytest.approx(field_t, abs=9e-7)


def test_a_turn_on_bias_is_drawn_at_each_switch_on():
    rig, biases_rad_s = Rig(altered(A3, gyros={"turn_on_bias_deg_h": 50.0})), []
    for _ in range(200):
        rig.power()
        rig.power("gyro_x")
        biases_rad_s.append(float(rig.sim._engine.gyros[0]["turn_on_bias_rad_s"]))
    assert 3600 * math.degrees(np.std(biases_rad_s)) == pytest.approx(50, rel=0.15)


def test_the_camera_and_a_tracker_are_turned_from_where_the_seed_puts_them():
    first, second = A3.star_trackers.mountings
    mountings = replace(first, alignment_deg=(0.2, -0.3, 0.4)), second
    turned = altered(
        A3, camera={"alignment_deg": (0.5, -0.25)}, star_trackers={"mountings": mountings}
    )
    before, after = (Rig(profile).sim._suite.by_name for profile in (A3, turned))
    for name, key, turn_deg in (
        ("camera", "boresight_body", (0.5, -0.25, 0)),
        ("star_tracker_1", "_boresight_body", (0.2, -0.3, 0.4)),
    ):
        was, now = (np.array(getattr(devices[name], key)) for devices in (before, after))
        assert now - was == pytest.approx(np.cross(np.radians(turn_deg), was), abs=1e-4)


def test_a_bias_wheel_that_is_3_deg_off_starts_without_nutation_and_keeps_its_loops():
    axes = A3.wheels.axes | {A3.bias.wheel: (0.052, 1.0, 0.0)}
    rig = Rig(altered(A3, wheels={"axes": axes}))
    rig.listen(60)
    assert np.degrees(np.abs(np.array(rig.truth("rate_body_rad_s"))[:, [0, 2]])).max() < 0.03
    assert rig.sim._suite.wheels[A3.bias.wheel]._has_loops
