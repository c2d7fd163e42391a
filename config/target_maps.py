"""The points of a map file (GeoJSON, KML, KMZ), each as its place and its named values."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Mapping

from config.documents import XmlNode, json_text, parse_json, parse_xml
from config.errors import InputError, located, quoted
from config.target_fields import find_columns, names_the_sky
from config.text import MAX_DATA_BYTES, MEGABYTE

Point = tuple[str, dict[str, str]]

_LONGITUDE_LATITUDE_CRS = re.compile(r"CRS:?84|\b(?:4326|4979|4269|4258)\b")
_ONLY_POINTS = "a target must be a point"


def geojson_points(text: str) -> list[Point]:
    """A third coordinate is ignored: earthquake feeds put the depth in kilometres there."""
    document = parse_json(text)
    if isinstance(document, dict):
        crs = document.get("crs")
        if crs and not _LONGITUDE_LATITUDE_CRS.search(str(crs)):
            raise InputError("crs: the coordinates must be WGS-84 longitude and latitude")
    features = document.get("features", [document]) if isinstance(document, dict) else document
    if not isinstance(features, list):
        raise InputError("features: expected a list")
    points = []
    for number, feature in enumerate(features, 1):
        place = f"feature {number}"
        with located(place):
            points += [(place, values) for values in _feature_values(feature)]
    return points


def kml_points(text: str) -> list[Point]:
    """A third coordinate counts only under `altitudeMode` absolute, where it is an altitude."""
    root = parse_xml(text)
    placemarks = root.find_all("Placemark")
    if not placemarks:
        links = "; network links are not followed" if root.find_all("NetworkLink") else ""
        raise InputError(f"the XML holds no KML Placemark{links}")
    points = []
    for placemark in placemarks:
        place = f"line {placemark.line}"
        with located(place):
            points += [(place, values) for values in _placemark_values(placemark)]
    return points


def kml_from_kmz(data: bytes) -> bytes:
    """The archive's main document: doc.kml, or else its only KML file."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            member = _main_document(archive)
            with archive.open(member) as file:
                return file.read(member.file_size)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise InputError(f"the zip archive cannot be read: {error}") from None


def _main_document(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    members = [
        member
        for member in archive.infolist()
        if member.filename.lower().endswith(".kml") and not member.filename.startswith("__MACOSX")
    ]
    members = [member for member in members if member.filename.lower() == "doc.kml"] or members
    if not members:
        raise InputError(
            "the zip archive holds no KML file; if it is a spreadsheet, save it as CSV"
        )
    if len(members) > 1:
        raise InputError("the zip archive holds several KML files, and no doc.kml to choose by")
    member = members[0]
    # Other methods inflate without a bound before the stated size is checked.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"{quoted(member.filename)} must be compressed with deflate")
    if member.file_size > MAX_DATA_BYTES:
        limit = f"{MAX_DATA_BYTES // MEGABYTE} MB"
        raise InputError(f"{quoted(member.filename)} expands beyond the limit of {limit}")
    return member


def _known_values(properties: Mapping[str, object]) -> dict[str, str]:
    values = list(properties.values())
    columns = find_columns(tuple(properties), coordinates=False)
    return {field: json_text(values[index]) for field, index in columns.items()}


def _feature_values(feature: object) -> Iterator[dict[str, str]]:
    if not isinstance(feature, dict) or "type" not in feature:
        raise InputError("expected a GeoJSON object, which has a 'type'")
    properties = feature.get("properties") or {}
    if not isinstance(properties, dict):
        raise InputError("properties: expected an object")
    values = _known_values(properties)
    positions = _positions(feature.get("geometry") if feature["type"] == "Feature" else feature)
    if not positions and names_the_sky(values):
        yield values
    elif not positions:
        raise InputError("the geometry is empty")
    for position in positions:
        if not isinstance(position, list) or len(position) < 2:
            raise InputError(
                f"expected coordinates [longitude, latitude], found {quoted(position)}"
            )
        yield values | {"lon": json_text(position[0]), "lat": json_text(position[1])}


def _positions(geometry: object) -> list[object]:
    match geometry:
        case {"type": "Point", "coordinates": position}:
            return [position]
        case {"type": "MultiPoint", "coordinates": list(positions)}:
            return positions
        case {"type": "GeometryCollection", "geometries": list(members)}:
            return [position for member in members for position in _positions(member)]
        case {"type": kind} if kind not in ("Point", "MultiPoint"):
            raise InputError(f"the geometry is of type {quoted(kind)}; {_ONLY_POINTS}")
    return []


def _placemark_values(placemark: XmlNode) -> Iterator[dict[str, str]]:
    properties: dict[str, object] = {}
    points = []
    for node in placemark.walk():
        if node.tag in ("Data", "SimpleData"):
            properties[node.attributes.get("name", "")] = node.child_text("value") or node.text
        elif node.tag == "Point":
            points.append(node)
    values = _known_values(properties)
    values["name"] = placemark.child_text("name") or values.get("name", "")
    if not points and names_the_sky(values):
        yield values
    elif not points:
        raise InputError(f"the placemark {quoted(values['name'])} has no Point; {_ONLY_POINTS}")
    for point in points:
        written = point.child_text("coordinates")
        position = [part.strip() for part in written.split(",")]
        if len(position) not in (2, 3) or any(len(part.split()) > 1 for part in position):
            raise InputError(f"expected coordinates longitude,latitude, found {quoted(written)}")
        absolute = len(position) == 3 and point.child_text("altitudeMode") == "absolute"
        altitude = {"alt_m": position[2]} if absolute and not values.get("alt_m") else {}
        yield values | altitude | {"lon": position[0], "lat": position[1]}
