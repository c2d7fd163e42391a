import cmath
import math

import numpy as np
import pytest

from gnc.stars.moon_centre import find_moon


def moon(centre_px, radius_px, sunward, phase_deg, rng, size=256):
    """A matt ball, whose light fades towards the terminator, with dark seas."""
    axis = np.arange(size) - (size - 1) / 2
    place = (axis + 1j * axis[:, None] - centre_px) / radius_px
    towards = np.sqrt(np.maximum(1 - np.abs(place) ** 2, 0))
    phase_rad = math.radians(phase_deg)
    lit = (place / sunward).real * math.sin(phase_rad) + towards * math.cos(phase_rad)
    seas = np.sin(9 * place.real) * np.sin(9 * place.imag) > 0.2
    light = np.sqrt(np.maximum(lit, 0)) * (np.abs(place) < 1) * (1 - 0.55 * seas)
    return np.clip(8 + 200 * light + rng.normal(0, 2, light.shape), 0, 255).astype(np.uint8)


@pytest.mark.parametrize("phase_deg", [20, 60, 90, 130, 155])
@pytest.mark.parametrize("radius_px", [15, 90, 230])
def test_the_centre_is_found_from_the_limb_at_any_phase(phase_deg, radius_px):
    rng = np.random.default_rng(phase_deg + radius_px)
    sunward = cmath.exp(1j * rng.uniform(0, math.tau))
    centre_px = -0.9 * radius_px * sunward + complex(*rng.uniform(-20, 20, 2))
    found = find_moon(moon(centre_px, radius_px, sunward, phase_deg, rng), radius_px, sunward)
    assert abs(found.centre_px - centre_px) < 1.5


def test_empty_sky_is_nothing_and_a_frame_inside_the_disc_has_no_centre():
    rng = np.random.default_rng(1)
    assert find_moon(moon(2000, 90, 1, 0, rng), 90, 1) is None
    inside = find_moon(moon(0, 400, 1, 0, rng), 400, 1)
    assert inside.lit_share == 1
    assert inside.centre_px is None
