"""TIFF of 16 to 64 bits a sample, for most layouts of which Pillow has no mode.

Pillow still reads the tags, and unpacks each strip or tile as if its bytes were grey pixels.
"""

import io
import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags, Image, TiffImagePlugin

from config.errors import InputError
from ground.starid.picture import check_size

_Tag = ExifTags.Base
_Tags = TiffImagePlugin.ImageFileDirectory_v2

_KINDS = {1: "u", 2: "i", 3: "f"}
_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB = 0, 1, 2
_UNCOMPRESSED, _SEPARATE_PLANES = 1, 2
_DIFFERENCES, _FLOAT_DIFFERENCES = 2, 3
_LONG = 4
_MOST_SAMPLES = 4
_MOST_TILE_SIDE_PX = 4096


def read_tags(data: bytes) -> _Tags:
    """Those of the first page."""
    big = b"+" in data[2:4]
    # Pillow knows a BigTIFF only by its little-endian signature.
    tags = _Tags(b"II+\0" + data[4:16] if big else data[:8], prefix=data[:2])
    file = io.BytesIO(data)
    file.seek(tags.next)
    tags.load(file)
    return tags


def has_wide_samples(tags: _Tags) -> bool:
    """Whether it is plain grey or colour, in whole bytes, and deeper than 8 bits."""
    depths = set(tags.get(_Tag.BitsPerSample, ()))
    plain = tags.get(_Tag.PhotometricInterpretation, 1) in (_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB)
    return plain and depths in ({16}, {32}, {64})


def read_samples(data: bytes, tags: _Tags) -> NDArray[Any]:
    """Rows of grey pixels, or of three colours, turned as a viewer shows them."""
    width, height = tags[_Tag.ImageWidth], tags[_Tag.ImageLength]
    check_size(width, height)
    samples, kind = tags.get(_Tag.SamplesPerPixel, 1), tags.get(_Tag.SampleFormat, (1,))[0]
    if kind not in _KINDS or samples > _MOST_SAMPLES:
        raise InputError("a TIFF must hold whole numbers or floats, in grey or three colours")
    order = "<" if data.startswith(b"II") else ">"
    dtype = np.dtype(f"{order}{_KINDS[kind]}{tags[_Tag.BitsPerSample][0] // 8}")
    planes = samples if tags.get(_Tag.PlanarConfiguration) == _SEPARATE_PLANES else 1
    tiled = _Tag.TileWidth in tags
    across = tags[_Tag.TileWidth] if tiled else width
    down = tags[_Tag.TileLength] if tiled else min(tags.get(_Tag.RowsPerStrip, height), height)
    if across > max(width, _MOST_TILE_SIDE_PX) or down > max(height, _MOST_TILE_SIDE_PX):
        raise ValueError("a tile is larger than the picture")
    offsets = tags[_Tag.TileOffsets if tiled else _Tag.StripOffsets]
    lengths = tags[_Tag.TileByteCounts if tiled else _Tag.StripByteCounts]
    corners = np.ndindex(planes, -(-height // down), -(-width // across))
    pixels = np.empty((height, width, samples), dtype.newbyteorder("="))
    depth = samples // planes
    for (plane, row, column), offset, length in zip(corners, offsets, lengths, strict=True):
        part = pixels[row * down :, column * across :, plane:][:down, :across, :depth]
        shape = down if tiled else len(part), across * depth * dtype.itemsize
        raw = _unpack(data[offset : offset + length], tags.get(_Tag.Compression, 1), *shape)
        block = _undo_predictor(raw, tags.get(_Tag.Predictor, 1), dtype, depth)
        part[:] = block[: part.shape[0], : part.shape[1]]
    shown = tags.get(_Tag.PhotometricInterpretation)
    pixels = pixels[..., :3] if shown == _RGB or samples == 3 else pixels[..., 0]
    if shown == _WHITE_IS_ZERO:
        pixels = np.nanmax(pixels) - pixels
    return _upright(pixels, tags.get(_Tag.Orientation, 1))


def _unpack(chunk: bytes, compression: int, rows: int, row_bytes: int) -> NDArray[np.uint8]:
    if compression == _UNCOMPRESSED:
        return np.frombuffer(chunk, np.uint8, rows * row_bytes).reshape(rows, row_bytes)
    entries = {
        _Tag.ImageWidth: row_bytes,
        _Tag.ImageLength: rows,
        _Tag.BitsPerSample: 8,
        _Tag.Compression: compression,
        _Tag.PhotometricInterpretation: _BLACK_IS_ZERO,
        _Tag.StripOffsets: 8,
        _Tag.StripByteCounts: len(chunk),
    }
    directory = b"".join(struct.pack("<HHII", tag, _LONG, 1, n) for tag, n in entries.items())
    head = struct.pack("<4sI", b"II*\0", 8 + len(chunk))
    file = head + chunk + struct.pack("<H", len(entries)) + directory + bytes(4)
    return np.asarray(Image.open(io.BytesIO(file), formats=("TIFF",)))


def _undo_predictor(
    raw: NDArray[np.uint8], predictor: int, dtype: np.dtype[Any], depth: int
) -> NDArray[Any]:
    rows = len(raw)
    if predictor == _FLOAT_DIFFERENCES:
        # A row holds the high bytes of all its samples first, each less the one a pixel before.
        sums = raw.reshape(rows, -1, depth).cumsum(axis=1, dtype=np.uint8)
        joined = sums.reshape(rows, dtype.itemsize, -1).transpose(0, 2, 1).copy()
        return joined.view(dtype.newbyteorder(">")).reshape(rows, -1, depth)
    if predictor == _DIFFERENCES:
        unsigned = np.dtype(f"u{dtype.itemsize}")
        steps = raw.view(unsigned.newbyteorder(dtype.byteorder)).reshape(rows, -1, depth)
        return steps.cumsum(axis=1, dtype=unsigned).view(dtype.newbyteorder("="))
    return raw.view(dtype).reshape(rows, -1, depth)


def _upright(pixels: NDArray[Any], orientation: int) -> NDArray[Any]:
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    rows = -1 if orientation in (3, 4, 7, 8) else 1
    columns = -1 if orientation in (2, 3, 6, 7) else 1
    return np.ascontiguousarray(pixels[::rows, ::columns])
