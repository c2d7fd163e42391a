"""A broker's address."""

from typing import NamedTuple
from urllib.parse import urlsplit

from bus.errors import BusError

_MQTT_PORT = 1883


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"mqtt://{host}:{self.port}"


def parse_address(url: str) -> Address:
    """Read `mqtt://HOST:PORT`. The port may be left out."""
    if "@" in url:
        raise BusError("a broker's address takes no user name or password: use mqtt://HOST:PORT")
    refusal = BusError(f"{url!r} is not a broker's address: use mqtt://HOST:PORT")
    try:
        parts = urlsplit(url)
        host, port = parts.hostname or "", parts.port
        host.encode("idna")
    except ValueError:
        raise refusal from None
    has_more = parts.path not in ("", "/") or parts.query or parts.fragment
    is_plain = url.isprintable() and " " not in url
    if parts.scheme != "mqtt" or not host or port == 0 or has_more or not is_plain:
        raise refusal
    return Address(host, port or _MQTT_PORT)
