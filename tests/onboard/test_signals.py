"""Stopping on a signal, whatever the work is doing when it comes."""

import asyncio
import signal
import time
from contextlib import suppress

import pytest

from onboard.service.signals import run_until_signalled


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_that_comes_as_a_time_out_expires_still_stops(number):
    async def work():
        with suppress(TimeoutError):
            async with asyncio.timeout(0.001):
                signal.raise_signal(number)
                time.sleep(0.002)  # The loop finds both due in the same turn.
                await asyncio.Event().wait()
        await asyncio.sleep(0.1)
        return "went on"

    assert run_until_signalled(work()) is None


def test_a_second_signal_lets_the_clean_up_finish():
    async def work():
        signal.raise_signal(signal.SIGTERM)
        with suppress(asyncio.CancelledError):
            await asyncio.Event().wait()
        signal.raise_signal(signal.SIGTERM)
        await asyncio.sleep(0.02)
        return "cleaned up"

    assert run_until_signalled(work()) == "cleaned up"
