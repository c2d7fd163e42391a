"""The manual's links, paths, diagram and lists are true of this tree."""

import pkgutil
import re

import pytest

from tests.support.manual import PAGES, ROOT, code_spans, prose, section
from tests.support.surface.declared import parsers
from tools import draw_modes

COMMANDS = ROOT / "docs" / "commands.md"
PACKAGES = ("cli", "ground", "onboard", "sim_bridge", "hardware", "modes", "gnc", "bus", "config")
FOLDERS = (*PACKAGES, "benchmarks", "deploy", "docs", "examples", "fuzz", "tests", "tools", ".ci")
NOT_PYTHON = ("bus.csv", "onboard.adapters", "onboard.json.zlib")

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def _anchors(page):
    headings = re.findall(r"^#+ (.+)", prose(page), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def _links(page):
    return [link for link in re.findall(r"\]\((\S+?)\)", prose(page)) if "://" not in link]


def _leads_somewhere(page, link):
    name, _, anchor = link.partition("#")
    target = page.parent / name if name else page
    return target.exists() and (not anchor or anchor in _anchors(target))


def _flags(text):
    return set(re.findall(r"--[a-z][a-z-]*", text))


def _options(parser):
    return _flags(" ".join(parser._option_string_actions)) - {"--help"}


@each_page
def test_every_link_leads_to_a_file_and_a_heading(page):
    assert [link for link in _links(page) if not _leads_somewhere(page, link)] == []


@each_page
def test_every_path_and_module_exists(page):
    text, tops = page.read_text("utf-8"), "|".join(map(re.escape, FOLDERS))
    paths = re.findall(rf"(?<![\w/.-])(?:\./)?((?:{tops})/[\w./*-]*[\w/])", text)
    modules = re.findall(rf"-m ((?:{tops})(?:\.\w+)+)", text)
    paths += [f"{module.replace('.', '/')}.py" for module in modules]
    # NAME stands for any.
    assert [path for path in paths if not any(ROOT.glob(path.replace("NAME", "*")))] == []


def test_every_python_name_exists():
    spans = {span for page in PAGES for span in code_spans(page)} - {*NOT_PYTHON}
    names = [span for span in spans if re.fullmatch(rf"({'|'.join(PACKAGES)})(\.\w+)+", span)]
    assert "hardware.plugin.Adapter" in names
    for name in names:
        pkgutil.resolve_name(name)


@each_page
def test_a_command_in_a_sentence_has_the_options_that_it_is_given(page):
    known = dict(parsers())
    for span in code_spans(page):
        words = span.split()
        if words[0] == "onboard" and words[1:] and words[1].islower() and words[1][0] != "-":
            name = " ".join(words[:3]) if " ".join(words[:3]) in known else " ".join(words[:2])
            assert name in known, span
            assert _flags(span) - {"--help"} <= _options(known[name]), span


def test_the_readme_leads_to_every_page():
    linked = {ROOT / link.partition("#")[0] for link in _links(PAGES[0])}
    assert set(PAGES[1:]) - linked == set()


def test_the_mode_diagram_is_the_table():
    page = draw_modes.PAGE.read_text("utf-8")
    assert page == draw_modes.redrawn(page), "run `python -m tools.draw_modes`"
    assert "stt -->|cruise| nadir" in page


def test_every_command_and_option_is_listed():
    scenario, _, rest = section(COMMANDS, "Shared options").partition("`--broker`")
    shared = {"scenario": _flags(scenario), "broker": _flags(f"--broker {rest}") - {"--out"}}
    rows = re.findall(r"^\| `(\w+)` \|(.*)\|(.*)\|", section(COMMANDS, "Every option"), re.M)
    listed = {
        f"onboard {name}": _flags(own).union(*(shared[g] for g in re.findall(r"\w+", groups)))
        for name, groups, own in rows
    }
    assert listed == {name: _options(p) for name, p in parsers() if name.count(" ") == 1}
    overview = COMMANDS.read_text("utf-8").partition("\n## ")[0]
    assert [name for name, _, _ in rows if f"`{name}`" not in overview] == []


def test_every_telecommand_and_its_options_are_listed():
    known, page = dict(parsers()), (ROOT / "docs" / "telecommands.md").read_text("utf-8")
    for name, parser in known.items():
        if name.startswith("onboard send "):
            assert re.search(rf"`{name.split()[2]}[ `]", page), name
            assert _options(parser) - _options(known["onboard send"]) <= _flags(page), name
