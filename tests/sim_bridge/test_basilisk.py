"""The two engines, open loop: the same commands must give the same motion."""

import sys

import numpy as np
import pytest

from bus.messages import CoilCurrent, GyroAngle, WheelHoldRate, WheelSetSpeed, WheelTorque
from config.scenario import Initial
from tests.sim_bridge.rig import A3, DIWATA, Rig
from tests.support.basilisk import needs_basilisk

pytestmark = needs_basilisk


def exercise(engine, profile, initial):
    """Coils, each kind of wheel command, and a run-down into stiction."""
    rig = Rig(profile, initial, engine=engine)
    first, _, third, *_ = wheels = list(profile.wheels.axes)
    rig.power(*wheels, "coil_x", "coil_z", "gyro_x", "gyro_y", "gyro_z")
    rig.send(CoilCurrent, device="coil_x", current_a=1.0, valid_for_s=100.3)
    rig.send(WheelTorque, device=first, torque_nm=0.004, valid_for_s=3.1)
    heard = rig.listen(100)
    rig.send(CoilCurrent, device="coil_z", current_a=-1.0, valid_for_s=50.0)
    rig.send(WheelSetSpeed, device=third, speed_rad_s=-60.0)
    rig.send(WheelHoldRate, device=first, body_rate_rad_s=0.001, valid_for_s=20.0)
    heard += rig.listen(500)
    return rig, [m for m in heard if isinstance(m, GyroAngle) and m.device == "gyro_x"]


@pytest.mark.parametrize(
    ("profile", "initial"),
    [
        (A3, Initial(state="nadir", nutation_deg=2.0)),
        (DIWATA, Initial(state="separation", rate_deg_s=(0.8, -1.2, 0.5))),
    ],
    ids=["bias", "tumble"],
)
def test_the_engines_agree_for_ten_minutes(profile, initial):
    ours, our_gyro = exercise("builtin", profile, initial)
    theirs, their_gyro = exercise("basilisk", profile, initial)

    def gap(field):
        return np.linalg.norm(ours.truth(field) - theirs.truth(field), axis=-1).max()

    gyro_gaps_rad = [a.angle_rad - b.angle_rad for a, b in zip(our_gyro, their_gyro, strict=True)]
    assert 0 < np.degrees(2 * gap("q_gcrs_from_body")) < 0.002
    assert gap("rate_body_rad_s") < 3e-6
    assert gap("wheel_momentum_body_nms") < 1e-7
    assert 0 < gap("position_gcrs_km") < 0.01
    assert gap("battery_percent") < 1e-4
    assert np.abs(np.cumsum(gyro_gaps_rad)).max() < 5e-5


def test_nothing_that_could_download_is_imported():
    Rig(engine="basilisk").listen(1)
    rig = Rig(devices="basilisk")
    rig.power(*A3.devices)
    rig.listen(2)
    assert "Basilisk.simulation.spacecraft" in sys.modules
    risky = ("simIncludeGravBody", "simHelpers", "dataFetcher", "pooch")
    assert not [name for name in sys.modules if name.endswith(risky)]
