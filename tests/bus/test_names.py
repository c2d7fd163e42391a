"""Addresses, ids and filters as users type them. Nothing here connects."""

import pytest

from bus.address import Address, parse_address
from bus.errors import BusError
from bus.topics import check_filter, kind_filter


@pytest.mark.parametrize(
    ("url", "address"),
    [
        ("mqtt://127.0.0.1:1999", Address("127.0.0.1", 1999)),
        ("mqtt://localhost/", Address("localhost", 1883)),
        ("mqtts://localhost", Address("localhost", 8883, tls=True)),
        ("mqtt://[::1]:7", Address("::1", 7)),
    ],
)
def test_an_address_is_read_and_can_be_read_back(url, address):
    assert parse_address(url) == parse_address(str(address)) == address


@pytest.mark.parametrize(
    "url",
    [
        "",
        "localhost:1883",
        "ws://localhost",
        "mqtt://",
        "mqtt://localhost:0",
        "mqtt://localhost:70000",
        "mqtt://localhost:x",
        "mqtt://localhost/topic",
        "mqtt://[::1",
        "mqtt://a..b",
        "mqtt://local host",
    ],
)
def test_a_bad_address_is_refused(url):
    with pytest.raises(BusError, match="use mqtt://HOST:PORT"):
        parse_address(url)


def test_a_password_is_not_repeated_in_the_refusal():
    with pytest.raises(BusError) as refusal:
        parse_address("mqtt://me:swordfish@localhost")
    assert "swordfish" not in str(refusal.value)


@pytest.mark.parametrize("spacecraft", ["", "+", "#", "a/b", "$SYS", "sat\n", "x" * 41])
def test_an_id_cannot_become_a_wildcard(spacecraft):
    with pytest.raises(BusError, match="not a spacecraft id"):
        kind_filter(spacecraft, "status")


@pytest.mark.parametrize("topic_filter", ["", "#/a", "a#", "a/b+", "a\0"])
def test_a_bad_filter_is_refused(topic_filter):
    with pytest.raises(BusError, match="not a topic filter"):
        check_filter(topic_filter)
