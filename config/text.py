"""Where every user's file is opened and decoded. Callers add the file's name to errors."""

import codecs
import re
import unicodedata
from pathlib import Path

from config.errors import InputError, quoted

MEGABYTE = 1_000_000
MAX_DATA_BYTES = 64 * MEGABYTE

# An uplinked name has at most 200 characters; the rest is room to tell duplicates apart.
_MAX_NAME_CHARACTERS = 190
# The UTF-32 marks come first, because one of them begins with a UTF-16 mark.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
# Western text has a few accents among plain letters. A run of four is another alphabet, and an
# accented letter in UTF-8 means that the file mixes two encodings.
_NOT_WINDOWS_1252 = re.compile(rb"[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]")
_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")


def read_bytes(path: Path, max_bytes: int = MAX_DATA_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except FileNotFoundError:
        raise InputError("there is no such file") from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    except ValueError:
        raise InputError("this cannot be the name of a file") from None
    if len(data) > max_bytes:
        raise InputError(f"the file is larger than the limit of {max_bytes // MEGABYTE} MB")
    return data


def read_text(path: Path, max_bytes: int = MAX_DATA_BYTES) -> str:
    return decode(read_bytes(path, max_bytes))


def decode(data: bytes) -> str:
    """Text with plain line feeds and no byte-order mark, from Unicode or Windows-1252."""
    encoding = _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"line 1: the encoding {quoted(encoding)} is unknown") from None
    except UnicodeError as error:
        if encoding:
            raise InputError(f"the text is not valid {encoding}; save it as UTF-8") from None
        text = _decode_legacy(data, getattr(error, "start", 0))
    # A mark inside the text comes from joining files; Ctrl-Z ends a file from DOS.
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"line {line}: a control character, {control[0]!r}, stands in the text")
    if not text.strip():
        raise InputError("the file is empty")
    return text


def clean_name(name: str) -> str:
    """A name on one line, with single spaces and nothing that a terminal would obey."""
    if not name.isprintable():
        name = _COLOUR_CODE.sub("", name)
        name = "".join(" " if unicodedata.category(c) in ("Cc", "Cs") else c for c in name)
    name = unicodedata.normalize("NFC", " ".join(name.split()))
    return name if len(name) <= _MAX_NAME_CHARACTERS else f"{name[: _MAX_NAME_CHARACTERS - 1]}…"


def resolve_path(written: str, base: Path | None) -> Path:
    """A path written in a file: relative to `base`, perhaps with Windows' backslashes."""
    path = Path(written.replace("\\", "/"))
    if path.parts[:1] == ("~",):
        return path.expanduser()
    return base / path if base else path


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    even_zeros, odd_zeros = head[0::2].count(0), head[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(head) / 4 > 4 * min(even_zeros, odd_zeros):
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    declared = _XML_ENCODING.match(head)
    # A declaration that can be read as ASCII is not in UTF-16, whatever it says.
    if declared and not declared[1].lower().startswith(b"utf"):
        return declared[1].decode()
    return None


def _decode_legacy(data: bytes, first_bad_byte: int) -> str:
    if 0 in data.rstrip(b"\0"):
        raise InputError("this is binary data, not text")
    if not _NOT_WINDOWS_1252.search(data):
        try:
            return data.decode("cp1252")
        except UnicodeDecodeError as error:
            first_bad_byte = error.start
    line = data.count(b"\n", 0, first_bad_byte) + 1
    raise InputError(f"line {line}: the text is neither UTF-8 nor Windows-1252; save it as UTF-8")
