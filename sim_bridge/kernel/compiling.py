"""Typed forms of numba's decorators."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numba.extending

Function = TypeVar("Function", bound=Callable[..., Any])

_SOURCES = sorted(Path(__file__).parent.glob("*.py"))
_SOURCES_CRC = zlib.crc32(b"".join(path.read_bytes() for path in _SOURCES))


def compiled(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk.

    numba drops its cache when the function's own file changes, but not when a callee's does. It
    files the cache under the function's name, so the name carries a checksum of the whole kernel.
    """
    function.__qualname__ += f"_{_SOURCES_CRC:08x}"
    return cast(Function, numba.njit(cache=True)(function))


def compilable(function: Function) -> Function:
    """Leave a function as plain Python, and let compiled code call it too."""
    register: Callable[[Function], Function] = numba.extending.register_jitable
    return register(function)
