"""How long to wait for another process, on a machine that may be slow or may stop this one."""

import asyncio
import math
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

_STEPS = 100


def always() -> bool:
    return True


@asynccontextmanager
async def running_timeout(
    timeout_s: float, counts: Callable[[], bool] = always
) -> AsyncIterator[None]:
    """Like `asyncio.timeout`, but it counts only the time in which this event loop runs.

    By the wall clock, a loop that was blocked or stopped would give up on an answer that it has
    had no turn to read. So the time passes in steps, and a late step counts as one. A step at
    which `counts` is false does not count at all.
    """
    if math.isinf(timeout_s):
        yield
        return
    loop, steps_left = asyncio.get_running_loop(), _STEPS
    timer: asyncio.TimerHandle

    def step() -> None:
        nonlocal timer, steps_left
        steps_left -= counts()
        if steps_left:
            timer = loop.call_later(timeout_s / _STEPS, step)
        else:
            timeout.reschedule(loop.time())

    async with asyncio.timeout(None) as timeout:
        timer = loop.call_later(timeout_s / _STEPS, step)
        try:
            yield
        finally:
            timer.cancel()
