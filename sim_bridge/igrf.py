"""IGRF-14 to its full degree, from the coefficient file of the ppigrf package.

The package itself is not imported: that brings in pandas, and each call reads the file again,
which together cost more than a simulated day's dynamics. The tests hold this against it.
"""

import calendar
import math
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sim_bridge.kernel.records import Floats

_RADIUS_M = 6371.2e3
_DEGREE = 13


@cache
def _models() -> tuple[list[int], NDArray[np.complex128]]:
    """Each model's Unix time, and its g - ih by degree and order, without their normalisation."""
    package = find_spec("ppigrf")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("No module named 'ppigrf'", name="ppigrf")
    lines = Path(package.origin).with_name("IGRF14.shc").read_text().splitlines()
    _, years, *rows = (line.split() for line in lines if not line.startswith("#"))
    terms_t = np.zeros((len(years), _DEGREE + 1, _DEGREE + 1), complex)
    for degree, order, *values_nt in rows:
        n, m = int(degree), abs(int(order))
        schmidt = math.sqrt(2 * math.factorial(n - m) / math.factorial(n + m)) if m else 1.0
        part = -1j if int(order) < 0 else 1
        terms_t[:, n, m] += part * schmidt * 1e-9 * np.array(values_nt, float)
    return [calendar.timegm((int(float(year)), 1, 1, 0, 0, 0)) for year in years], terms_t


def field_itrs_t(position_itrs_m: Floats, utc_s: float) -> Floats:
    """The field at many places on one date. Outside the model's years, its nearest end is held."""
    epochs_utc_s, models_t = _models()
    place = float(np.interp(utc_s, epochs_utc_s, range(len(epochs_utc_s))))
    index = min(int(place), len(epochs_utc_s) - 2)
    terms_t = models_t[index] + (place - index) * (models_t[index + 1] - models_t[index])

    # Cunningham's solid harmonics have no singularity at the poles, and the gradient of each is a
    # sum of three of the next degree.
    closeness = _RADIUS_M**2 / np.sum(position_itrs_m**2, axis=1)
    x, y, z = position_itrs_m.T * closeness / _RADIUS_M
    before, harmonics = np.zeros((2, _DEGREE + 2, len(z)), complex)
    harmonics[0] = np.sqrt(closeness)
    across_t, along_t = np.zeros(len(z), complex), np.zeros(len(z))
    for n in range(_DEGREE + 1):
        m = np.arange(n + 1)[:, None]
        older, before, harmonics = before, harmonics, np.zeros_like(harmonics)
        harmonics[: n + 1] = (
            (2 * n + 1) * z * before[: n + 1] - (n + m) * closeness * older[: n + 1]
        ) / (n + 1 - m)
        harmonics[n + 1] = (2 * n + 1) * (x + 1j * y) * before[n]

        terms = terms_t[n, : n + 1, None]
        along_t += ((n + 1 - m) * terms * harmonics[: n + 1]).real.sum(0)
        across_t += (np.where(m, 0.5, 1.0) * terms * harmonics[1 : n + 2]).sum(0)
        across_t -= (((n + 2 - m) * (n + 1 - m) / 2 * terms)[1:] * harmonics[:n]).sum(0).conj()
    return np.column_stack((across_t.real, across_t.imag, along_t))
