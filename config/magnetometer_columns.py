"""Which columns of a log hold a magnetometer's three axes and the time, and in what unit."""

import re
from collections.abc import Sequence

from config.errors import InputError, first_few, offer, quoted
from config.quantities import parse_number
from config.target_columns import folded, words

TESLAS_PER_UNIT = {"T": 1.0, "mT": 1e-3, "uT": 1e-6, "nT": 1e-9, "G": 1e-4, "mG": 1e-7}
NAME_COLUMNS = "name them with --columns TIME,X,Y,Z"

_PREFIXES = {"": "", "m": "milli", "u": "micro", "n": "nano"}
_UNITS = {"gamma": "nT", "gs": "G", "mgs": "mG"} | {
    f"{prefix}{name}": short + symbol
    for short, long in _PREFIXES.items()
    for symbol, full in (("T", "tesla"), ("G", "gauss"))
    for prefix in (short, long)
    for name in (symbol.lower(), full, f"{full}s")
    if short + symbol in TESLAS_PER_UNIT
}
_LAST_WORD = re.compile(r"(?<![a-z])([a-z]+)\W*$")
_MAGNETIC = re.compile(r"mag|field|feld|mtm|mgm|tam|flux|compass|^(?:raw)?[bmh](?:raw|body|meas)?$")
_OTHER = re.compile(r"gyr|acc|pos|vel|sun|rate|igrf|wmm|model|ref|ecef|eci|torq|dipole|^[agrvwq]$")
_TIME = re.compile(r"time|date|utc|epoch|unix|stamp|zeit|datum|heure|fecha|hora|^(?:t|ts|m?jd)$")

Triad = tuple[int, int, int]


def split_field_unit(text: str) -> tuple[str, str | None]:
    """`Bx (µT)` as `bx (` and `uT`. Text with no unit at its end stays whole."""
    plain = text.replace("\u00b5", "u").replace("\u03bc", "u").lower()
    word = _LAST_WORD.search(plain)
    return (plain[: word.start()], _UNITS[word[1]]) if word and word[1] in _UNITS else (plain, None)


def parse_field_unit_t(text: str) -> float:
    """A unit such as `nT`, or the size of a count such as `13nT`, in tesla."""
    size, unit = split_field_unit(text)
    if unit is None:
        raise InputError(f"{quoted(text)} is no unit of field; {offer(text, TESLAS_PER_UNIT)}")
    if (count := parse_number(size) if size.strip() else 1.0) <= 0:
        raise InputError(f"{quoted(text)} must be above zero")
    return count * TESLAS_PER_UNIT[unit]


def triads(header: Sequence[str]) -> dict[str, Triad]:
    """Each three headings that differ only in x, y and z, or in 1, 2 and 3, by what they share."""
    names = [folded(split_field_unit(heading[:200])[0]) for heading in header]
    found: dict[str, Triad] = {}
    for labels in ("xyz", "012", "123"):
        for name in names:
            for at in (at for at, letter in enumerate(name) if letter == labels[0]):
                three = [name[:at] + label + name[at + 1 :] for label in labels]
                stem = name[:at] + name[at + 1 :]
                if all(each in names for each in three) and (stem or labels == "xyz"):
                    x, y, z = map(names.index, three)
                    found.setdefault(stem, (x, y, z))
        if any(_MAGNETIC.search(stem) for stem in found):
            break
    return found


def field_columns(header: Sequence[str]) -> Triad:
    """The one triad that is named or has a unit as a magnetometer's, or else the only one."""
    found = {stem: triad for stem, triad in triads(header).items() if not _OTHER.search(stem)}
    magnetic = [
        triad
        for stem, triad in found.items()
        if _MAGNETIC.search(stem) or split_field_unit(header[triad[0]])[1] not in (None, "G")
    ]
    choices = magnetic or list(found.values())
    if len(choices) != 1:
        listed = first_few([quoted(",".join(header[i] for i in triad)) for triad in choices])
        cause = f"the field could be any of {listed}" if choices else "no columns hold the field"
        raise InputError(f"{cause}; {NAME_COLUMNS}")
    for index in choices[0]:
        if header.count(header[index]) > 1:
            raise InputError(f"two columns are called {quoted(header[index])}; rename one")
    return choices[0]


def time_columns(header: Sequence[str], field: Triad) -> list[int]:
    """The columns that may hold the time: those named so, with UTC first, or else all others."""
    others = [index for index in range(len(header)) if index not in field]
    named = [i for i in others if any(map(_TIME.search, words(header[i][:200])[:4]))]
    return sorted(named, key=lambda index: "utc" not in folded(header[index])) or others


def named_column(header: Sequence[str], name: str) -> int:
    """By its heading, or by its number from 1."""
    names = [folded(heading) for heading in header]
    if folded(name) and folded(name) in names:
        return names.index(folded(name))
    if name.isdecimal() and len(name) < 6 and 1 <= int(name) <= len(header):
        return int(name) - 1
    raise InputError(f"there is no column {quoted(name)}; {offer(name, header)}")
