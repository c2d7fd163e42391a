"""From the flight service's shell: whether it runs, and what it has refused."""

from typing import Literal

from msgspec import Struct

from bus.messages.base import Count, Device, Message, Name

ServiceState = Literal["running", "stopped", "failed", "lost"]


class Refusals(Struct, kw_only=True):
    """Messages that never reached the flight core, counted since the service started.

    `forged`, `replayed` and `retained` count telecommands. `excess` counts well-formed messages
    beyond a limit on rate or on a queue, and readings that came again.
    """

    forged: Count = 0
    replayed: Count = 0
    retained: Count = 0
    malformed: Count = 0
    excess: Count = 0


class ServiceReport(Message, kw_only=True):
    """`lost` is the last will, which the broker sends and which has no counts.

    A service that takes only signed telecommands gives the last `counter` that it accepted, and
    signs it. `time_s` is the host's time; in the last will, that of the service's start.
    """

    kind = "service"
    qos = 1
    retained = True

    device: Device = "flight"
    state: ServiceState
    refused: Refusals | None = None
    counter: Count | None = None
    counter_signature: Name | None = None
