"""Outside `modes/`, behaviour follows a mode's traits and never its name."""

import ast
from pathlib import Path
from typing import get_args

from bus.messages import Mode
from modes.machine import TRAITS

ROOT = Path(__file__).parents[2]
PACKAGES = "bus", "cli", "config", "gnc", "ground", "hardware", "onboard", "sim_bridge"
OTHER_MEANINGS = "state", "manoeuvre"  # A scenario's start and a manoeuvre share some names.


def name_tests(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Compare):
            subject, tested = node, [node]
        elif isinstance(node, ast.Match):
            subject, tested = node.subject, [case.pattern for case in node.cases]
        else:
            continue
        values = {n.value for t in tested for n in ast.walk(t) if isinstance(n, ast.Constant)}
        text = ast.unparse(subject)
        if values & TRAITS.keys() and not any(word in text for word in OTHER_MEANINGS):
            yield text


def test_every_mode_on_the_wire_declares_its_traits():
    assert set(TRAITS) == set(get_args(Mode))


def test_no_file_outside_modes_compares_a_modes_name():
    assert len(list(name_tests((ROOT / "modes" / "machine.py").read_text()))) > 3
    files = (path for package in PACKAGES for path in (ROOT / package).rglob("*.py"))
    found = {str(path): tests for path in files if (tests := list(name_tests(path.read_text())))}
    assert not found
