"""Everything that a guarded Mosquitto and its clients need, as one private folder.

The certificates come from a private authority for this one broker, made with `openssl`.
"""

import base64
import hashlib
import ipaddress
import os
import re
import secrets
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path, PurePath
from typing import NamedTuple

from bus.codec import MAX_PAYLOAD_BYTES
from bus.errors import BusError
from bus.roles import ROLES, mosquitto_acl

_VALID_DAYS = 3650
_LABEL = r"[A-Za-z0-9_][A-Za-z0-9_-]{0,62}"
_LEAF = ("basicConstraints=critical,CA:FALSE", "keyUsage=critical,digitalSignature")
_LOCAL_NAMES = ("localhost", "127.0.0.1", "::1")
_HEADER_BYTES = 1024
_HASH_ROUNDS = 101  # Mosquitto's own. The passwords are 192 random bits, so more would add nothing.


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


class BrokerPlan(NamedTuple):
    """`hosts` are the broker's names besides loopback's. `mounted_at` is its folder's path."""

    listen: str
    port: int
    mounted_at: PurePath
    tls: bool = True
    client_certificates: bool = False
    hosts: tuple[str, ...] = ()
    spacecraft: tuple[str, ...] = ()


def provision(folder: Path, plan: BrokerPlan) -> None:
    """Write `broker/` and a folder for each role, for this user alone. Nothing is replaced."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise BusError(f"{folder}: this is not an empty folder, and credentials are never replaced")
    files = _secrets() | {
        "broker/acl": mosquitto_acl(plan.spacecraft),
        "broker/mosquitto.conf": _configuration(plan),
    }
    if plan.tls:
        files |= _certificates(plan)
    folder.mkdir(0o700, parents=True, exist_ok=True)
    for name, text in files.items():
        (folder / name).parent.mkdir(0o700, exist_ok=True)
        descriptor = os.open(folder / name, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
        with os.fdopen(descriptor, "w", encoding="utf-8") as file:
            file.write(text)


def _secrets() -> dict[str, str]:
    files, signing_key = {"broker/passwords": ""}, secrets.token_hex(32)
    for name, role in ROLES.items():
        password = secrets.token_hex(24)
        files["broker/passwords"] += f"{name}:{_password_hash(password)}\n"
        files |= {f"{name}/username": f"{name}\n", f"{name}/password": f"{password}\n"}
        if role.holds_signing_key:
            files[f"{name}/signing.key"] = f"{signing_key}\n"
    return files


def _password_hash(password: str) -> str:
    """As `mosquitto_passwd` writes it: PBKDF2 with SHA-512."""
    salt = secrets.token_bytes(12)
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, _HASH_ROUNDS)
    salt_text, digest_text = (base64.b64encode(part).decode() for part in (salt, digest))
    return f"$7${_HASH_ROUNDS}${salt_text}${digest_text}"


def _certificates(plan: BrokerPlan) -> dict[str, str]:
    with tempfile.TemporaryDirectory() as scratch:
        authority = Authority(Path(scratch))
        files = {f"{name}/ca.crt": authority.certificate for name in ("broker", *ROLES)}
        pairs = {"broker/broker": authority.for_broker((*plan.hosts, *_LOCAL_NAMES))}
        if plan.client_certificates:
            pairs |= {f"{name}/client": authority.for_client(name) for name in ROLES}
    for stem, pair in pairs.items():
        files |= {f"{stem}.crt": pair.certificate, f"{stem}.key": pair.key}
    return files


def _configuration(plan: BrokerPlan) -> str:
    here = plan.mounted_at
    if not str(here).isprintable():
        raise BusError(f"{str(here)!r} cannot stand in Mosquitto's configuration")
    lines = [
        "allow_anonymous false",
        f"password_file {here / 'passwords'}",
        f"acl_file {here / 'acl'}",
        f"max_packet_size {MAX_PAYLOAD_BYTES + _HEADER_BYTES}",
        "max_queued_messages 1000",
        "set_tcp_nodelay true",
        f"listener {plan.port} {plan.listen}",
        "max_connections 200",
    ]
    if plan.tls:
        lines += [f"certfile {here / 'broker.crt'}", f"keyfile {here / 'broker.key'}"]
        lines += [f"cafile {here / 'ca.crt'}"]
        lines += [f"require_certificate {str(plan.client_certificates).lower()}"]
    if os.geteuid() == 0:
        lines += ["# These files are root's, and no other user can read them.", "user root"]
    return "\n".join(lines) + "\n"
