"""The flight container's health check: exit with 0 once the service completes a cycle.

It listens where systemd would, so it needs no right to read the bus.
"""

import os
import socket
import sys
import time
from contextlib import suppress
from pathlib import Path


def main() -> None:
    path = Path(os.environ["NOTIFY_SOCKET"])
    timeout_s = int(os.environ["WATCHDOG_USEC"]) / 1e6
    path.unlink(missing_ok=True)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(str(path))
        deadline_s = time.monotonic() + timeout_s
        while (left_s := deadline_s - time.monotonic()) > 0:
            listener.settimeout(left_s)
            with suppress(TimeoutError):
                if listener.recv(64) == b"WATCHDOG=1":
                    return
    sys.exit(f"the flight service completed no cycle in {timeout_s:g} s")


if __name__ == "__main__":
    main()
