"""Attributes in sysfs."""

import math
import os
from pathlib import Path


def read_number(path: Path) -> float:
    text = path.read_text(errors="replace")
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise OSError(f"{path} holds {text[:20]!r}, which is not a number")
    return number


def write_attribute(path: Path, value: int | str) -> None:
    """It never creates the file, so a wrong path is an error."""
    descriptor = os.open(path, os.O_WRONLY | os.O_TRUNC)
    try:
        os.write(descriptor, f"{value}\n".encode())
    finally:
        os.close(descriptor)
