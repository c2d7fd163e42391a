"""Valid inputs for the fuzzer to start from."""

import io
import json
import re
import zipfile

from bus import messages as msg
from bus.codec import Encoder
from bus.signing import Signer
from config.shipped import BENCH_SCENARIO, DEMO_SCENARIO, profile_paths

KEY = bytes(32)

_OMM = {
    "OBJECT_NAME": "LAPAN-A3",
    "NORAD_CAT_ID": 41603,
    "EPOCH": "2026-07-23T20:52:38.870976",
    "REF_FRAME": "TEME",
    "MEAN_MOTION": 15.33319162,
    "ECCENTRICITY": 0.0008492,
    "INCLINATION": 97.151,
    "RA_OF_ASC_NODE": 199.8193,
    "ARG_OF_PERICENTER": 237.5813,
    "MEAN_ANOMALY": 122.4609,
    "BSTAR": 0.00011348,
}
_KML = b"""<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Placemark>
<name>Palu</name><ExtendedData><Data name="priority"><value>3</value></Data></ExtendedData>
<Point><coordinates>119.86,-0.9,5</coordinates></Point></Placemark></kml>"""


def _uncommented(text: bytes) -> bytes:
    return re.sub(rb" *#.*", b"", text)


def codec() -> list[bytes]:
    target = msg.TargetRequest(name="Palu", lat_deg=-0.9, lon_deg=119.9)
    frame = msg.CameraPreview(time_s=1, picture_id=1, width_px=16, height_px=16, pixels=bytes(256))
    messages = [
        msg.AddTargets(time_s=1, command_id="a", targets=(target,)),
        msg.SetParameters(time_s=1, command_id="b", values={"a": (0.5, (1.0, 2.0, 3.0)), "b": 1}),
        msg.StarFix(device="a", time_s=1, exposure_time_s=1, q_gcrs_from_sensor=(1, 0, 0, 0)),
        msg.Event(time_s=1, utc_s=1, event="a", reason="b", details={"c": None}),
        msg.ServiceReport(time_s=1, state="running", counter=1, counter_signature="0" * 64),
        frame,
    ]
    encoders = Encoder("sat"), Encoder("sat", Signer(KEY, "sat", clock=lambda: 1))
    return [encoder.encode(message).payload for message in messages for encoder in encoders]


def tle() -> list[bytes]:
    return [path.read_bytes() for path in sorted(BENCH_SCENARIO.parent.glob("*.tle"))]


def omm() -> list[bytes]:
    tags = "".join(f"<{key}>{value}</{key}>" for key, value in _OMM.items())
    texts = [
        json.dumps([_OMM]),
        f"{','.join(_OMM)}\n{','.join(map(str, _OMM.values()))}\n",
        "CCSDS_OMM_VERS = 2.0\n" + "".join(f"{key} = {value}\n" for key, value in _OMM.items()),
        f"<ndm><omm><body><segment>{tags}</segment></body></omm></ndm>",
    ]
    return [text.encode() for text in texts]


def tables() -> list[bytes]:
    texts = [
        "name,lat,lon,alt_m,priority,count\nPalu,-0.9,119.9,5,3,2\nPalu,1e1,2,,,\n",
        'Name;Latitude;Longitude;not_before\n"Quito";0°13\'12.5"S;78,5 W;2026-07-25T07:00Z\n',
        "name\tra\tdec\tbody\tframes\nM42\t5h35m17s\t-5:23:28\t\t3\nMoon\t\t\tmoon\t\n",
        "name,lat,lon,pattern,length_km,strips,duration_s\na,1,2,wide_along,80,2,\nb,1,2,track,,,9",
    ]
    return [*(text.encode() for text in texts), texts[1].encode("utf-16")]


def maps() -> list[bytes]:
    point = {"type": "Point", "coordinates": [119.86, -0.9, 5]}
    feature = {"type": "Feature", "geometry": point, "properties": {"name": "Palu", "count": 2}}
    seeds = [json.dumps({"type": "FeatureCollection", "features": [feature]}).encode(), _KML]
    for method in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA):
        with zipfile.ZipFile(kmz := io.BytesIO(), "w", method) as archive:
            archive.writestr("doc.kml", _KML)
        seeds.append(kmz.getvalue())
    return seeds


def times() -> list[bytes]:
    return [b"2016-12-31T23:59:60.5Z", b"2020-366 6:30 +05:30", b"20200423", b"2200/12/31 23:59"]


def scenario() -> list[bytes]:
    bench, demo = (_uncommented(path.read_bytes()) for path in (BENCH_SCENARIO, DEMO_SCENARIO))
    fault = b'[[faults]]\nat_h = 0.01\ndevice = "gyro_x"\nkind = "dead"\n'
    return [bench, demo, bench + b"[flight]\nmax_off_nadir_deg = 25\n", bench + fault]


def profile() -> list[bytes]:
    return [_uncommented(path.read_bytes()) for path in profile_paths().values()]
