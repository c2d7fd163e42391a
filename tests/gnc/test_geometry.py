"""Rotations, the field and the orbit, against outside authorities."""

import math
from datetime import UTC, datetime

import erfa
import numpy as np
import ppigrf
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnc.environment import ephemeris
from gnc.environment.geomagnetic import field_itrs_t
from gnc.environment.orbit import Orbit
from gnc.estimation.triad import light_body, triad
from gnc.guidance.pointing import NADIR, Offset
from gnc.maths import quaternions as quat
from gnc.maths.vectors import X, Y, Z, angle_rad, norm, scale, unit
from tests.support.orbits import ELEMENTS

seeded = settings(derandomize=True, max_examples=100, deadline=None)
turns = st.tuples(*[st.floats(-1.8, 1.8)] * 3)
directions = turns.filter(lambda v: norm(v) > 0.1).map(unit)
A3 = ELEMENTS["lapan-a3"]


@seeded
@given(turns, directions)
def test_a_rotation_agrees_with_erfa(turn, vector):
    expected = erfa.rv2m(turn).T @ vector
    assert quat.rotate(quat.from_rotation_vector(turn), vector) == pytest.approx(expected, abs=1e-9)


@seeded
@given(turns, turns)
def test_the_turn_between_attitudes_ignores_their_sign(first, turn):
    start = quat.from_rotation_vector(first)
    end = quat.turned(start, turn)
    assert quat.turn_between(start, end) == pytest.approx(turn, abs=1e-9)
    assert quat.turn_between(start, tuple(-part for part in end)) == pytest.approx(turn, abs=1e-9)


@seeded
@given(directions)
def test_the_shortest_arc_copes_with_opposite_directions(start):
    arc = quat.from_rotation_vector(quat.shortest_arc(start, scale(start, -1)))
    assert quat.rotate(arc, start) == pytest.approx(scale(start, -1), abs=1e-9)


@seeded
@given(turns)
def test_triad_recovers_an_attitude(turn):
    q, field, sun = quat.from_rotation_vector(turn), (1.0, 2.0, -1.0), (0.0, 0.6, 0.8)
    found = triad(quat.rotate_back(q, field), field, quat.rotate_back(q, sun), sun)
    assert norm(quat.turn_between(q, found)) < 1e-9


@seeded
@given(directions)
def test_cosine_cells_give_the_sun(sun):
    normals = [X, Y, Z, scale(X, -1), scale(Y, -1), scale(Z, -1), scale(Z, -2)]
    cells = [max(0.0, float(np.dot(unit(normal), sun))) for normal in normals]
    assert light_body(normals, cells) == pytest.approx(sun, abs=1e-6)
    assert light_body(normals, [0.2 * cell for cell in cells]) is None


@pytest.mark.parametrize("year", [2009, 2019, 2028])
def test_the_field_agrees_with_ppigrf(year):
    rng = np.random.default_rng(year)
    colatitude, longitude = rng.uniform(0.01, 3.13, 50), rng.uniform(-3.14, 3.14, 50)
    up = erfa.s2c(longitude, math.pi / 2 - colatitude)
    east = erfa.s2c(longitude + math.pi / 2, 0.0)
    parts_nt = ppigrf.igrf_gc(6900, *np.degrees([colatitude, longitude]), datetime(year, 6, 1))
    axes = (up, np.cross(east, up), east)
    expected_nt = sum(part[0][:, None] * axis for part, axis in zip(parts_nt, axes, strict=True))
    field_t = field_itrs_t(6.9e6 * up, datetime(year, 6, 1, tzinfo=UTC).timestamp())
    assert np.abs(field_t * 1e9 - expected_nt).max() < 50


def test_the_interpolated_orbit_is_sgp4s():
    utc_s = A3.epoch_utc_s + np.random.default_rng(1).uniform(0, 9000, 30)
    exact_m = ephemeris.propagate(A3, utc_s).position_gcrs_m
    found_m = [Orbit(A3).at(float(t)).position_gcrs_m for t in utc_s]
    assert np.abs(found_m - exact_m).max() < 0.5


def test_body_axes_at_nadir_and_the_sign_of_roll():
    orbit_state = Orbit(A3).at(A3.epoch_utc_s)
    q = NADIR.reference(orbit_state).q_gcrs_from_body
    assert angle_rad(quat.rotate(q, X), orbit_state.velocity_gcrs_m_s) < 0.003
    assert quat.rotate(q, Z) == pytest.approx(unit(scale(orbit_state.position_gcrs_m, -1)))
    rolled = Offset(0.3).reference(orbit_state).q_gcrs_from_body
    assert quat.turn_between(q, rolled) == pytest.approx((0.3, 0, 0), abs=1e-9)
