import math

import numpy as np
import pytest

from config.profile_reader import load_profile
from gnc.environment.orbit import Orbit
from gnc.guidance.pointing import NADIR
from gnc.guidance.star_visibility import best_clearance_rad, clearance_rad, star_attitude
from gnc.maths.quaternions import rotate
from gnc.maths.vectors import scale
from gnc.spacecraft import SpacecraftModel
from tests.support.orbits import ELEMENTS

CRAFT = SpacecraftModel(load_profile("diwata-2"))
TRACKERS, BORESIGHTS = CRAFT.profile.star_trackers, list(CRAFT.tracker_boresights_body.values())
ORBIT = Orbit(ELEMENTS["diwata-2"])


def clearest_rad(orbit_state, q):
    return max(
        clearance_rad(TRACKERS, orbit_state, rotate(q, boresight)) for boresight in BORESIGHTS
    )


@pytest.mark.parametrize("days", np.linspace(0, 28, 15))
def test_the_chosen_attitude_sees_where_nadir_does_not(days):
    orbit_state = ORBIT.at(ORBIT.elements.epoch_utc_s + days * 86400)
    q_nadir = NADIR.reference(orbit_state).q_gcrs_from_body
    assert clearest_rad(orbit_state, q_nadir) < 1e-3
    q = star_attitude(TRACKERS, BORESIGHTS, [orbit_state], q_nadir, math.radians(10), 1.0)
    possible_rad = best_clearance_rad(TRACKERS, [orbit_state]) - math.radians(1)
    assert clearest_rad(orbit_state, q) >= min(math.radians(10), possible_rad) - 1e-6


def test_no_direction_is_clear_with_the_sun_overhead():
    orbit_state = ORBIT.at(ORBIT.elements.epoch_utc_s)
    noon = orbit_state._replace(
        sun_gcrs=scale(orbit_state.nadir_gcrs, -1), moon_gcrs=orbit_state.nadir_gcrs
    )
    assert math.degrees(best_clearance_rad(TRACKERS, [noon])) == pytest.approx(-10, abs=0.5)
