"""A picture as the solver wants it, and the limits that every format shares."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from config.errors import InputError
from gnc.stars import SMALLEST_SIDE_PX

MOST_PIXELS = 64_000_000
TOO_LARGE = f"more than the limit of {MOST_PIXELS // 1_000_000} megapixels; bin or crop it"


@dataclass(frozen=True, slots=True, eq=False)
class StarImage:
    grey: NDArray[Any]  # finite, with the top row first
    # False for a FITS file that does not say whether its first row is the top or the bottom.
    row_order_known: bool = True


def check_size(width_px: int, height_px: int) -> None:
    """Call this on a header's figures, before the pixels take memory."""
    size = f"the picture is {width_px} x {height_px} pixels"
    if width_px * height_px > MOST_PIXELS:
        raise InputError(f"{size}, {TOO_LARGE}")
    if min(width_px, height_px) < SMALLEST_SIDE_PX:
        raise InputError(f"{size}, and each side must be at least {SMALLEST_SIDE_PX}")


def to_grey(pixels: NDArray[Any]) -> NDArray[Any]:
    """The mean of the colours, which are on a third axis, with blank pixels at the sky's level."""
    if pixels.ndim == 2 and pixels.dtype.kind in "iu":
        return pixels.astype(pixels.dtype.newbyteorder("="), copy=False)
    wide: Any = np.float64 if pixels.dtype.itemsize > 4 else np.float32
    grey = pixels.mean(axis=2, dtype=wide) if pixels.ndim == 3 else pixels.astype(wide)
    known = np.isfinite(grey)
    if not known.any():
        raise InputError("every pixel is blank (NaN or infinite)")
    if not known.all():
        grey[~known] = np.median(grey[known])
    if pixels.dtype.kind == "f":
        # Floats come in any unit, and the squares of 1e-25 or 1e25 would not fit in one.
        grey /= np.abs(grey).max() or 1
    return grey.astype(np.float32, copy=False)
