"""A checksum of a whole file, beside it, for damage to bytes that no record covers.

It is only a witness: one that is missing, or of another generation, says nothing.
"""

import zlib
from contextlib import suppress
from pathlib import Path


def write_seal(path: Path, generation: int, most_bytes: float) -> None:
    with suppress(OSError):
        if path.stat().st_size <= most_bytes:
            path.with_suffix(".seal").write_bytes(_seal(path.read_bytes(), generation))


def seal_is_broken(path: Path, image: bytes, generation: int) -> bool:
    try:
        found = path.with_suffix(".seal").read_bytes()
    except OSError:
        return False
    return found.startswith(b"%d " % generation) and found != _seal(image, generation)


def _seal(image: bytes, generation: int) -> bytes:
    return b"%d %08x\n" % (generation, zlib.crc32(image))
