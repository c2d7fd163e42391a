"""A serial cable, as a pty behind a link whose name outlasts unplugging, as udev's do."""

import os
import random
import tty
from contextlib import suppress
from pathlib import Path

_SPOILT_BYTES = 0.005
_BURST_CHANCE = 0.2
_LONGEST_BURST_BYTES = 40


class Cable:
    """A `noisy` one flips a bit in one byte of 200, and puts junk before one transfer of five."""

    def __init__(self, path: Path, seed: int) -> None:
        self.path = path
        self.noisy = False
        self.descriptor: int | None = None
        self._random = random.Random(f"{seed} {path.name}")
        self.plug()

    def plug(self) -> None:
        if self.descriptor is None:
            # The host's end is held open too, or this end would fail whenever the host let go.
            self.descriptor, self._hosts_end = os.openpty()
            tty.setraw(self._hosts_end)
            os.set_blocking(self.descriptor, False)
            self.path.symlink_to(os.ttyname(self._hosts_end))

    def unplug(self) -> None:
        if self.descriptor is not None:
            self.path.unlink()
            os.close(self.descriptor)
            os.close(self._hosts_end)
            self.descriptor = None

    def send(self, data: bytes) -> None:
        """What the host has no room for is lost."""
        if self.descriptor is not None and data:
            with suppress(BlockingIOError):
                os.write(self.descriptor, self._carried(data))

    def receive(self) -> bytes:
        if self.descriptor is not None:
            with suppress(BlockingIOError):
                return self._carried(os.read(self.descriptor, 4096))
        return b""

    def _carried(self, data: bytes) -> bytes:
        if not self.noisy:
            return data
        chance, spoilt = self._random, bytearray(data)
        for index in range(len(spoilt)):
            if chance.random() < _SPOILT_BYTES:
                spoilt[index] ^= 1 << chance.randrange(8)
        junk = chance.randint(1, _LONGEST_BURST_BYTES) if chance.random() < _BURST_CHANCE else 0
        return chance.randbytes(junk) + spoilt
