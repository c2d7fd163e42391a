"""Read an orbit file, whose format is told from its content, and pick one element set."""

import re
from collections.abc import Sequence
from pathlib import Path

from config.elements import DamagedSet, Elements, nearest_set
from config.errors import InputError, Notify, first_few, located, offer, quoted, unheard
from config.omm import parse_omm
from config.orbit_fit import fit_elements
from config.profile import Profile
from config.state_messages import Segment, parse_states
from config.text import read_text
from config.tle import catalog_number, looks_like_tle, parse_tle

_Orbit = Elements | Segment


def read_elements(path: Path) -> tuple[Elements, ...]:
    """Every element set in the file's order, or one fitted to each segment of state vectors."""
    with located(path):
        orbits, damaged = _read(path)
        if damaged:
            raise InputError(damaged[0].cause)
        return tuple(o if isinstance(o, Elements) else fit_elements([o])[0] for o in orbits)


def load_orbit(
    path: Path,
    *,
    satellite: str | None = None,
    profile: Profile | None = None,
    near_utc_s: float | None = None,
    span_s: float = 0.0,
    notify: Notify = unheard,
) -> Elements:
    """Of `load_sets`, the one nearest to `near_utc_s`, or the newest."""
    sets = load_sets(path, satellite, profile, near_utc_s, span_s, notify)
    if near_utc_s is None:
        return max(sets, key=lambda elements: elements.epoch_utc_s)
    return nearest_set(sets, near_utc_s)


def load_sets(
    path: Path,
    satellite: str | None,
    profile: Profile | None,
    near_utc_s: float | None,
    span_s: float,
    notify: Notify,
) -> tuple[Elements, ...]:
    """One satellite's element sets.

    Of many satellites it takes `satellite` (a name or a catalogue number), or else the profile's.
    To state vectors it fits elements for use through `span_s`, and tells `notify` how well.
    """
    wanted = [satellite] if satellite else []
    if not satellite and profile:
        wanted = [str(profile.catalog_number or ""), profile.name]
    with located(path):
        orbits, damaged = _read(path)
        if damaged:
            _require_others(damaged, orbits, wanted)
        own = _pick_satellite(orbits, wanted)
        if damaged:
            causes = first_few([f"{_owner(entry)} ({entry.cause})" for entry in damaged], 3)
            notify(f"{path}: other satellites' damaged sets are ignored: {causes}")
        if segments := [orbit for orbit in own if isinstance(orbit, Segment)]:
            elements, account = fit_elements(segments, near_utc_s, span_s)
            notify(f"{path}: {account}")
            return (elements,)
    return tuple(orbit for orbit in own if isinstance(orbit, Elements))


def is_called(orbit: _Orbit | DamagedSet, satellite: str) -> bool:
    """Whether `satellite` is the number or the name. "ISS (ZARYA)" answers to either part."""
    number = catalog_number(satellite.strip().upper())
    numbers = orbit.catalog_numbers if isinstance(orbit, DamagedSet) else (orbit.catalog_number,)
    if number and number in numbers:
        return True
    names = (orbit.name, *re.split(r"[()]", orbit.name))
    return _folded(satellite) in {_folded(name) for name in names} - {""}


def label(orbit: _Orbit) -> str:
    name, number = orbit.name[:40], orbit.catalog_number
    return f"{name} ({number})" if name and number else name or str(number)


def _read(path: Path) -> tuple[list[_Orbit], list[DamagedSet]]:
    text = read_text(path)
    entries: Sequence[_Orbit | DamagedSet] | None = parse_states(text) or parse_omm(text)
    if entries is None and looks_like_tle(text):
        entries = parse_tle(text)
    if not entries:
        raise InputError(
            "found no element set or state vector; expected a TLE, an OMM as JSON, CSV, XML or "
            "KVN, or an OPM or OEM as XML or KVN"
        )
    damaged = [entry for entry in entries if isinstance(entry, DamagedSet)]
    return [entry for entry in entries if not isinstance(entry, DamagedSet)], damaged


def _require_others(
    damaged: Sequence[DamagedSet], orbits: Sequence[_Orbit], wanted: Sequence[str]
) -> None:
    """Damage is passed over only if it is plainly not in the wanted satellite's sets."""
    own = [orbit for orbit in orbits if any(is_called(orbit, word) for word in wanted)]
    aliases = {*wanted, *(str(orbit.catalog_number or orbit.name) for orbit in own)}
    for entry in damaged:
        if not (entry.name or entry.catalog_numbers) or any(is_called(entry, a) for a in aliases):
            raise InputError(entry.cause)
    if not own:
        hint = "; to use another satellite of the file, name it with `satellite`"
        known = {orbit.catalog_number for orbit in orbits} - {*damaged[0].catalog_numbers}
        raise InputError(damaged[0].cause + hint * bool(known))


def _owner(entry: DamagedSet) -> str:
    return entry.name[:40] or str(entry.catalog_numbers[0])


def _folded(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))


def _pick_satellite(orbits: Sequence[_Orbit], wanted: Sequence[str]) -> list[_Orbit]:
    by_satellite: dict[int | str, list[_Orbit]] = {}
    for orbit in orbits:
        by_satellite.setdefault(orbit.catalog_number or orbit.name, []).append(orbit)
    everyone = list(by_satellite.values())
    if len(everyone) == 1:
        return everyone[0]
    for word in wanted:
        found = [own for own in everyone if any(is_called(orbit, word) for orbit in own)]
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
