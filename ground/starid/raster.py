"""PNG, TIFF and JPEG, turned as a viewer shows them."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageFile, ImageOps, TiffImagePlugin

from config.errors import InputError
from ground.starid.picture import TOO_LARGE, Picture, check_size, to_grey

_STDERR = 2
_SEPARATE_PLANES = 2
_WHITE_IS_ZERO = 0
_GREY_MODES = ("L", "I", "F", "I;16", "I;16L", "I;16B", "I;16N")
_OTHER_BYTE_ORDER = {
    "16B": "16L",
    "16L": "16B",
    "16N": "16B" if sys.byteorder == "little" else "16L",
}


def decode(data: bytes) -> Picture:
    """The first picture in the file."""
    image = _open(data)
    tags = image.tag_v2 if isinstance(image, TiffImagePlugin.TiffImageFile) else {}
    depths = tags.get(TiffImagePlugin.BITSPERSAMPLE, (8,))
    planar = tags.get(TiffImagePlugin.PLANAR_CONFIGURATION) == _SEPARATE_PLANES
    if planar and image.mode not in _GREY_MODES and depths[0] > 8:
        raise InputError("16-bit colours in separate planes cannot be read; save them interleaved")
    with _libtiff_silenced():
        pixels = _pixels(image)
        if pixels.ndim == 3 and _select_low_bytes(again := _open(data)):
            pixels = pixels.astype(np.uint16) << 8 | _pixels(again)
    # Pillow undoes this itself only up to 8 bits.
    if tags.get(TiffImagePlugin.PHOTOMETRIC_INTERPRETATION) == _WHITE_IS_ZERO and depths[0] > 8:
        pixels = pixels.max() - pixels
    return Picture(to_grey(pixels))


@contextmanager
def _libtiff_silenced() -> Iterator[None]:
    """It writes about a damaged file straight to standard error, under a made-up file name."""
    kept, nowhere = os.dup(_STDERR), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, _STDERR)
    try:
        yield
    finally:
        os.dup2(kept, _STDERR)
        os.close(kept)
        os.close(nowhere)


def _open(data: bytes) -> ImageFile.ImageFile:
    try:
        image = Image.open(io.BytesIO(data), formats=("PNG", "TIFF", "JPEG"))
    except Image.DecompressionBombError:
        raise InputError(f"the picture has {TOO_LARGE}") from None
    check_size(*image.size)
    return image


def _pixels(image: Image.Image) -> NDArray[Any]:
    image.load()
    ImageOps.exif_transpose(image, in_place=True)
    return np.asarray(image if image.mode in _GREY_MODES else image.convert("RGB"))


def _select_low_bytes(image: ImageFile.ImageFile) -> bool:
    """Make a 16-bit colour picture load its low bytes, and say whether it is one.

    Pillow keeps only the high byte of each colour, and a dark sky is mostly in the low one.
    Told the opposite byte order, its decoder keeps the other.
    """
    for number, tile in enumerate(image.tile):
        layout, *rest = tile.args if isinstance(tile.args, tuple) else (tile.args,)
        colours, _, depth = str(layout).partition(";")
        if colours not in ("RGB", "RGBA", "RGBX") or depth not in _OTHER_BYTE_ORDER:
            return False
        swapped = f"{colours};{_OTHER_BYTE_ORDER[depth]}"
        image.tile[number] = tile._replace(args=(swapped, *rest) if rest else swapped)
    return True
