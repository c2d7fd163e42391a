"""PNG, TIFF and JPEG, turned as a viewer shows them."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageFile, ImageOps

from config.errors import InputError
from ground.starid.picture import TOO_LARGE, StarImage, check_size, to_grey
from ground.starid.tiff_samples import has_wide_samples, read_samples, read_tags

_STDERR = 2
_GREY_MODES = ("L", "I", "F", "I;16", "I;16L", "I;16B", "I;16N")


def decode(data: bytes) -> StarImage:
    """The first picture in the file."""
    with _libtiff_silenced():
        if data.startswith((b"II", b"MM")) and has_wide_samples(tags := read_tags(data)):
            return StarImage(to_grey(read_samples(data, tags)))
        pixels = _pixels(_open(data))
        if pixels.ndim == 3 and _select_low_bytes(again := _open(data)):
            pixels = pixels.astype(np.uint16) << 8 | _pixels(again)
    return StarImage(to_grey(pixels))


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
    """Make a 16-bit colour PNG load its low bytes, and say whether it is one.

    Pillow keeps only the high byte of each colour, and a dark sky is mostly in the low one.
    Told the opposite byte order, its decoder keeps the other.
    """
    for number, tile in enumerate(image.tile):
        if tile.args not in ("RGB;16B", "RGBA;16B"):
            return False
        image.tile[number] = tile._replace(args=str(tile.args).replace("16B", "16L"))
    return True
