"""Compiling the kernel before a run, which would otherwise stall at each function's first call."""

from typing import Any

import numba
import numpy as np

from sim_bridge.kernel.environment import environment_at
from sim_bridge.kernel.gyros import read_counter_rad
from sim_bridge.kernel.motion import integrate, recall
from sim_bridge.kernel.records import BODY, GYRO, WHEEL
from sim_bridge.kernel.vectors import ZERO


def compile_kernel() -> None:
    """Compile each entry point, or load it from the cache. Only the arguments' types matter."""
    bodies, wheels, gyros = (np.zeros(1, record) for record in (BODY, WHEEL, GYRO))
    matrix = np.zeros((2, 2))
    _compile(integrate, bodies, wheels, gyros, matrix, matrix, matrix, ZERO, 0.0, 0.0)
    _compile(recall, matrix, 0, 0.0)
    _compile(environment_at, matrix, 0.0)
    _compile(read_counter_rad, gyros, 0, 0.0)


def _compile(function: Any, *arguments: object) -> None:
    function.compile(tuple(map(numba.typeof, arguments)))
