"""An orderly stop on SIGINT and SIGTERM."""

import asyncio
import signal
from collections.abc import Coroutine
from typing import Any, TypeVar

_Result = TypeVar("_Result")


def run_until_signalled(work: Coroutine[Any, Any, _Result]) -> _Result | None:
    """Run `work` on a new event loop. A signal cancels it, and then the result is None."""

    async def main() -> _Result | None:
        task = asyncio.create_task(work)
        signalled = False  # not `task.cancelling()`, which an expiring time-out sets too

        def stop() -> None:
            nonlocal signalled
            if not signalled:  # a second signal must not cut the clean-up short
                signalled = True
                task.cancel()

        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, stop)
        await asyncio.wait([task])
        return None if task.cancelled() else task.result()

    return asyncio.run(main())
