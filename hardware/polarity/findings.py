"""The rows of the result, and the words for directions."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from config.profile import BODY_AXES
from hardware.adapters.base import SensorAxes

Array = NDArray[np.float64]

RIGHT = "right"
REVERSED = "reversed"
NO_ANSWER = "no answer"
NOT_CHECKED = "not checked"


class Finding(NamedTuple):
    """`ok` is nil for a device that this check does not cover. A skipped one is not `ok`."""

    device: str
    ok: bool | None
    verdict: str
    evidence: str
    change: str = ""


def finding(device: str, verdict: str, evidence: str, change: str = "") -> Finding:
    return Finding(device, verdict == RIGHT, verdict, evidence, change)


def verdict_of(device: str, responded: str, sign: int) -> str:
    """The verdict on `device`, when it was `responded` that acted in its place, with this sign."""
    if responded == device:
        return RIGHT if sign > 0 else REVERSED
    return f"swapped with {responded}" + ("" if sign > 0 else ", and reversed")


def in_file(table: str) -> str:
    return f"the hardware file's [devices.{table}]"


def unit(vector: ArrayLike) -> Array:
    array: Array = np.asarray(vector, dtype=float)
    return array / float(np.linalg.norm(array))


def toml_array(values: Iterable[float] | Iterable[Array]) -> str:
    """A vector or matrix as it is written in a file."""
    parts = (toml_array(v) if isinstance(v, np.ndarray) else f"{_tidy(v):.10g}" for v in values)
    return f"[{', '.join(parts)}]"


def sensor_axes(mounting: SensorAxes) -> Array:
    """Its x, y and z in body axes, as columns."""
    return np.column_stack([mounting.in_body(axis) for axis in BODY_AXES])


def axes_entry(axes: Array) -> str:
    """The same as the keys of a `mounting`."""
    shown = "xyz" if np.linalg.det(axes) < 0 else "xz"
    return ", ".join(f"{a}_axis = {toml_array(axes[:, 'xyz'.index(a)])}" for a in shown)


def direction_name(vector_body: ArrayLike) -> str:
    """`-y` for a body axis, and the components for any other direction."""
    vector = np.asarray(vector_body, dtype=float)
    axis = int(np.argmax(np.abs(vector)))
    if abs(unit(vector)[axis]) > 0.999:
        return "-+"[int(vector[axis] > 0)] + "xyz"[axis]
    return toml_array(np.round(vector / abs(vector[axis]), 2))


def _tidy(value: float) -> float:
    return round(value, 9) + 0.0  # Adding zero turns -0 into 0.
