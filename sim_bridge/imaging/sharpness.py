"""What image motion leaves of a line camera's contrast at the Nyquist frequency.

Kim et al., "Analysis on Mission and Maneuver in High Resolution Satellite with TDI", equations 3
and 5, in which a is pi / 2 at Nyquist.
"""

import numpy as np

from sim_bridge.kernel.records import Floats


def motion_mtf(
    scene_velocity_px_s: Floats, line_rate_hz: Floats, stages: int
) -> tuple[Floats, Floats]:
    """The MTF from smear across the columns, and from a mismatch of speed along them."""
    along_px_s, across_px_s = np.abs(scene_velocity_px_s).T
    with np.errstate(divide="ignore", invalid="ignore"):  # a scene may stand still
        tangent = across_px_s / along_px_s
    return _blurred(stages * tangent), _blurred(stages * np.abs(along_px_s / line_rate_hz - 1))


def _blurred(blur_px: Floats) -> Floats:
    """Past its first zero the formula gives false detail, which earns nothing; nor does NaN."""
    sharp = blur_px < 2
    return np.where(sharp, np.sinc(np.where(sharp, blur_px, 0.0) / 2), 0.0)
