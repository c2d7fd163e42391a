"""What a recording says of itself, in an attachment before its first message."""

import zlib
from typing import Annotated, Literal

import msgspec
from msgspec import Meta, Struct

from config.errors import InputError
from config.profile import Profile
from config.profile_checks import require_physical
from config.schema import require_known_format

ATTACHMENT_NAME = "onboard.json.zlib"
MEDIA_TYPE = "application/zlib"

_MAX_BYTES = 256 << 20  # A store with as many targets as it may hold has 40 MB.


class Header(Struct, kw_only=True, frozen=True):
    """`source` is who recorded: the simulator's side of the bus, or the flight service.

    A service numbers the files of one `start_id` by `part`. `store` has its store's records as the
    file began, by section and key, or nothing if they were too large.
    """

    format: Literal[1] = 1
    source: Literal["simulator", "service"]
    profile: Profile
    outages_s: tuple[tuple[float, float], ...] = ()
    start_id: str = ""
    part: Annotated[int, Meta(ge=0)] = 0
    store: dict[str, dict[str, str]] | None = {}


def pack(header: Header) -> bytes:
    return zlib.compress(msgspec.json.encode(header), 1)


def unpack(data: bytes) -> Header:
    try:
        fields = msgspec.json.decode(zlib.decompressobj().decompress(data, _MAX_BYTES), type=dict)
        require_known_format(fields)
        header = msgspec.convert(fields, Header)
    except (zlib.error, msgspec.DecodeError, RecursionError) as error:
        raise InputError(f"the header is damaged: {error}") from None
    require_physical(header.profile)
    return header
