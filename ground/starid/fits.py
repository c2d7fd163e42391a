"""The first image in a FITS file, plain or tile-compressed, grey or in three colours."""

import io

import numpy as np
from astropy.io import fits

from config.errors import InputError
from ground.starid.picture import StarImage, check_size, to_grey

_COLOURS = 3


def decode(data: bytes) -> StarImage:
    with fits.open(io.BytesIO(data)) as units:
        unit = next((unit for unit in units if unit.is_image and len(unit.shape) >= 2), None)
        if unit is None:
            raise InputError("this FITS file holds no image")
        shape = [length for length in unit.shape if length != 1]
        colour_axis = shape.index(_COLOURS) if len(shape) == 3 and _COLOURS in shape else None
        if colour_axis is not None:
            del shape[colour_axis]
        if len(shape) != 2:
            axes = " x ".join(map(str, reversed(unit.shape)))
            raise InputError(f"the image is {axes}, and must be one plane or three colours")
        check_size(shape[1], shape[0])
        pixels = np.squeeze(unit.data)
        grey = to_grey(pixels if colour_axis is None else np.moveaxis(pixels, colour_axis, 2))
        # Not in the standard, but what capture programs write to settle the matter.
        order = str(unit.header.get("ROWORDER", "")).strip().upper()
    is_known = order in ("BOTTOM-UP", "TOP-DOWN")
    return StarImage(grey[::-1] if order == "BOTTOM-UP" else grey, is_known)
