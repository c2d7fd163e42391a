"""Array types, and the ragged ranges that both blobs and the index walk."""

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Plane = NDArray[np.float32]
# Points of a plane as x + iy, so that a turn and a scale together are one multiplication.
Points = NDArray[np.complex128]


def spread(starts: Indices, counts: Indices) -> tuple[Indices, Indices]:
    """Every member of every range, as the number of its range and its own value."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (starts - np.cumsum(counts) + counts)[owner]


def rank_in_group(sorted_groups: Indices) -> Indices:
    """How many equal values come before each one."""
    return np.arange(len(sorted_groups)) - np.searchsorted(sorted_groups, sorted_groups)
