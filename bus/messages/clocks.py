"""Clocks, and the handshake between the two sides."""

from typing import Annotated, Literal

from msgspec import Meta

from bus.messages.base import Count, Device, Message, Seconds, UnixSeconds


class ClockReport(Message, kw_only=True):
    """The spacecraft's clock, for a real-time service to follow in place of its host's."""

    kind = "clock"

    device: Device = "devices"
    rate: Annotated[float, Meta(gt=0, le=1000)] = 1.0


class Tick(Message, kw_only=True):
    """Lockstep: run one cycle on the `messages` messages that are stamped with this `time_s`.

    On a bus with delay, they include the readings that are stamped from `earliest_time_s` on.
    """

    kind = "tick"

    device: Device = "devices"
    cycle: Count
    steady_s: Annotated[float, Meta(ge=0, le=1e10)]
    messages: Count
    last: bool = False
    earliest_time_s: UnixSeconds | None = None


class TickDone(Message, kw_only=True):
    """Lockstep: the cycle sent `messages` messages, and the next is wanted within `sleep_s`."""

    kind = "done"

    device: Device = "flight"
    cycle: Count
    messages: Count
    sleep_s: Seconds


class Hello(Message, kw_only=True):
    """The devices' side repeats this until the flight service answers with its own."""

    kind = "hello"

    clock: Literal["real", "lockstep"]
