"""Plain tables to typed records, with messages for people. It works from the types alone."""

import re
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from config.errors import InputError, offer, quoted

FORMAT = 1

_Record = TypeVar("_Record", bound=msgspec.Struct)
_Place = tuple[str | int, ...]

_FAILURE = re.compile(r"(?P<cause>.*?)(?: - at (?P<in_key>`key` in )?`\$(?P<path>.*)`)?", re.DOTALL)
_PLAIN_WORDS = {
    "float": "a number",
    "int": "a whole number",
    "str": "text",
    "bool": "true or false",
    "array": "a list",
    "object": "a table",
}
# The patterns that names must match, each known by how it begins.
_NAME_RULES = {
    "^wheel_": "'wheel_' and then 1 to 8 small letters or digits",
    "^coil_": "'coil_' and then 1 to 8 small letters or digits",
    "^[A-Za-z0-9]": "a letter or digit, then up to 39 of A-Z, a-z, 0-9, '-', '_' and '.'",
}


def require_known_format(table: Mapping[str, object]) -> None:
    """Check this first: a newer file is better told so than that its new keys are unknown."""
    stated = table.get("format")
    if isinstance(stated, int) and stated > FORMAT:
        raise InputError(
            f"format: the file has format {stated}, and this version of Onboard reads format "
            f"{FORMAT}; upgrade Onboard"
        )


def convert(table: Mapping[str, object], record: type[_Record], under: str = "") -> _Record:
    """Validate `table` as a `record`. `under` is the table's own key, for messages."""
    root: _Place = (under,) if under else ()
    _check_words(table, _type_of(record), root, _type_of(record))
    try:
        return msgspec.convert(table, record)
    except msgspec.ValidationError as error:
        raise _explain(str(error), table, root) from None


@cache
def _type_of(record: type) -> inspect.Type:
    return inspect.type_info(record)


def _refuse(place: _Place, cause: str) -> InputError:
    """Entries of a list count from 1, as in `fault #2, kind`."""
    words = "".join(f" #{step + 1}," if isinstance(step, int) else f".{step}" for step in place)
    words = words.replace(",.", ", ").strip(".,")
    return InputError(f"{words}: {cause}" if words else cause)


def _check_words(value: object, kind: inspect.Type, place: _Place, root: inspect.Type) -> None:
    """Refuse unknown keys and choices, for which msgspec would offer no alternative."""
    match kind, value:
        case inspect.UnionType(), _:
            members = [member for member in kind.types if not isinstance(member, inspect.NoneType)]
            if len(members) == 1 and value is not None:
                _check_words(value, members[0], place, root)
        case inspect.StructType(), Mapping() as table:
            fields = {field.encode_name: field.type for field in kind.fields}
            for key, member in table.items():
                if key not in fields:
                    advice = _home_of(key, root) or offer(str(key), fields)
                    raise _refuse(place, f"unknown key {quoted(key)}; {advice}")
                _check_words(member, fields[key], (*place, key), root)
        case inspect.DictType(), Mapping() as table:
            for key, member in table.items():
                _check_words(member, kind.value_type, (*place, key), root)
        case inspect.TupleType(), list() as entries:
            pairs = zip(entries, kind.item_types, strict=False)
            for index, (entry, entry_kind) in enumerate(pairs):
                _check_words(entry, entry_kind, (*place, index), root)
        case inspect.CollectionType(), list() as entries:
            for index, entry in enumerate(entries):
                _check_words(entry, kind.item_type, (*place, index), root)
        case inspect.LiteralType(), _ if value not in kind.values:
            if not all(isinstance(choice, str) for choice in kind.values):
                wanted = " or ".join(map(str, kind.values))
                raise _refuse(place, f"expected {wanted}, found {quoted(value)}")
            choices = offer(str(value), map(str, kind.values))
            raise _refuse(place, f"{quoted(value)} is unknown; {choices}")


def _home_of(key: str, root: inspect.Type) -> str | None:
    """Where a key belongs that is spelled right but stands under the wrong heading."""
    homes = {table for table, known in _keys(root, "") if known == key}
    if len(homes) != 1:
        return None
    home = homes.pop()
    return f"it belongs under [{home}]" if home else "it belongs above the first [table]"


def _keys(kind: inspect.Type, table: str) -> Iterator[tuple[str, str]]:
    if isinstance(kind, inspect.UnionType):
        for member in kind.types:
            yield from _keys(member, table)
    elif isinstance(kind, inspect.StructType):
        for field in kind.fields:
            yield table, field.encode_name
            yield from _keys(field.type, f"{table}.{field.encode_name}".lstrip("."))


def _explain(message: str, table: Mapping[str, object], root: _Place) -> InputError:
    """Reword msgspec's "Expected `float` <= 60.0 - at `$.a[0]`", and add the value it found."""
    failure = _FAILURE.fullmatch(message)
    assert failure, "the pattern matches any text"
    steps = re.findall(r"\.([\w-]+)|\[(\d+)\]", (failure["path"] or "").partition("[...]")[0])
    place = tuple(key or int(index) for key, index in steps)
    cause = failure["cause"]
    if missing := re.fullmatch(r"Object missing required field `(.*)`", cause):
        cause = f"the key {missing[1]!r} is missing"
    elif cause.startswith("Expected"):
        found: Any = table
        for step in place:
            found = found[step]
        wanted = cause.removeprefix("Expected ").partition(", got")[0].replace(" | null", "")
        wanted = re.sub(r"`(\w+)`", lambda name: _PLAIN_WORDS.get(name[1], name[1]), wanted)
        if pattern := wanted.partition(" matching regex '")[2]:
            rules = (rule for start, rule in _NAME_RULES.items() if pattern.startswith(start))
            wanted = next(rules, "a plain name")
        if failure["in_key"]:
            wanted, found = f"each key to be {wanted}", list(found)
        cause = f"expected {wanted}, found {quoted(found)}"
    return _refuse((*root, *place), cause)
