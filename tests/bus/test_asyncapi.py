"""docs/asyncapi.json, and the tool that writes it."""

import json

from bus.codec import MESSAGE_TYPES
from tools.write_asyncapi import OUTPUT, document


def test_the_file_is_up_to_date():
    is_current = json.loads(OUTPUT.read_text()) == json.loads(json.dumps(document()))
    assert is_current, "run `.venv/bin/python tools/write_asyncapi.py`; commit docs/asyncapi.json"


def test_each_message_has_a_direction_and_its_delivery():
    operations = document()["operations"]
    named = {name.partition("_")[2] for name in operations}
    assert named == {message.__struct_config__.tag for message in MESSAGE_TYPES}
    assert {"send_hello", "receive_hello", "receive_add_targets"} <= operations.keys()
    assert "receive_status" not in operations
    assert operations["send_status"]["bindings"]["mqtt"]["retain"]
    assert operations["receive_capture_result"]["bindings"]["mqtt"]["qos"] == 1


def test_the_schemas_are_draft_7_and_describe_what_travels():
    schemas = document()["components"]["schemas"]
    assert len(schemas["MagneticField"]["properties"]["field_body_t"]["items"]) == 3
    assert schemas["StarFrame"]["properties"]["pixels"] == {"type": "string", "format": "binary"}
    assert schemas["Status"]["properties"]["device"]["pattern"].endswith("}$")
    assert {"counter", "signature"} <= schemas["AddTargets"]["properties"].keys()
    assert "type" in schemas["AddTargets"]["required"]
