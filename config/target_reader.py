"""Read a target file: CSV, GeoJSON, KML or KMZ, told apart by content."""

from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from msgspec.structs import replace

from config.errors import InputError, located, quoted
from config.scenario import Target
from config.tables import find_sheet
from config.target_fields import build_target, find_columns, has_coordinates
from config.target_maps import Point, geojson_points, kml_from_kmz, kml_points
from config.text import decode, read_bytes

MAX_TARGETS = 100_000

# Sums of coordinates under a spreadsheet's table can look like a place.
_FOOTERS = ("total", "totals", "grand total", "sum", "average", "mean")
_ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")


def read_targets(path: Path) -> tuple[Target, ...]:
    """Every target in the file's order, each under a name of its own. One bad row refuses all."""
    with located(path):
        data = read_bytes(path)
        points = _points(decode(kml_from_kmz(data) if data.startswith(_ZIP_SIGNATURES) else data))
        if len(points) > MAX_TARGETS:
            raise InputError(f"the file holds more than the limit of {MAX_TARGETS:,} targets")
        targets = []
        for number, (place, values) in enumerate(points, 1):
            try:
                targets.append(build_target(values, f"target {number}"))
            except InputError as error:
                name = f" ({quoted(values['name'])})" if values.get("name") else ""
                raise InputError(f"{place}{name}: {error}") from None
    return tuple(_told_apart(targets))


def _points(text: str) -> list[Point]:
    first = text.lstrip()[0]
    if first in "{[":
        return geojson_points(text)
    if first == "<":
        return kml_points(text)
    sheet = find_sheet(text, has_coordinates)
    if sheet is None:
        first_line = text.lstrip().partition("\n")[0]
        raise InputError(
            "found no header with columns for latitude and longitude, such as name,lat,lon "
            f"(or name,ra,dec for the sky); the file begins {quoted(first_line)}"
        )
    with located(f"line {sheet.header_line}"):
        columns = find_columns(tuple(sheet.header))
    points = [
        (f"line {line}", {field: cells[index] for field, index in columns.items()})
        for line, cells in islice(sheet.rows, MAX_TARGETS + 1)
    ]
    for place, values in points[1:][-1:]:
        if values.get("name", "").casefold().rstrip(":") in _FOOTERS:
            raise InputError(f"{place}: {quoted(values['name'])} is no place; remove the row")
    return points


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
