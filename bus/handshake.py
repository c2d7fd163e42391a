"""How the devices' side finds the flight service, whichever of them subscribed first."""

import time
from collections.abc import Callable
from typing import Literal

from bus.errors import BusError, LinkLostError
from bus.link import Link
from bus.messages import Hello, Message, TickDone
from bus.timeouts import always, running_timeout

_REPEAT_S = 0.25

ClockName = Literal["real", "lockstep"]


def greet(link: Link, side: Literal["flight", "devices"], clock: ClockName) -> None:
    link.send([Hello(device=side, time_s=time.time(), clock=clock)])


def is_greeting(message: Message, side: Literal["flight", "devices"]) -> bool:
    return isinstance(message, Hello) and message.device == side


def id_in_use(link: Link) -> BusError:
    return BusError(f"another lockstep run of {link.spacecraft} is using this broker")


async def find_flight_service(
    link: Link, clock: ClockName, timeout_s: float, peer_runs: Callable[[], bool] = always
) -> list[Message]:
    """Greet until the flight service answers; return what came in with and after its answer.

    The time in which `peer_runs` is false does not count towards `timeout_s`.
    """
    try:
        async with running_timeout(timeout_s, peer_runs):
            return await _greet_until_answered(link, clock)
    except TimeoutError:
        raise LinkLostError(
            f"no flight service answered for {link.spacecraft} in {timeout_s:g} s"
        ) from None


async def _greet_until_answered(link: Link, clock: ClockName) -> list[Message]:
    greet_at_s = 0.0
    while True:
        if (now_s := time.monotonic()) >= greet_at_s:
            greet(link, "devices", clock)
            greet_at_s = now_s + _REPEAT_S
        messages = await link.receive(greet_at_s - now_s)
        for index, message in enumerate(messages):
            if isinstance(message, TickDone):
                raise id_in_use(link)
            if isinstance(message, Hello) and message.device == "flight":
                if message.clock != clock:
                    raise BusError(
                        f"the flight service of {link.spacecraft} on this broker runs with "
                        f"--clock {message.clock}, and this command needs --clock {clock}"
                    )
                return messages[index + 1 :]
