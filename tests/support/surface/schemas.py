"""A msgspec type as lines: one for each form that each key may take."""

import json
from collections.abc import Iterator

from msgspec import inspect

from tests.support.surface.pins import REQUIRES

_WORDS = {
    inspect.AnyType: "any",
    inspect.BoolType: "boolean",
    inspect.BytesType: "bytes",
    inspect.FloatType: "number",
    inspect.IntType: "integer",
    inspect.NoneType: "nil",
    inspect.StrType: "text",
}


def schema_lines(path: str, kind: type) -> Iterator[str]:
    return _lines(path, inspect.type_info(kind))


def _lines(path: str, node: inspect.Type) -> Iterator[str]:
    match node:
        case inspect.Metadata():
            yield from _lines(path, node.type)
        case inspect.UnionType():
            for member in node.types:
                yield from _lines(path, member)
        case inspect.LiteralType():
            yield from (f"{path}: {json.dumps(value)}" for value in node.values)
        case inspect.StructType():
            for field in node.fields:
                yield from _lines(f"{path}.{field.encode_name}", field.type)
            yield from (f"{path}{REQUIRES}{f.encode_name}" for f in node.fields if f.required)
        case inspect.TupleType():
            for item in node.item_types:
                yield from _lines(f"{path}[{len(node.item_types)}]", item)
        case inspect.CollectionType():
            yield from _lines(f"{path}[]", node.item_type)
        case inspect.DictType():
            yield from _lines(f"{path}.*", node.value_type)
        case _:
            yield f"{path}: {_WORDS[type(node)]}"
