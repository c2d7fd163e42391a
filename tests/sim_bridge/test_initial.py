"""Each initial state, read from the first truth row."""

import numpy as np
import pytest

from config.scenario import Initial
from tests.sim_bridge.rig import A3, DIWATA, RPM, Rig, angle_deg

NMS_PER_RPM = A3.wheels.rotor_inertia_kg_m2 * RPM


def anti_normal(rig):
    return -np.cross(rig.rows[0].position_gcrs_km, rig.rows[0].velocity_gcrs_km_s)


@pytest.mark.parametrize("state", ["hibernation", "dual_spin", "nadir"])
def test_the_bias_has_the_stated_size_direction_and_nutation(state):
    initial = Initial(state=state, nutation_deg=2, momentum_error_deg=3, pitch_wheel_rpm=5100)
    rig = Rig(A3, initial)
    row, momentum_nms = rig.rows[0], rig.momentum_body_nms()[0]
    major = np.linalg.eigh(rig.sim.hidden.inertia_kg_m2).eigenvectors[:, 2]
    spin_axis = major * np.sign(major[1]) if state == "hibernation" else (0, 1, 0)
    assert angle_deg(momentum_nms, spin_axis) == pytest.approx(2)
    assert angle_deg(rig.momentum_gcrs_nms()[0], anti_normal(rig)) == pytest.approx(3)
    stated_nms = row.wheel_momentum_body_nms if state == "nadir" else momentum_nms
    assert np.linalg.norm(stated_nms) == pytest.approx(5100 * NMS_PER_RPM)
    assert rig.sim.reports()[-1].powered == (() if state == "hibernation" else ("wheel_y",))
    if state == "dual_spin":
        assert row.rate_body_rad_s[1] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("profile", [A3, DIWATA], ids=lambda profile: profile.name)
def test_nadir_stays_near_nadir_for_a_while(profile):
    rig = Rig(profile)
    rig.sim.advance(30.0)
    off_deg = angle_deg(rig.in_body(-rig.truth("position_gcrs_km")), (0, 0, 1))
    assert off_deg[0] < 1e-9
    assert off_deg.max() < 0.3  # the orbit turns 1.9 deg meanwhile
    assert angle_deg(rig.in_body(anti_normal(rig))[0], (0, 1, 0)) < 1e-9


def test_a_tumble_has_the_given_rate_or_a_seeded_one():
    given = Rig(A3, Initial(state="separation", rate_deg_s=(2.0, -1.5, 2.5))).rows[0]
    assert np.degrees(given.rate_body_rad_s) == pytest.approx([2.0, -1.5, 2.5])
    assert not any(given.wheel_momentum_body_nms)
    seeded = Rig(DIWATA, Initial(), seed=2).rows[0]
    assert np.degrees(np.linalg.norm(seeded.rate_body_rad_s)) == pytest.approx(1)
    assert seeded.q_gcrs_from_body != given.q_gcrs_from_body


@pytest.mark.parametrize("rate_deg_s", [0.0, 7.0])
def test_one_number_is_a_rate_about_a_seeded_axis(rate_deg_s):
    initial = Initial(state="separation", rate_deg_s=rate_deg_s)
    rates = np.degrees([Rig(A3, initial, seed=seed).rows[0].rate_body_rad_s for seed in (1, 1, 2)])
    assert np.linalg.norm(rates, axis=1) == pytest.approx([rate_deg_s] * 3)
    assert (rates[0] == rates[1]).all()
    assert np.linalg.norm(rates[0] - rates[2]) >= 0.1 * rate_deg_s
