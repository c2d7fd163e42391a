"""A broker's address."""

from typing import NamedTuple
from urllib.parse import urlsplit

from bus.credentials import Credentials
from bus.errors import BusError

DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883}

_FORMS = "use mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS"


class Address(NamedTuple):
    """Where a broker is and how to get in. As text it is a URL, which holds no secret."""

    host: str
    port: int
    tls: bool = False
    credentials: Credentials = Credentials()

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


def parse_address(url: str) -> Address:
    """Read `mqtt://HOST:PORT` or `mqtts://HOST:PORT`. The port may be left out."""
    if "@" in url:
        raise BusError(
            "a broker's address takes no user name or password: use --username and --password-file"
        )
    refusal = BusError(f"{url!r} is not a broker's address: {_FORMS}")
    try:
        parts = urlsplit(url)
        host, port = parts.hostname or "", parts.port
        host.encode("idna")
    except ValueError:
        raise refusal from None
    has_more = parts.path not in ("", "/") or parts.query or parts.fragment
    is_plain = url.isprintable() and " " not in url
    if parts.scheme not in DEFAULT_PORTS or not host or port == 0 or has_more or not is_plain:
        raise refusal
    return Address(host, port or DEFAULT_PORTS[parts.scheme], parts.scheme == "mqtts")
