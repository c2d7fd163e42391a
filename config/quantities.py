"""Numbers and geographic angles as people type them."""

import math
import re
import string

from config.errors import InputError, quoted

_SIGNS = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-")
    | dict.fromkeys("\u00a0\u2009\u202f", " ")
    | dict.fromkeys("\u00ba\u02da", "°")
    | dict.fromkeys("\u2032\u2019\u2018\u00b4", "'")
    | dict.fromkeys("\u2033\u201d\u201c", '"')
)
_NUMBER = re.compile(r"[-+]?(?:\d++[.,]?\d*+|[.,]\d++)(?:[eE][-+]?\d++)?", re.ASCII)
_SPACED_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(?: \d{3})+(?:[.,]\d+)?", re.ASCII)
THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_ANGLE = re.compile(
    r"""(?P<before>[NSEW])? \ *+ (?P<sign>[-+])?
    (?P<degrees>\d++(?:\.\d++)?) \ *+ (?:°|:|deg)? \ *+
    (?: (?<=[°:g ]) (?P<minutes>\d++(?:\.\d++)?) \ *+ [':]? \ *+
        (?: (?<=[': ]) (?P<seconds>\d++(?:\.\d++)?) \ *+ (?:"|'')? )? )?
    \ *+ (?P<after>[NSEW])?""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_LETTERED = re.compile(
    r"""([-+]?[\d.,]++) \ *+ (?P<unit>[hd])
    (?: \ *+ ([\d.,]++) \ *+ m (?: \ *+ ([\d.,]++) \ *+ s? )? )?""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)


def parse_number(text: str, decimal_mark: str | None = None) -> float:
    """A finite number with a decimal point or comma.

    Give the `decimal_mark` that its neighbours use if the value could be in the thousands:
    1,234 among decimal points, or 1.234 among decimal commas, is then refused.
    """
    plain = text.translate(_SIGNS).strip()
    if _SPACED_THOUSANDS.fullmatch(plain):
        plain = plain.replace(" ", "")
    if not plain:
        raise InputError("the value is empty")
    number = float(plain.replace(",", ".")) if _NUMBER.fullmatch(plain) else math.nan
    if not math.isfinite(number):
        raise InputError(f"{quoted(text)} is not a number")
    grouped = decimal_mark and THOUSANDS.fullmatch(plain)
    if grouped and grouped[1] != decimal_mark:
        whole, decimal = plain.replace(grouped[1], ""), plain.replace(grouped[1], str(decimal_mark))
        raise InputError(f"{quoted(text)} is ambiguous; write {whole} or {decimal}")
    return number


def split_unit(text: str) -> tuple[str, str]:
    """`1200 FT` as `1200` and `ft`. Either may be empty."""
    number = text.rstrip(string.ascii_letters)
    return number.strip(), text[len(number) :].lower()


def parse_latitude_deg(text: str) -> float:
    latitude_deg = _parse_angle_deg(text, "NS")
    if abs(latitude_deg) > 90:
        hint = "; are latitude and longitude swapped?" if abs(latitude_deg) <= 360 else ""
        raise InputError(f"{quoted(text)} is outside -90 to 90{hint}")
    return latitude_deg


def parse_longitude_deg(text: str) -> float:
    """From -180 to 180, also for a longitude written from 0 to 360."""
    longitude_deg = _parse_angle_deg(text, "EW")
    if not -180 <= longitude_deg <= 360:
        raise InputError(f"{quoted(text)} is outside -180 to 360")
    # Rounded, so that 240.141 and -119.859 are the same number.
    return round(longitude_deg - 360, 12) if longitude_deg > 180 else longitude_deg


def parse_right_ascension_deg(text: str) -> float:
    """Degrees, or hours where marked so. `05:35:17` could be either, and is refused."""
    plain, unit = _without_letters(text)
    if not (unit or "°" in plain) and re.search(r"\d[: ]+\d", plain):
        raise InputError(f"{quoted(text)} is ambiguous; write degrees, or hours as in 5h35m17s")
    if re.search("[NSEW]$|^[NSEW]", plain, re.IGNORECASE):
        raise InputError(f"{quoted(text)} is not a number")
    angle_deg = _parse_angle_deg(plain, "EW") * (15 if unit == "h" else 1)
    if not 0 <= angle_deg <= 360:
        raise InputError(f"{quoted(text)} is outside 0 to {'24 h' if unit == 'h' else '360'}")
    return angle_deg


def parse_declination_deg(text: str) -> float:
    plain, unit = _without_letters(text)
    if unit == "h" or abs(angle_deg := _parse_angle_deg(plain, "NS")) > 90:
        raise InputError(f"{quoted(text)} is outside -90 to 90 deg; are ra and dec swapped?")
    return angle_deg


def _without_letters(text: str) -> tuple[str, str]:
    """`5h35m17s` as `5:35:17` and `h`. Other text stays, and has no unit."""
    plain = text.translate(_SIGNS).strip()
    if parts := _LETTERED.fullmatch(plain):
        return ":".join(filter(None, parts.group(1, 3, 4))), parts["unit"].lower()
    return plain, ""


def _parse_angle_deg(text: str, hemispheres: str) -> float:
    plain = text.translate(_SIGNS).strip()
    parts = None if _NUMBER.fullmatch(plain) else _ANGLE.fullmatch(plain.replace(",", "."))
    if parts is None:
        return parse_number(text)
    letter = ((parts["before"] or "") + (parts["after"] or "")).upper()
    if letter not in ("", *hemispheres):
        raise InputError(f"{quoted(text)} should be marked {' or '.join(hemispheres)}")
    if letter and parts["sign"]:
        raise InputError(f"{quoted(text)} is ambiguous; give a sign or a hemisphere, not both")
    fields = [field for field in parts.group("degrees", "minutes", "seconds") if field]
    if any("." in field for field in fields[:-1]) or any(float(f) >= 60 for f in fields[1:]):
        raise InputError(f"{quoted(text)} is not valid as degrees, minutes and seconds")
    size_deg = math.fsum(float(field) / 60**place for place, field in enumerate(fields))
    return -size_deg if parts["sign"] == "-" or letter == hemispheres[1] else size_deg
