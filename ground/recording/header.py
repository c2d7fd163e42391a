"""What a recording says of itself, in an attachment before its messages and metadata after."""

import zlib
from typing import Annotated, Literal

import msgspec
from msgspec import Meta, Struct

from config.errors import InputError
from config.profile import Profile
from config.profile_checks import require_physical
from config.schema import require_known_format

ATTACHMENT_NAME = "onboard.json.zlib"
ENDING_NAME = "onboard-ending"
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


class Ending(Struct, kw_only=True, frozen=True):
    """What a simulator knows only at the end: the faults that struck, and if it was stopped."""

    faults: tuple[str, ...] = ()
    cut_short: str = ""

    def as_metadata(self) -> dict[str, str]:
        return {"faults": "\n".join(self.faults), "cut_short": self.cut_short}

    @classmethod
    def from_metadata(cls, metadata: dict[str, str]) -> "Ending":
        faults = tuple(metadata.get("faults", "").splitlines())
        return cls(faults=faults, cut_short=metadata.get("cut_short", ""))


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
