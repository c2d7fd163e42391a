"""The gain and exposure that a star camera's own frames ask for.

Diwata-2's operators found these by trial (table 4 of their paper). Here gain is set by the noise
of the empty sky, which is the same in any field, and then exposure by the number of stars.
"""

import math
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from config.profile import StarCamera

FULL_COUNTS = 255
FRAMES_A_DECISION = 3

# Below this band rounding to counts hides faint stars; above it, gain only saturates bright ones.
_NOISE_BAND_COUNTS = (1.5, 3.2)
_NOISE_AIM_COUNTS = 2.3
_LARGEST_STEP_DB = 12.0  # noise that is lost in the rounding says only that the gain is low
_BRIGHT_SKY_COUNTS = FULL_COUNTS / 2
_BRIGHT_SKY_STEP_DB = 6.0
# The paper needs more than 12 stars, and the solver takes 30. The band is wider than the fourfold
# change from the galaxy's pole to its plane, so that a turn does not make the exposure hunt.
_STAR_BAND = (20, 100)
_STAR_AIM = 45
_LARGEST_EXPOSURE_RATIO = 2.0
_STARS_BY_EXPOSURE = 1.2  # the count grows about threefold for each magnitude
_MOST_SMEAR_PX = 2.0  # beyond this a longer exposure makes a longer trail, and no brighter
_GLARE_OF_DARK_SKY = 2.0
_GLARE_MARGIN_COUNTS = 2.0


class Settings(NamedTuple):
    gain_db: float
    exposure_s: float


class Levels(NamedTuple):
    """What one frame showed."""

    background_counts: float
    noise_counts: float
    stars: int
    smear_px: float


def has_glare(camera: StarCamera, settings: Settings, background_counts: float) -> bool:
    """Whether the sky is brighter than these settings can make a dark one."""
    counts_per_e = math.pow(10, settings.gain_db / 20) / camera.electrons_per_count
    dark_counts = camera.background_e_s * settings.exposure_s * counts_per_e
    most_counts = _GLARE_OF_DARK_SKY * dark_counts + _GLARE_MARGIN_COUNTS
    return background_counts - camera.black_counts > most_counts


def better_settings(
    camera: StarCamera, settings: Settings, frames: Sequence[Levels]
) -> tuple[Settings, str] | None:
    """One change and its reason, from frames taken with `settings` and a clear view."""
    background, noise, stars, smear_px = map(median, zip(*frames, strict=True))
    bright = background > _BRIGHT_SKY_COUNTS
    if bright:
        step_db = -_BRIGHT_SKY_STEP_DB
        reason = f"the empty sky reads {background:.0f} of {FULL_COUNTS} counts"
    else:
        step_db = _gain_step_db(noise)
        reason = f"the sky's noise is {noise:.1f} counts, and {_NOISE_AIM_COUNTS} is best"
    gain_db = _within(round(settings.gain_db + step_db, 1), camera.gain_range_db)
    if step_db and gain_db != settings.gain_db:
        return settings._replace(gain_db=gain_db), reason

    if bright:
        ratio = 1 / _LARGEST_EXPOSURE_RATIO
    else:
        ratio = _exposure_ratio(stars, smear_px)
        reason = f"a frame shows {stars:.0f} stars, and {_STAR_AIM} is best"
    exposure_s = _within(round(settings.exposure_s * ratio, 4), camera.exposure_range_s)
    if ratio != 1 and exposure_s != settings.exposure_s:
        return settings._replace(exposure_s=exposure_s), reason
    return None


def _gain_step_db(noise_counts: float) -> float:
    if _NOISE_BAND_COUNTS[0] <= noise_counts <= _NOISE_BAND_COUNTS[1]:
        return 0.0
    step_db = 20 * math.log10(_NOISE_AIM_COUNTS / noise_counts) if noise_counts else math.inf
    return _within(step_db, (-_LARGEST_STEP_DB, _LARGEST_STEP_DB))


def _exposure_ratio(stars: float, smear_px: float) -> float:
    if stars <= _STAR_BAND[1] and (stars >= _STAR_BAND[0] or smear_px > _MOST_SMEAR_PX):
        return 1.0
    ratio = math.pow(_STAR_AIM / max(stars, 1), 1 / _STARS_BY_EXPOSURE)
    return _within(ratio, (1 / _LARGEST_EXPOSURE_RATIO, _LARGEST_EXPOSURE_RATIO))


def _within(value: float, limits: tuple[float, float]) -> float:
    return min(max(value, limits[0]), limits[1])
