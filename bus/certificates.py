"""A private certificate authority for one broker, made with the `openssl` program."""

import ipaddress
import re
import secrets
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from bus.errors import BusError

_VALID_DAYS = 3650
_LABEL = r"[A-Za-z0-9_][A-Za-z0-9_-]{0,62}"
_LEAF = ("basicConstraints=critical,CA:FALSE", "keyUsage=critical,digitalSignature")


class KeyPair(NamedTuple):
    """Both as PEM."""

    certificate: str
    key: str


def alternative_name(host: str) -> str:
    try:
        return f"IP:{ipaddress.ip_address(host.partition('%')[0])}"
    except ValueError:
        if len(host) > 253 or not re.fullmatch(rf"{_LABEL}(\.{_LABEL})*", host):
            raise BusError(f"{host!r} is neither a host name nor an IP address") from None
        return f"DNS:{host}"


class Authority:
    """Its key lives in `scratch`, a private folder. Once that is gone nothing can be issued."""

    def __init__(self, scratch: Path) -> None:
        if (program := shutil.which("openssl")) is None:
            raise BusError("certificates need the openssl program: install it, or give --no-tls")
        self._program = program
        self._scratch = scratch
        # The system's settings would add extensions of their own.
        (scratch / "settings").write_text("[req]\ndistinguished_name = name\n[name]\n")
        uses = ("basicConstraints=critical,CA:TRUE", "keyUsage=critical,keyCertSign")
        self.certificate = self._make("ca", f"Onboard CA {secrets.token_hex(4)}", uses).certificate

    def for_broker(self, hosts: Sequence[str]) -> KeyPair:
        names = f"subjectAltName={','.join(map(alternative_name, hosts))}"
        return self._make("leaf", "broker", (*_LEAF, "extendedKeyUsage=serverAuth", names))

    def for_client(self, name: str) -> KeyPair:
        return self._make("leaf", name, (*_LEAF, "extendedKeyUsage=clientAuth"))

    def _make(self, stem: str, common_name: str, extensions: Sequence[str]) -> KeyPair:
        command = [self._program, "req", "-config", "settings", "-x509", "-nodes"]
        command += ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"]
        command += ["-subj", f"/CN={common_name}", "-days", str(_VALID_DAYS)]
        command += ["-keyout", f"{stem}.key", "-out", f"{stem}.crt"]
        if stem != "ca":
            command += ["-CA", "ca.crt", "-CAkey", "ca.key"]
            extensions = (*extensions, "authorityKeyIdentifier=keyid")
        for extension in (*extensions, "subjectKeyIdentifier=hash"):
            command += ["-addext", extension]
        result = subprocess.run(command, cwd=self._scratch, capture_output=True, text=True)
        if result.returncode:
            cause = result.stderr.strip().partition("\n")[0]
            raise BusError(f"openssl failed, and must be version 3 or later: {cause}")
        return KeyPair(*((self._scratch / f"{stem}.{end}").read_text() for end in ("crt", "key")))
