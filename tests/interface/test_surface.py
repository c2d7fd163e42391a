"""What is public only grows, and the rest is marked private."""

import ast
import tomllib

import pytest
from msgspec import Struct

from hardware import plugin
from tests.support.manual import ROOT
from tests.support.surface import declared, produced
from tests.support.surface.pins import breaches, read_pins
from tests.support.surface.schemas import schema_lines

SECTIONS = (*declared.SECTIONS, *produced.SECTIONS)
SLOW = [pytest.param(section, marks=pytest.mark.accept) for section in produced.SLOW_SECTIONS]


@pytest.mark.parametrize("section", [*SECTIONS, *SLOW], ids=lambda section: section.__name__)
def test_nothing_public_is_removed_renamed_or_newly_required(section, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert breaches(read_pins()[section.__name__], section()) == []


def test_every_pinned_section_is_checked():
    assert read_pins().keys() == {s.__name__ for s in (*SECTIONS, *produced.SLOW_SECTIONS)}


def test_only_an_optional_addition_or_a_wider_type_is_no_breach():
    class Old(Struct):
        size: int

    class Part(Struct):
        name: str

    class Grown(Struct):
        size: int | str = 0
        part: Part | None = None

    class Renamed(Struct):
        length: int = 0

    class Demanding(Old):
        mass: float

    def against_old(new):
        return breaches(schema_lines("file", Old), schema_lines("file", new))

    assert against_old(Grown) == []
    assert against_old(Renamed) == ["gone: file.size: integer"]
    assert against_old(Demanding) == ["newly demanded: file requires mass"]


def test_every_shipped_package_says_that_it_is_private():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    for package in project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]:
        source = (ROOT / package / "__init__.py").read_text("utf-8")
        assert "\nPrivate" in ast.get_docstring(ast.parse(source)), package
        assert "__all__: list[str] = []" in source, package


def test_the_plugin_module_exports_what_it_defines_and_the_manual_lists():
    members = vars(plugin).items()
    defined = {name for name, x in members if getattr(x, "__module__", "") == plugin.__name__}
    assert set(plugin.__all__) == defined | {"messages"}
    manual = (ROOT / "docs" / "hardware.md").read_text("utf-8")
    assert [name for name in plugin.__all__ if f"`{name}" not in manual] == []


def test_the_manual_lists_exactly_the_events_that_the_code_names():
    named = {
        node.args[0].value
        for path in (ROOT / "onboard").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Call)
        and getattr(node.func, "attr", "") == "event"
        and isinstance(node.args[0], ast.Constant)
    }
    assert "picture_taken" in named
    assert named <= set(declared.documented_events()) == set(declared.events())
