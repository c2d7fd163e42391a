"""One star camera's tuning: which frames may be believed, and the changes that they lead to."""

import math
from statistics import median, stdev
from typing import NamedTuple

import numpy as np
from msgspec import Struct
from msgspec.structs import replace
from numpy.typing import NDArray

from config.profile import StarCamera, StarTrackers
from gnc.maths.vectors import Vec, angle_rad
from gnc.stars import Sighting
from gnc.stars.exposure import FRAMES_A_DECISION, Levels, Settings, better_settings, has_glare
from gnc.stars.hot_pixels import HotPixelDetector, Pixel
from onboard.outbox import Outbox

_SLOW_OF_LIMIT = 0.8  # leaves room for the error of the estimated rate
_FOCAL_FRAMES = 8
_LEAST_FOCAL_CHANGE_PX = 0.3
_FOCAL_SIGMAS = 4.0
_NEW_SKY_PX = 10.0


class CameraTuning(Struct, kw_only=True, frozen=True):
    gain_db: float
    exposure_s: float
    focal_px: float
    hot_px: tuple[Pixel, ...] = ()

    @property
    def settings(self) -> Settings:
        return Settings(self.gain_db, self.exposure_s)


class FrameConditions(NamedTuple):
    """What navigation knows of a frame. `surely_clear` is of Sun, Earth and Moon."""

    steady_s: float
    rate_rad_s: float
    boresight_gcrs: Vec
    surely_clear: bool


class StarTuner:
    def __init__(
        self,
        name: str,
        trackers: StarTrackers,
        camera: StarCamera,
        tuning: CameraTuning,
        outbox: Outbox,
    ) -> None:
        self._name = name
        self._camera = camera
        self._outbox = outbox
        self._slow_rad_s = _SLOW_OF_LIMIT * math.radians(trackers.max_rate_deg_s)
        self._settling_s = trackers.acquisition_s + trackers.period_s
        self.tuning = tuning
        self.hot_pixels = HotPixelDetector(tuning.hot_px)
        self._counted_gcrs: Vec | None = None
        self._levels: list[Levels] = []
        self._focals_px: list[float] = []
        self._fair_since_s = math.inf

    def interrupt(self) -> None:
        """The view is lost or unknown, so frames say nothing of the settings for a while."""
        self._fair_since_s = math.inf
        self._levels.clear()

    def judge_levels(
        self, view: FrameConditions, background: float, noise: float, stars: int
    ) -> None:
        """Tune gain and exposure, on a frame that was taken with the present settings."""
        tuning = self.tuning
        glare = has_glare(self._camera, tuning.settings, background)
        if view.rate_rad_s > self._slow_rad_s or (glare and not view.surely_clear):
            self.interrupt()
            return
        self._fair_since_s = min(self._fair_since_s, view.steady_s)
        if view.steady_s - self._fair_since_s < self._settling_s:
            return
        smear_px = view.rate_rad_s * tuning.exposure_s * tuning.focal_px
        self._levels.append(Levels(background, noise, stars, smear_px))
        if len(self._levels) < FRAMES_A_DECISION:
            return
        levels, self._levels = self._levels, []
        if change := better_settings(self._camera, tuning.settings, levels):
            settings, reason = change
            self.tuning = replace(tuning, gain_db=settings.gain_db, exposure_s=settings.exposure_s)
            self.hot_pixels = HotPixelDetector(tuning.hot_px)
            for key, old, new in zip(Settings._fields, tuning.settings, settings, strict=True):
                if new != old:
                    self._announce(key, old, new, reason)

    def judge_pixels(
        self, view: FrameConditions, image: NDArray[np.uint8], sighting: Sighting
    ) -> None:
        tuning, found = self.tuning, sighting.detections
        if has_glare(self._camera, tuning.settings, found.background) and not view.surely_clear:
            return
        last_gcrs = self._counted_gcrs or view.boresight_gcrs
        moved_px = angle_rad(last_gcrs, view.boresight_gcrs) * tuning.focal_px
        if self._counted_gcrs and not sighting.solution and moved_px < _NEW_SKY_PX:
            return
        self._counted_gcrs = view.boresight_gcrs
        if revision := self.hot_pixels.count(image, sighting):
            self.tuning = replace(tuning, hot_px=revision.hot_px)
            self.hot_pixels = HotPixelDetector(revision.hot_px)
            if revision.added or revision.removed:
                reason = (
                    f"{revision.added} more pixels stay bright where there is no star, "
                    f"and {revision.removed} no longer do"
                )
                self._announce("hot_pixels", len(tuning.hot_px), len(revision.hot_px), reason)

    def judge_focal(self, fitted_px: float) -> None:
        self._focals_px.append(fitted_px)
        if len(self._focals_px) < _FOCAL_FRAMES:
            return
        fits_px, self._focals_px = self._focals_px, []
        old_px, new_px = self.tuning.focal_px, round(median(fits_px), 2)
        sigma_px = stdev(fits_px) / math.sqrt(len(fits_px))
        if abs(new_px - old_px) > max(_LEAST_FOCAL_CHANGE_PX, _FOCAL_SIGMAS * sigma_px):
            self.tuning = replace(self.tuning, focal_px=new_px)
            reason = f"the stars of {len(fits_px)} frames fit {new_px:.2f} +- {sigma_px:.2f} px"
            self._announce("focal_px", old_px, new_px, reason)

    def _announce(self, setting: str, old: float, new: float, reason: str) -> None:
        self._outbox.event(
            "star_camera_tuned", reason, device=self._name, setting=setting, value=new, previous=old
        )
