"""Whether a target makes sense, be it read from a file or heard on the bus."""

from collections.abc import Iterator
from typing import Protocol

from config.errors import InputError, offer, quoted

PATTERNS = ("spot", "strip", "stereo", "track", "wide_along", "wide_cross")
BODIES = ("moon", "sun")
DEFAULT_STRIPS = 2  # of a wide area
LOWEST_M = -500  # below any dry land

_WIDE = ("wide_along", "wide_cross")
# For each setting, the values that ask for nothing, and the patterns that use it.
SETTINGS: dict[str, tuple[tuple[int | None, ...], tuple[str, ...]]] = {
    "length_km": ((None,), ("strip", "stereo", *_WIDE)),
    "strips": ((None, 1), _WIDE),
    "frames": ((1,), ("spot",)),
    "duration_s": ((None,), ("track",)),
}
# The bounds are those of a target's telecommand.
_ABOVE_ZERO_TO = {"priority": 1e9, "length_km": 1500}
_WHOLE_UP_TO = {"count": 1000, "strips": 10, "frames": 100}
_RANGES = {
    "alt_m": (LOWEST_M, 9000),
    "max_off_nadir_deg": (0, 90),
    "duration_s": (1, 300),
    "ra_deg": (0, 360),
    "dec_deg": (-90, 90),
}


class TargetLike(Protocol):
    """A scenario's `Target`, or the bus's `TargetRequest`."""

    @property
    def not_before_utc_s(self) -> float | None: ...
    @property
    def not_after_utc_s(self) -> float | None: ...
    @property
    def max_off_nadir_deg(self) -> float | None: ...
    @property
    def pattern(self) -> str: ...
    @property
    def body(self) -> str | None: ...
    @property
    def ra_deg(self) -> float | None: ...
    @property
    def dec_deg(self) -> float | None: ...


def require_valid_target(target: TargetLike) -> None:
    """Refuse the first contradiction or broken limit. The caller names the target."""
    for check in (_limits, _window, _sky, _settings):
        for problem in check(target):
            raise InputError(problem)


def unknown_word(word: str, choices: tuple[str, ...]) -> str:
    return f"{quoted(word)} is unknown; {offer(word, choices)}"


def broken_limit(field: str, number: float) -> str | None:
    """What is wrong with the number, in words that follow it."""
    if field in _ABOVE_ZERO_TO and not 0 < number <= _ABOVE_ZERO_TO[field]:
        return f"must be above 0 and at most {_ABOVE_ZERO_TO[field]:,.0f}"
    if field in _WHOLE_UP_TO and not (1 <= number <= _WHOLE_UP_TO[field] and number % 1 == 0):
        return f"must be a whole number from 1 to {_WHOLE_UP_TO[field]}"
    if field in _RANGES and not _RANGES[field][0] <= number <= _RANGES[field][1]:
        return "is outside {} to {}".format(*_RANGES[field])
    return None


def _limits(target: TargetLike) -> Iterator[str]:
    for field in (*_ABOVE_ZERO_TO, *_WHOLE_UP_TO, *_RANGES):
        number = getattr(target, field)
        if number is not None and (rule := broken_limit(field, number)):
            yield f"{field}: {number:g} {rule}"
    if target.pattern not in PATTERNS:
        yield f"pattern: {unknown_word(target.pattern, PATTERNS)}"
    if target.body is not None and target.body not in BODIES:
        yield f"body: {unknown_word(target.body, BODIES)}"


def _window(target: TargetLike) -> Iterator[str]:
    opens_utc_s, closes_utc_s = target.not_before_utc_s, target.not_after_utc_s
    if opens_utc_s is not None and closes_utc_s is not None and closes_utc_s < opens_utc_s:
        yield "not_after is earlier than not_before, so the window closes before it opens"


def _sky(target: TargetLike) -> Iterator[str]:
    angles = sum(angle is not None for angle in (target.ra_deg, target.dec_deg))
    if target.body and angles:
        yield "give a body, or ra and dec, but not both"
    if angles == 1:
        yield "a direction in the sky needs both ra and dec"
    if target.body or angles:
        if target.pattern != "spot":
            yield f"pattern: a target in the sky is a spot, not {target.pattern!r}"
        if target.max_off_nadir_deg is not None:
            yield "max_off_nadir_deg does not apply to a target in the sky"


def _settings(target: TargetLike) -> Iterator[str]:
    for field, (unset, patterns) in SETTINGS.items():
        if target.pattern not in patterns and getattr(target, field) not in unset:
            yield (
                f"{field} does not apply to the pattern {target.pattern!r}, only to "
                f"{', '.join(patterns)}"
            )
