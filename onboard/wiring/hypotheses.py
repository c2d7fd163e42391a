"""The ways in which one kind of device may be wired, and a count of what speaks against each."""

from collections.abc import Sequence
from itertools import combinations, permutations, product

import numpy as np
from numpy.typing import NDArray

from config.wiring import Link, Wiring
from gnc.maths.vectors import Array

MARGIN = 2  # A hypothesis is out once this many more windows refute it than refute the best.
_OUTLIERS = 0.2  # of the windows may refute a hypothesis that is true

LEVI_CIVITA = np.cross(np.eye(3)[:, None], np.eye(3)).transpose(
    2, 0, 1
)  # (a x b)_i = e_ijk a_j b_k


def single_miswirings(names: Sequence[str]) -> list[Wiring]:
    """The sound wiring comes first."""
    swaps = (Wiring.swap(*pair) for pair in combinations(names, 2))
    return [Wiring(), *map(Wiring.reversal, names), *swaps]


def every_wiring(names: Sequence[str]) -> list[Wiring]:
    """The sound wiring comes first."""
    return [
        Wiring.of(map(Link, names, devices, signs))
        for devices in permutations(names)
        for signs in product((1, -1), repeat=len(names))
    ]


def as_matrices(wirings: Sequence[Wiring], names: Sequence[str]) -> Array:
    """Each takes the channels' values to the devices'."""
    matrices = np.zeros((len(wirings), len(names), len(names)))
    for matrix, wiring in zip(matrices, wirings, strict=True):
        for column, name in enumerate(names):
            _, device, sign = wiring.link(name)
            matrix[names.index(device), column] = sign
    return matrices


class Tally:
    """A window refutes a hypothesis that misses it by more than any spacecraft as built could.

    No small error can therefore add up against the true one, however long it lasts.
    """

    def __init__(self, *shape: int) -> None:
        self.refutations: Array = np.zeros(shape)
        self.windows = 0  # those that refuted any

    def add(self, refuted: NDArray[np.bool_]) -> None:
        self.refutations += refuted
        self.windows += bool(refuted.any())

    @property
    def explained(self) -> bool:
        """False if every hypothesis fails, as when a sensor lies."""
        return bool(self.refutations.min() <= max(1.0, _OUTLIERS * self.windows))
