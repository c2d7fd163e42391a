"""Delimited text as people and spreadsheets save it: any separator, a title, empty rows."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from msgspec import Struct

from config.errors import InputError

if TYPE_CHECKING:
    from _csv import Reader

MAX_TITLE_LINES = 50

_MAX_HEADER_CHARACTERS = 20_000
_SEPARATORS = ",;\t|"


class Sheet(Struct, frozen=True):
    """`rows` gives each row's line in the file, and a trimmed cell for each heading at least."""

    header: list[str]
    header_line: int
    separator: str
    rows: Iterator[tuple[int, list[str]]]

    def require_fit(self, cells: list[str]) -> None:
        """A row with too many values has them under the wrong headings."""
        width = max(index for index, heading in enumerate(self.header, 1) if heading)
        if any(cells[width:]):
            raise InputError(
                f"the row has {len(cells)} values under {width} headings; "
                f"put quotation marks round a value that holds {self.separator!r}"
            )


def find_sheet(text: str, is_header: Callable[[list[str]], bool]) -> Sheet | None:
    """The table under the first line that `is_header` accepts, split by any separator."""
    lines = text.split("\n", MAX_TITLE_LINES + 1)
    for index, line in enumerate(lines[: MAX_TITLE_LINES + 1]):
        if len(line) > _MAX_HEADER_CHARACTERS:
            continue
        for separator in _SEPARATORS:
            try:
                header = [cell.strip() for cell in next(_split(line, separator), [])]
            except csv.Error:
                continue
            if is_header(header):
                rows = _rows("\n".join(lines[index + 1 :]), separator, header, index + 1)
                return Sheet(header, index + 1, separator, rows)
    return None


def _split(text: str, separator: str) -> "Reader":
    # Strict, or a quote left open would swallow the rest of the file without a word.
    unpadded = re.sub(f'" ++(?=[{separator}\\n]|\\Z)', '"', text)
    return csv.reader(
        io.StringIO(unpadded), delimiter=separator, skipinitialspace=True, strict=True
    )


def _rows(
    body: str, separator: str, header: list[str], header_line: int
) -> Iterator[tuple[int, list[str]]]:
    reader = _split(body, separator)
    while True:
        line = header_line + reader.line_num + 1
        try:
            cells = [cell.strip() for cell in next(reader)]
        except StopIteration:
            return
        except csv.Error as error:
            raise InputError(f"line {line}: a quotation mark is unmatched ({error})") from None
        if not any(cells) or cells == header or (cells[0][:1] == "#" and not any(cells[1:])):
            continue
        yield line, cells + [""] * (len(header) - len(cells))
