"""A pinhole camera with one radial distortion term, centred on its image."""

import math
from dataclasses import dataclass

import numpy as np

from gnc.maths.vectors import Array
from gnc.stars._arrays import Points

# The paper allows 1.5 px (2-1). Two is four sigma of a poor centroid; on a large sensor the
# lens errs by more than that, so the allowance grows with the diagonal.
_LEAST_TOLERANCE_PX = 2.0
_TOLERANCE_OF_DIAGONAL = 0.002
_UNDISTORT_STEPS = 4


@dataclass(frozen=True, slots=True)
class Camera:
    width_px: int
    height_px: int
    focal_px: float
    # The share by which the lens moves a corner outwards: negative for barrel distortion.
    distortion: float = 0.0
    # The share by which `focal_px` may be wrong: a field 5% off, and a margin.
    focal_tolerance: float = 0.06

    @classmethod
    def from_field(cls, width_px: int, height_px: int, field_width_rad: float) -> "Camera":
        return cls(width_px, height_px, width_px / 2 / math.tan(field_width_rad / 2))

    @property
    def field_width_rad(self) -> float:
        edge = self.directions_sensor(np.array([self.width_px / 2 + 0j]))[0]
        return 2 * math.atan2(edge[0], edge[2])

    @property
    def centre_px(self) -> complex:
        return complex(self.width_px - 1, self.height_px - 1) / 2

    @property
    def corner_px(self) -> float:
        """The distance from the centre to a corner."""
        return math.hypot(self.width_px, self.height_px) / 2

    @property
    def tolerance_px(self) -> float:
        """How far a centroid may lie from its star."""
        return max(_LEAST_TOLERANCE_PX, 2 * _TOLERANCE_OF_DIAGONAL * self.corner_px)

    def project_px(self, directions_sensor: Array) -> Points:
        """Offsets from the image's centre of directions ahead of the camera."""
        x, y, z = directions_sensor.T
        ideal_px: Points = (x + 1j * y) * (self.focal_px / z)
        return ideal_px * self._stretch(ideal_px) if self.distortion else ideal_px

    def directions_sensor(self, offsets_px: Points) -> Array:
        """The unit vectors that `project_px` puts at these offsets."""
        ideal_px = offsets_px
        for _ in range(_UNDISTORT_STEPS if self.distortion else 0):
            ideal_px = offsets_px / self._stretch(ideal_px)
        rays = np.array([ideal_px.real, ideal_px.imag, np.full(len(ideal_px), self.focal_px)])
        directions: Array = (rays / np.hypot(np.abs(ideal_px), self.focal_px)).T
        return directions

    def _stretch(self, ideal_px: Points) -> Array:
        stretch: Array = 1 + self.distortion * (np.abs(ideal_px) / self.corner_px) ** 2
        return stretch
