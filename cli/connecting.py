"""From the options of `add_credentials`, and the environment, to a way into a broker."""

import argparse
import os
from pathlib import Path

from bus.address import Address, parse_address
from bus.credentials import Credentials, parse_signing_key, tls_context
from config.errors import InputError

_MAX_SECRET_BYTES = 4096


def read_address(args: argparse.Namespace) -> Address:
    """Each item comes from its own option, or else the environment, or else the folder."""
    address = parse_address(args.broker)
    credentials = Credentials(
        username=args.username or _secret(args, None, "ONBOARD_USERNAME", "username")[0],
        password=_secret(args, args.password_file, "ONBOARD_PASSWORD", "password")[0],
        ca_file=_file(args, args.ca_file, "ca.crt"),
        cert_file=_file(args, args.cert_file, "client.crt"),
        cert_key_file=_file(args, args.cert_key_file, None if args.cert_file else "client.key"),
        signing_key=read_signing_key(args),
    )
    if not (credentials.username or "").isprintable():
        raise InputError("the user name has a character that cannot be printed")
    if credentials.password and not credentials.username:
        raise InputError("a password needs a user name: give --username")
    if credentials.cert_key_file and not credentials.cert_file:
        raise InputError("a certificate's key needs the certificate: give --cert-file")
    if address.tls:
        tls_context(credentials)  # A bad file is refused before anything is started.
    elif certificate := credentials.ca_file or credentials.cert_file:
        raise InputError(f"{certificate} is for TLS, and {address} is not encrypted: use mqtts://")
    return address._replace(credentials=credentials)


def read_signing_key(args: argparse.Namespace) -> bytes | None:
    text, source = _secret(args, args.signing_key_file, "ONBOARD_SIGNING_KEY", "signing.key")
    return None if text is None else parse_signing_key(text, source)


def _file(args: argparse.Namespace, given: Path | None, name: str | None) -> str | None:
    if given is not None:
        return str(given)
    folder = getattr(args, "credentials", None) or os.environ.get("ONBOARD_CREDENTIALS")
    if not folder or name is None:
        return None
    if not Path(folder, "username").is_file():
        raise InputError(
            f"{folder}: this is not one role's folder from `onboard credentials`, "
            "such as DIR/ground: it has no file `username`"
        )
    return str(path) if (path := Path(folder, name)).exists() else None


def _secret(
    args: argparse.Namespace, given: Path | None, variable: str, name: str
) -> tuple[str | None, str]:
    """The text, and where it is from. An empty one is refused, lest it turn a guard off."""
    if given is None and variable in os.environ:
        data, source = os.fsencode(os.environ[variable]), variable
    elif path := _file(args, given, name):
        try:
            with Path(path).open("rb") as file:
                data, source = file.read(_MAX_SECRET_BYTES + 1), path
        except OSError as error:
            # A secret that was typed in place of its file's name must not be repeated.
            place = f"--{name.replace('.', '-')}-file" if given else path
            raise InputError(f"{place}: cannot read the file: {error.strerror}") from None
    else:
        return None, ""
    text = data.decode(errors="surrogateescape").rstrip("\r\n")
    if not (text and text.isprintable() and len(data) <= _MAX_SECRET_BYTES):
        raise InputError(f"{source}: expected one line of text, of 1 to {_MAX_SECRET_BYTES} bytes")
    return text, source
