"""Read an orbit file, whose format is told from its content, and pick one element set."""

import re
from collections.abc import Sequence
from pathlib import Path

from config.elements import Elements
from config.errors import InputError, located, offer, quoted
from config.omm import parse_omm
from config.profile import Profile
from config.text import read_text
from config.tle import catalog_number, looks_like_tle, parse_tle


def read_elements(path: Path) -> tuple[Elements, ...]:
    """Every element set in a TLE or OMM file, in the file's order. There is at least one."""
    with located(path):
        text = read_text(path)
        sets = parse_omm(text)
        if sets is None and looks_like_tle(text):
            sets = parse_tle(text)
        if not sets:
            raise InputError(
                "found no element set; expected a TLE, or an OMM as JSON, CSV, XML or KVN"
            )
    return tuple(sets)


def load_orbit(
    path: Path,
    *,
    satellite: str | None = None,
    profile: Profile | None = None,
    near_utc_s: float | None = None,
) -> Elements:
    """One satellite's set nearest to `near_utc_s`, or its newest.

    Of many satellites it takes `satellite` (a name or a catalogue number), or else the profile's.
    """
    sets = read_elements(path)
    with located(path):
        own = _pick_satellite(sets, satellite, profile)
    if near_utc_s is None:
        return max(own, key=lambda elements: elements.epoch_utc_s)
    return min(own, key=lambda elements: abs(elements.epoch_utc_s - near_utc_s))


def is_called(elements: Elements, satellite: str) -> bool:
    """Whether `satellite` is the number or the name. "ISS (ZARYA)" answers to either part."""
    number = catalog_number(satellite.strip().upper())
    if number and number == elements.catalog_number:
        return True
    names = (elements.name, *re.split(r"[()]", elements.name))
    return _folded(satellite) in {_folded(name) for name in names} - {""}


def label(elements: Elements) -> str:
    name = elements.name[:40]
    return f"{name} ({elements.catalog_number})" if name else str(elements.catalog_number)


def _folded(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))


def _pick_satellite(
    sets: Sequence[Elements], satellite: str | None, profile: Profile | None
) -> list[Elements]:
    by_satellite: dict[int | str, list[Elements]] = {}
    for elements in sets:
        by_satellite.setdefault(elements.catalog_number or elements.name, []).append(elements)
    everyone = list(by_satellite.values())
    if len(everyone) == 1:
        return everyone[0]
    wanted = [satellite] if satellite else []
    if not satellite and profile:
        wanted = [str(profile.catalog_number or ""), profile.name]
    for word in wanted:
        found = [own for own in everyone if any(is_called(elements, word) for elements in own)]
        if len(found) == 1:
            return found[0]
        if found:
            choices = offer("", (label(own[-1]) for own in found))
            raise InputError(f"{quoted(word)} fits several satellites, so give a number; {choices}")
    word = wanted[-1] if wanted else ""
    raise InputError(
        f"the file holds {len(everyone)} satellites{f', and none is {quoted(word)}' * bool(word)}. "
        f"Pick one by name or number with `satellite`; "
        f"{offer(word, (label(own[-1]) for own in everyone))}"
    )
