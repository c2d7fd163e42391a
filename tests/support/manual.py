"""The README and the pages under docs/, as the tests read them."""

import re
import shlex
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))

_BLOCK = re.compile(r"^```.*?^```$|^ {4}[^\n]*", flags=re.MULTILINE | re.DOTALL)
_COMMAND = re.compile(r"(?:^\s*|\$ |&& |/bin/)onboard +", flags=re.MULTILINE)


def prose(page: Path) -> str:
    """Without the blocks of code."""
    return _BLOCK.sub("", page.read_text("utf-8"))


def code_spans(page: Path) -> list[str]:
    return [" ".join(span.split()) for span in re.findall(r"`([^`]+)`", prose(page))]


def commands(page: Path) -> list[list[str]]:
    """The words after `onboard` of each command in the blocks of code, in their order."""
    code = "\n".join(_BLOCK.findall(page.read_text("utf-8"))).replace("\\\n", " ")
    starts = (match.end() for match in _COMMAND.finditer(code))
    return [_words(code[start:].partition("\n")[0]) for start in starts]


def _words(line: str) -> list[str]:
    """Up to a comment or an operator of the shell."""
    return shlex.split(re.split(r"\s[#&>|]", line)[0])


def section(page: Path, heading: str) -> str:
    return page.read_text("utf-8").split(f"\n## {heading}\n")[1].split("\n## ")[0]
