"""Add what is new in the public interface to tests/interface/surface.txt. It removes nothing."""

import sys
import tempfile
from contextlib import chdir

from tests.support.surface import declared, produced
from tests.support.surface.pins import breaches, read_pins, write_pins


def main() -> None:
    pinned, present = read_pins(), {}
    for section in (*declared.SECTIONS, *produced.SECTIONS, *produced.SLOW_SECTIONS):
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            present[section.__name__] = list(dict.fromkeys(section()))
    found = [b for name, lines in pinned.items() for b in breaches(lines, present.get(name, ()))]
    if found:
        sys.exit("\n".join(("The interface is broken, so nothing was pinned:", *found)))
    write_pins(present)


if __name__ == "__main__":
    main()
