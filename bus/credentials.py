"""What a client proves itself with, and what it trusts."""

import re
import ssl
from contextlib import suppress

from msgspec import Struct

from bus.errors import BusError

HANDSHAKE_TIMEOUT_S = 5.0
_HANDSHAKE_STEPS = 20  # A stop of this process, however long, uses up only one.


class Credentials(Struct, kw_only=True, frozen=True):
    """With no `cert_key_file`, the certificate's private key is in `cert_file`."""

    username: str | None = None
    password: str | None = None
    ca_file: str | None = None
    cert_file: str | None = None
    cert_key_file: str | None = None
    signing_key: bytes | None = None

    def __repr__(self) -> str:
        return "Credentials(...)"


class _ImpatientSocket(ssl.SSLSocket):
    """paho would wait a whole keep-alive for the handshake, in a thread that nothing can stop."""

    def do_handshake(self, block: bool = False) -> None:
        self.settimeout(HANDSHAKE_TIMEOUT_S / _HANDSHAKE_STEPS)
        for _ in range(_HANDSHAKE_STEPS - 1):
            with suppress(TimeoutError):
                super().do_handshake(block)
                return
        super().do_handshake(block)


def parse_signing_key(text: str, source: str) -> bytes:
    """The refusal names `source`, and never the text."""
    if not re.fullmatch(r"[0-9a-fA-F]{64}", text.strip()):
        raise BusError(
            f"{source}: a signing key is 64 hexadecimal digits, as from `openssl rand -hex 32`"
        )
    return bytes.fromhex(text.strip())


def tls_context(credentials: Credentials) -> ssl.SSLContext:
    """Checks the broker's certificate and name, against `ca_file` or else the system's roots."""
    try:
        context = ssl.create_default_context(cafile=credentials.ca_file)
    except OSError:
        raise BusError(f"{credentials.ca_file}: cannot be read as a PEM certificate") from None
    context.sslsocket_class = _ImpatientSocket
    if credentials.cert_file is not None:
        try:
            # With no password at all, OpenSSL would prompt for one.
            context.load_cert_chain(credentials.cert_file, credentials.cert_key_file, lambda: b"")
        except OSError:
            raise BusError(
                f"{credentials.cert_file}: cannot be read as a PEM certificate with its "
                f"unencrypted key in {credentials.cert_key_file or 'the same file'}"
            ) from None
    return context
