"""TOML, JSON and XML text to plain trees, within limits that a damaged file cannot pass."""

import json
import re
import tomllib
from collections import Counter
from collections.abc import Iterator
from itertools import accumulate
from pathlib import Path
from typing import Any
from xml.parsers import expat

from msgspec import Struct

from config.errors import InputError, quoted
from config.text import MEGABYTE, read_text

MAX_TOML_BYTES = MEGABYTE
MAX_NESTING = 100
MAX_NODES = 2_000_000

_TOO_DEEP = f"nested deeper than the limit of {MAX_NESTING} levels"
_JSON_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?')
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_TOML_PLACE = re.compile(r"(.*) \(at line (\d+), column \d+\)")


class XmlNode(Struct):
    """An element. `tag` has no namespace prefix."""

    tag: str
    line: int
    attributes: dict[str, str]
    children: list["XmlNode"] = []
    chunks: list[str] = []

    @property
    def text(self) -> str:
        return "".join(self.chunks).strip()

    def walk(self) -> Iterator["XmlNode"]:
        """This element and all below it, in the file's order."""
        pending = [self]
        while pending:
            node = pending.pop()
            yield node
            pending.extend(reversed(node.children))

    def find_all(self, tag: str) -> list["XmlNode"]:
        return [node for node in self.walk() if node.tag == tag]

    def child_text(self, tag: str) -> str:
        return next((child.text for child in self.children if child.tag == tag), "")


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, MAX_TOML_BYTES)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("not valid TOML: nested too deeply") from None
    except ValueError as error:
        place = _TOML_PLACE.fullmatch(str(error))
        if not place:
            raise InputError(f"not valid TOML: {error}") from None
        line = text.split("\n")[int(place[2]) - 1].strip()
        raise InputError(f"line {place[2]}: not valid TOML: {place[1]} in {quoted(line)}") from None


def parse_json(text: str) -> object:
    brackets = _JSON_STRING.sub("", text).encode().translate(None, _NOT_BRACKETS)
    if len(brackets) > 2 * MAX_NODES:
        raise InputError(f"the JSON has more than the limit of {MAX_NODES:,} objects and lists")
    if max(accumulate(1 if b in b"[{" else -1 for b in brackets), default=0) > MAX_NESTING:
        raise InputError(f"the JSON is {_TOO_DEEP}")
    try:
        # Whole numbers as floats: an integer of thousands of digits is then merely infinite.
        return json.loads(text, object_pairs_hook=_object_of_distinct_keys, parse_int=float)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: not valid JSON: {error.msg}") from None


def json_text(value: object) -> str:
    """A JSON value as a table's cell would hold it."""
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value).strip()


def parse_xml(text: str) -> XmlNode:
    """The root element. Entities cannot be declared, so nothing expands and nothing is fetched."""
    parser = expat.ParserCreate("utf-8")
    body = text.lstrip()
    blank_lines = text.count("\n", 0, len(text) - len(body))
    open_nodes = [XmlNode("", 0, {})]

    def refuse(cause: str) -> InputError:
        return InputError(f"line {parser.CurrentLineNumber + blank_lines}: {cause}")

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(open_nodes) > MAX_NESTING:
            raise refuse(f"the XML is {_TOO_DEEP}")
        node = XmlNode(tag.rpartition(":")[2], parser.CurrentLineNumber + blank_lines, attributes)
        open_nodes[-1].children.append(node)
        open_nodes.append(node)

    def doctype(_name: str, _system: str | None, _public: str | None, declares: bool) -> None:
        if declares:
            raise refuse("a DOCTYPE with declarations, such as entities, is not accepted")

    if body.count("<") - body.count("</") > MAX_NODES:
        raise InputError(f"the XML has more than the limit of {MAX_NODES:,} elements")
    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _tag: open_nodes.pop()
    parser.CharacterDataHandler = lambda chunk: open_nodes[-1].chunks.append(chunk)
    parser.StartDoctypeDeclHandler = doctype
    try:
        parser.Parse(body.encode(errors="replace"), True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise InputError(f"line {error.lineno + blank_lines}: not valid XML: {cause}") from None
    return open_nodes[0].children[0]


def _object_of_distinct_keys(pairs: list[tuple[str, object]]) -> dict[str, object]:
    members = dict(pairs)
    if len(members) < len(pairs):
        key, _ = Counter(key for key, _ in pairs).most_common(1)[0]
        raise InputError(f"a JSON object has the key {quoted(key)} twice")
    return members
