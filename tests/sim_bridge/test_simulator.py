"""Rounds, rows and repeatability."""

import msgspec
import numpy as np
import pytest

from bus.messages import CoilCurrent, Housekeeping, WheelHoldRate, WheelSetSpeed
from tests.sim_bridge.rig import A3, DIWATA, START_UTC_S, Rig, column


def busy_flight(seed):
    rig = Rig(seed=seed)
    rig.power(*A3.devices, period_s=0.25)
    rig.send(WheelHoldRate, device="wheel_x", body_rate_rad_s=0.001, valid_for_s=50)
    rig.send(CoilCurrent, device="coil_z", current_a=0.1, valid_for_s=30)
    return msgspec.msgpack.encode([rig.listen(70), rig.rows, rig.sim.hidden])


def test_a_seed_fixes_every_byte():
    assert busy_flight(3) == busy_flight(3) != busy_flight(4)


@pytest.mark.parametrize("profile", [A3, DIWATA], ids=lambda profile: profile.name)
def test_a_round_has_a_valid_message_from_each_device_and_ends_with_housekeeping(profile):
    rig = Rig(profile)
    rig.power(*profile.devices, "flux_capacitor")
    rig.sim.advance(70.0)
    messages = rig.sim.reports()
    speakers = [device for device in profile.devices if not device.startswith("coil")]
    assert [message.device for message in messages] == [*speakers, "power"]
    assert messages[-1].powered == profile.devices
    for message in messages:
        assert message.time_s == rig.sim.clock_s
        assert (
            msgspec.msgpack.decode(msgspec.msgpack.encode(message), type=type(message)) == message
        )


def test_rounds_keep_their_period():
    rig = Rig(DIWATA)
    assert [type(message) for message in rig.sim.reports()] == [Housekeeping]
    assert (rig.sim.reports(), rig.sim.next_report_in_s) == ([], 1.0)
    rig.sim.advance(0.4)
    rig.power(period_s=10.0)
    rig.sim.advance(10.0 - 1e-5)
    assert not rig.sim.reports()
    rig.sim.advance(1e-5 - 5e-7)
    assert rig.sim.reports()
    rig.sim.advance(12.0)
    assert rig.sim.reports()
    assert rig.sim.next_report_in_s == pytest.approx(8.0)
    rig.sim.advance(100.0)
    assert len(rig.sim.reports()) == 1
    assert rig.sim.next_report_in_s == pytest.approx(10.0)


def test_rows_come_at_the_start_at_each_step_and_once_at_the_end():
    rig = Rig(duration_s=12.3)
    while not rig.sim.finished:
        rig.sim.advance(0.1)
    rig.sim.advance(1.0)
    assert rig.sim.elapsed_s == 12.3
    assert rig.truth("utc_s") - START_UTC_S == pytest.approx([0, 5, 10, 12.3], abs=1e-6)
    assert set(column(rig.rows, "mode")) == {"hibernation"}


def test_the_size_of_the_callers_steps_does_not_change_the_flight():
    coarse, fine = Rig(), Rig()
    for rig, steps in ((coarse, 1), (fine, 900)):
        rig.power("wheel_x", "wheel_y")
        rig.send(WheelSetSpeed, device="wheel_x", speed_rad_s=30.0)
        for _ in range(steps):
            rig.sim.advance(60 / steps)
    gaps = coarse.truth("q_gcrs_from_body") - fine.truth("q_gcrs_from_body")
    assert np.abs(gaps).max() < 1e-5


def test_commands_for_the_wrong_device_are_ignored():
    untouched, rig = Rig(), Rig()
    rig.send(WheelSetSpeed, device="wheel_x", speed_rad_s=100.0)
    rig.send(WheelSetSpeed, device="wheel_q", speed_rad_s=100.0)
    rig.send(CoilCurrent, device="wheel_y", current_a=0.1, valid_for_s=10)
    assert rig.listen(10) == untouched.listen(10)
    assert rig.rows == untouched.rows
