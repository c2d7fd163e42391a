"""What a run says of its targets in each place, in one form so that they can be compared."""

import csv
import html
import re

_ROW = re.compile(r'<tr><td>([^<]*)</td><td class="number[^>]*>(\d+) of (\d+)</td><td>(.*?)</td>')


def words(markup):
    return html.unescape(re.sub(r"<[^>]*>", "", markup))


def in_csv(folder):
    """By name: asked, taken and the reason."""
    with (folder / "outcomes.csv").open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    return {row["target"]: (int(row["asked"]), int(row["taken"]), row["reason"]) for row in rows}


def on_page(path):
    rows = _ROW.findall(path.read_text("utf-8"))
    return {words(name): (int(asked), int(taken), words(why)) for name, taken, asked, why in rows}


def verdict(path):
    return words(re.search(r'<p class="verdict">(.*?)</p>', path.read_text("utf-8"), re.DOTALL)[1])


def warning(path):
    found = re.search(r'</h1>\s*<p class="warning">(.*?)</p>', path.read_text("utf-8"))
    return found and words(found[1])
