"""A star camera's lens and sensor: catalogue stars, smear, noise, hot pixels and saturation."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bus.messages import Quaternion, Vector
from config.profile import StarCamera
from config.star_catalogue import load_star_catalogue
from sim_bridge.kernel.vectors import rotate

_FULL_COUNTS = 255
_HOT_SPREAD = 1.0  # of the logarithm of the hot pixels' currents
_REACH_BLURS = 4.0
_TRAIL_STEP_BLURS = 1.0  # Gaussians this close together add up to an even trail.
_MOST_TRAIL_STEPS = 64
_AXES = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))

Plane = NDArray[np.float32]


class Sky(NamedTuple):
    """The stars as seen in the middle of an exposure. `beta_gcrs` is velocity over light's."""

    utc_s: float
    q_gcrs_from_sensor: Quaternion
    rate_sensor_rad_s: Vector
    beta_gcrs: Vector


class ExposureSettings(NamedTuple):
    gain_db: float
    exposure_s: float


class StarSensor:
    """A pinhole along z, centred on the frame, with columns along x and rows along y."""

    def __init__(self, spec: StarCamera, focal_px: float | None, seed: int) -> None:
        self._spec = spec
        self._random = random = np.random.default_rng(seed)
        drawn_px = random.uniform(*spec.focal_range_px)
        self.focal_px = focal_px or drawn_px
        pixels = math.prod(spec.size_px)
        self.hot_pixels = random.choice(pixels, min(spec.hot_pixels, pixels), replace=False)
        self._hot_e_s = spec.hot_pixel_e_s * random.lognormal(0, _HOT_SPREAD, len(self.hot_pixels))

    @property
    def blinding_e_s(self) -> float:
        """Light that fills each pixel twice over at the least gain and exposure."""
        spec = self._spec
        full_e = _FULL_COUNTS / self._counts_per_e(spec.gain_range_db[0])
        return 2 * full_e / spec.exposure_range_s[0]

    def expose(
        self,
        sky: Sky | None,
        stray_e_s: float,
        settings: ExposureSettings,
        noise_factor: float = 1.0,
    ) -> bytes:
        """One frame; without `sky`, of no stars."""
        spec, (width_px, height_px) = self._spec, self._spec.size_px
        if stray_e_s >= self.blinding_e_s:
            return bytes([_FULL_COUNTS]) * (width_px * height_px)
        exposure_s = settings.exposure_s
        light_e = np.full(
            width_px * height_px, (spec.background_e_s + stray_e_s) * exposure_s, np.float32
        )
        light_e[self.hot_pixels] += self._hot_e_s * exposure_s
        if sky:
            self._add_stars(light_e, sky, exposure_s)
        # Shot noise as a Gaussian, which it nearly is wherever it shows above the read noise.
        signal = self._random.standard_normal(len(light_e), np.float32)
        signal *= np.sqrt(light_e + np.float32((noise_factor * spec.read_noise_e) ** 2))
        signal += light_e
        signal *= self._counts_per_e(settings.gain_db)
        signal += spec.black_counts + 0.5
        return np.clip(signal, 0, _FULL_COUNTS, out=signal).astype(np.uint8).tobytes()

    def _counts_per_e(self, gain_db: float) -> float:
        return math.pow(10, gain_db / 20) / self._spec.electrons_per_count

    def _add_stars(self, light_e: Plane, sky: Sky, exposure_s: float) -> None:
        spec, catalogue = self._spec, load_star_catalogue()
        width_px, height_px = spec.size_px
        axes_gcrs = np.array([rotate(sky.q_gcrs_from_sensor, axis) for axis in _AXES])
        corner_rad = math.hypot(width_px, height_px) / 2 / self.focal_px
        rows = np.flatnonzero(catalogue.direction_icrs @ axes_gcrs[2] > math.cos(corner_rad))
        stars_sensor = (catalogue.directions_at(sky.utc_s, rows) + sky.beta_gcrs) @ axes_gcrs.T

        trail_px = math.hypot(*sky.rate_sensor_rad_s) * exposure_s * self.focal_px
        steps = min(1 + int(trail_px / (_TRAIL_STEP_BLURS * spec.blur_px)), _MOST_TRAIL_STEPS)
        times_s = ((np.arange(steps) + 0.5) / steps - 0.5) * exposure_s
        drift_sensor_s = np.cross(stars_sensor, sky.rate_sensor_rad_s)
        x, y, z = (stars_sensor + times_s[:, None, None] * drift_sensor_s).reshape(-1, 3).T
        columns, across = self._spread(self.focal_px * x / z, width_px)
        lines, down = self._spread(self.focal_px * y / z, height_px)
        star_e = spec.zero_magnitude_e_s * exposure_s * 10 ** (-0.4 * catalogue.magnitude[rows])
        down *= np.tile(star_e / steps, steps)[:, None]
        pixels = lines[:, :, None] * width_px + columns[:, None, :]
        shares_e = (down[:, :, None] * across[:, None, :]).astype(np.float32)
        np.add.at(light_e, pixels.ravel(), shares_e.ravel())

    def _spread(
        self, offsets_px: NDArray[np.float64], length_px: int
    ) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
        """Along one axis, the pixels round each point and their shares of its light."""
        sigma_px = math.sqrt(self._spec.blur_px**2 + 1 / 12)  # with a pixel's own width
        reach_px = round(_REACH_BLURS * sigma_px)
        centres_px = offsets_px[:, None] + (length_px - 1) / 2
        pixels = np.rint(centres_px).astype(np.intp) + np.arange(-reach_px, reach_px + 1)
        shares = np.exp(-0.5 * ((pixels - centres_px) / sigma_px) ** 2)
        shares /= shares.sum(axis=1, keepdims=True)
        shares[(pixels < 0) | (pixels >= length_px)] = 0
        return np.clip(pixels, 0, length_px - 1), shares
