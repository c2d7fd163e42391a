"""The rows of a run's CSV files, with a damaged one named by its line."""

import csv
import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TypeVar

from config.errors import InputError

Row = Mapping[str, str]

_Record = TypeVar("_Record")
# An apostrophe stands before a name that a spreadsheet would take for a formula.
_FORMULA_GUARD = re.compile(r"\A'(?=\s*[-=+@])")


def read_rows(path: Path, record: Callable[[Row], _Record]) -> Iterator[_Record]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        reader = csv.DictReader(file, restval="")
        try:
            yield from map(record, reader)
        except KeyError as missing:
            raise InputError(f"line 1: the column {missing.args[0]} is missing") from None
        except (ValueError, csv.Error) as cause:
            raise InputError(f"line {reader.line_num}: {cause}") from None


def target_name(row: Row) -> str:
    return _FORMULA_GUARD.sub("", row["target"])
