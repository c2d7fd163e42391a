"""Seeded random streams, one for each purpose, so that using one never moves another."""

import hashlib
import itertools
import math
from collections.abc import Callable

import numpy as np

from bus.messages import Quaternion, Vector
from sim_bridge.kernel.vectors import unit

_BLOCK = 1024  # numpy takes as long to draw one number as fifty


class RandomStream:
    def __init__(self, seed: int, purpose: str) -> None:
        digest = hashlib.sha256(f"{seed}/{purpose}".encode()).digest()
        self._generator = np.random.default_rng(int.from_bytes(digest))
        blocks = (self._generator.standard_normal(_BLOCK).tolist() for _ in itertools.count())
        self.normal: Callable[[], float] = itertools.chain.from_iterable(blocks).__next__

    def vector(self, sigma: float) -> Vector:
        normal = self.normal
        return sigma * normal(), sigma * normal(), sigma * normal()

    def direction(self) -> Vector:
        return unit(self.vector(1.0))

    def phase_rad(self) -> float:
        return math.atan2(self.normal(), self.normal())

    def attitude(self) -> Quaternion:
        w, (x, y, z) = self.normal(), self.vector(1.0)
        size = math.hypot(w, x, y, z)
        return w / size, x / size, y / size, z / size

    def bits(self) -> int:
        """64 bits, to seed a generator in compiled code."""
        return int.from_bytes(self._generator.bytes(8))
