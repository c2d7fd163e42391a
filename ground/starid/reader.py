"""Open a star picture, whose format is told by its first bytes and not by its name."""

import warnings
from pathlib import Path

from config.errors import InputError, located
from config.text import MEGABYTE, read_bytes
from ground.starid.picture import StarImage

_MOST_BYTES = 512 * MEGABYTE
_FITS = "FITS"
_FORMATS = {
    b"\x89PNG": "PNG",
    b"\xff\xd8\xff": "JPEG",
    b"II*\0": "TIFF",
    b"MM\0*": "TIFF",
    b"II+\0": "TIFF",
    b"MM\0+": "TIFF",
    b"SIMPLE ": _FITS,
}
_GZIP = b"\x1f\x8b"


def read_picture(path: Path) -> StarImage:
    with located(path):
        data = read_bytes(path, _MOST_BYTES)
        name = _format(data)
        # astropy is slow to import, and only FITS needs it.
        if name == _FITS:
            from ground.starid.fits import decode
        else:
            from ground.starid.raster import decode
        try:
            with warnings.catch_warnings(action="ignore"):
                return decode(data)
        except (InputError, ImportError):
            raise
        # On a damaged file the decoders raise anything from SyntaxError to zlib.error.
        except Exception as error:
            raise InputError(
                f"this {name} file is damaged, cut short or of a kind that cannot be read"
            ) from error


def _format(data: bytes) -> str:
    for signature, name in _FORMATS.items():
        if data.startswith(signature):
            return name
    if not data:
        raise InputError("the file is empty")
    if data.startswith(_GZIP):
        raise InputError("the file is compressed with gzip; unpack it first")
    raise InputError("this is not a PNG, TIFF, JPEG or FITS picture")
