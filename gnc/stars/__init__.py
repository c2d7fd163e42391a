"""From a picture of stars to an attitude. docs/star-identification.md has the method.

The rest of Onboard uses only the names in `__all__`; the modules behind them are private.
Sensor z is the boresight, x runs along increasing column and y along increasing row. The centre
of the first pixel is (0, 0).
"""

from gnc.stars._camera import Camera
from gnc.stars._detection import SMALLEST_SIDE_PX, Detections
from gnc.stars._identification import Sighting, identify
from gnc.stars._solver import prepare, solve
from gnc.stars._tracking import Prior
from gnc.stars._verification import Solution

__all__ = [
    "SMALLEST_SIDE_PX",
    "Camera",
    "Detections",
    "Prior",
    "Sighting",
    "Solution",
    "identify",
    "prepare",
    "solve",
]
