import io
import json
import zipfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from config.errors import InputError
from config.scenario import Target
from config.target_reader import read_targets

KML = """<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2"><Document><name>List</name><Folder>
<Placemark><name><![CDATA[Bogotá <b>]]></name>
  <ExtendedData><Data name="priority"><value>3</value></Data></ExtendedData>
  <LookAt><longitude>1</longitude><latitude>2</latitude></LookAt>
  <Point><coordinates>
    -74.072,4.711,40000
  </coordinates></Point></Placemark>
</Folder></Document></kml>"""
BOGOTA = Target(name="Bogotá <b>", lat_deg=4.711, lon_deg=-74.072, priority=3)


def read(folder: Path, content: str | bytes) -> tuple[Target, ...]:
    path = folder / "map"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_targets(path)


def geojson(coordinates: object, kind: str = "Point", **properties: object) -> str:
    geometry = {"type": kind, "coordinates": coordinates}
    feature = {"type": "Feature", "properties": properties, "geometry": geometry}
    return json.dumps({"type": "FeatureCollection", "features": [feature]})


def zipped(members: dict[str, str]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, text in members.items():
            archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED, 1)
    return buffer.getvalue()


GOOD = {
    "kml": KML.encode(),
    "kml after a blank line": b"\n" + KML.encode(),
    "kml in utf-16": KML.replace("UTF-8", "UTF-16").encode("utf-16"),
    "kml in a declared code page": KML.replace("UTF-8", "cp850").encode("cp850"),
    "kmz": zipped({"files/other.kml": "<kml/>", "doc.kml": KML}),
    "geojson of an earthquake": geojson(
        [-74.072, 4.711, 600], place="Bogotá <b>", priority=3, time=1e12, latitude=9, count=None
    ).encode(),
}


@pytest.mark.parametrize("form", GOOD)
def test_every_form_gives_the_same_target(tmp_path: Path, form: str) -> None:
    assert read(tmp_path, GOOD[form]) == (BOGOTA,)


def test_an_absolute_kml_altitude_counts(tmp_path: Path) -> None:
    kml = KML.replace("40000", "2640")
    kml = kml.replace("<Point>", "<Point><altitudeMode>absolute</altitudeMode>")
    assert read(tmp_path, kml)[0].alt_m == 2640


def test_each_of_several_points_is_a_target(tmp_path: Path) -> None:
    targets = read(tmp_path, geojson([[1, 2], [3, 4]], "MultiPoint", name=7))
    assert [(t.name, t.lon_deg, t.lat_deg) for t in targets] == [("7", 1, 2), ("7 (2)", 3, 4)]


BAD: dict[str, str | bytes] = {
    "feature 1: lat: '95' is outside": geojson([1, 95]),
    "feature 1: lon: 'nan' is not a number": geojson([float("nan"), 1]),
    "feature 1: expected coordinates": geojson([1]),
    "feature 1: .*'Polygon'; a target must be a point": geojson([], "Polygon"),
    "feature 1: the geometry is empty": '{"type": "Feature", "geometry": null}',
    "crs: .*WGS-84": '{"crs": {"properties": {"name": "EPSG:3857"}}, "features": []}',
    "line 1, column 15: not valid JSON": '{"features": [',
    "the key 'a' twice": '{"a": 1, "a": 2}',
    "JSON is nested deeper than the limit of 100": "[" * 5000,
    "XML is nested deeper than the limit of 100": "<a>" * 5000,
    "limit of 2,000,000 elements": "<a/>" * 2_000_001,
    "line 1: a DOCTYPE with declarations": '<!DOCTYPE kml [<!ENTITY a "b">]><kml>&a;</kml>',
    "line 3: .* has no Point": KML.replace("Point", "LineString"),
    "line 3: expected coordinates": KML.replace("-74.072,4.711,40000", "-74,072,4,711"),
    "line 9: not valid XML": KML.replace("</Folder>", ""),
    "network links are not followed": "<kml><NetworkLink/></kml>",
    "save it as CSV": zipped({"xl/workbook.xml": ""}),
    "several KML files": zipped({"a.kml": KML, "b.kml": KML}),
    "zip archive cannot be read": zipped({"doc.kml": KML})[:-30],
}


@pytest.mark.parametrize("cause", BAD)
def test_refusals(tmp_path: Path, cause: str) -> None:
    with pytest.raises(InputError, match=f"map: .*{cause}"):
        read(tmp_path, BAD[cause])


def test_a_kmz_that_expands_too_far(tmp_path: Path) -> None:
    with pytest.raises(InputError, match="expands beyond the limit of 64 MB"):
        read(tmp_path, zipped({"doc.kml": " " * 64_000_001}))


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.sampled_from(list(GOOD)), st.integers(0, 999), st.binary(min_size=1, max_size=3))
def test_damage_never_crashes(
    tmp_path_factory: pytest.TempPathFactory, form: str, at: int, junk: bytes
) -> None:
    at %= len(GOOD[form])
    try:
        read(tmp_path_factory.getbasetemp(), GOOD[form][:at] + junk + GOOD[form][at + len(junk) :])
    except InputError as error:
        assert "\n" not in str(error)
