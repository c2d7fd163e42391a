"""Read a target file: CSV, GeoJSON, KML or KMZ, told apart by content."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from msgspec.structs import replace

from config.errors import InputError, Notices, Notify, located, quoted, unheard
from config.scenario import Target
from config.target_fields import build_target
from config.target_maps import geojson_entries, kml_entries, kml_from_kmz
from config.target_table import Entry, table_entries
from config.text import decode, read_bytes

MAX_TARGETS = 100_000

_MAX_LISTED_ERRORS = 5
_TOO_MANY = f"the file holds more than the limit of {MAX_TARGETS:,} targets"
_ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")


def read_targets(path: Path, notify: Notify = unheard) -> tuple[Target, ...]:
    """Every target in the file's order, each under a name of its own. One bad row refuses all.

    `notify` hears of whatever the file holds that is not used as it is written.
    """
    notices = Notices()
    with located(path):
        data = read_bytes(path)
        text = decode(kml_from_kmz(data) if data.startswith(_ZIP_SIGNATURES) else data)
        targets = _build_all(*_entries(text, notices), notices)
    for line in notices.lines():
        notify(f"{path}: {line}")
    return tuple(_told_apart(targets))


def _entries(text: str, notices: Notices) -> tuple[list[Entry], str]:
    """The entries, and the decimal mark of their numbers."""
    first = text.lstrip()[0]
    if first in "{[":
        return geojson_entries(text, notices), "."
    if first == "<":
        return kml_entries(text, notices), "."
    return table_entries(text, notices, MAX_TARGETS + 1)


def _build_all(entries: list[Entry], decimal_mark: str, notices: Notices) -> list[Target]:
    if len(entries) > MAX_TARGETS:
        raise InputError(_TOO_MANY)
    targets: list[Target] = []
    errors = []
    for place, points in entries:
        where = place
        try:
            for values in list(points)[: MAX_TARGETS + 1]:
                where = f"{place} ({quoted(values['name'])})" if values.get("name") else place
                notify = partial(notices.add, place=where)
                default_name = f"target {len(targets) + 1}"
                targets.append(build_target(values, default_name, notify, decimal_mark))
        except InputError as error:
            errors.append(f"{where}: {error}")
        if len(targets) > MAX_TARGETS:
            raise InputError(_TOO_MANY)
    if len(errors) > 1:
        shown = errors[:_MAX_LISTED_ERRORS]
        more = [f"and {len(errors) - len(shown):,} more"] if errors != shown else []
        count = f"{len(errors):,} of {len(entries):,} targets cannot be read:"
        raise InputError("\n  ".join([count, *shown, *more]))
    if errors:
        raise InputError(errors[0])
    return targets


def _told_apart(targets: list[Target]) -> Iterator[Target]:
    """The second "Portland" becomes "Portland (2)", unless the file has that name too."""
    written = {target.name for target in targets}
    uses: Counter[str] = Counter()
    for target in targets:
        uses[target.name] += 1
        if uses[target.name] == 1:
            yield target
            continue
        while (name := f"{target.name} ({uses[target.name]})") in written:
            uses[target.name] += 1
        yield replace(target, name=name)
