"""The aberration of starlight, up to 26 arcsec in low orbit, to first order.

The Earth's orbit is taken as a circle, which errs by 0.4 arcsec.
"""

import math

from gnc.environment.orbit import OrbitState
from gnc.maths.quaternions import Quat, from_rotation_vector, multiply, rotate
from gnc.maths.vectors import Z, add_scaled, cross, dot, scale

_LIGHT_M_S = 299_792_458.0
_EARTH_M_S = 29_785.0
_OBLIQUITY_RAD = math.radians(23.4393)
_ECLIPTIC_POLE_GCRS = (0.0, -math.sin(_OBLIQUITY_RAD), math.cos(_OBLIQUITY_RAD))


def without_aberration(
    q_gcrs_from_sensor: Quat, focal_px: float, orbit_state: OrbitState
) -> tuple[Quat, float]:
    """The true attitude and focal length, from those fitted to a catalogue at rest."""
    ahead_gcrs = cross(orbit_state.sun_gcrs, _ECLIPTIC_POLE_GCRS)
    beta = scale(add_scaled(orbit_state.velocity_gcrs_m_s, ahead_gcrs, _EARTH_M_S), 1 / _LIGHT_M_S)
    boresight_gcrs = rotate(q_gcrs_from_sensor, Z)
    q = multiply(from_rotation_vector(cross(boresight_gcrs, beta)), q_gcrs_from_sensor)
    return q, focal_px / (1 - dot(boresight_gcrs, beta))
