"""Between the ground and a simulator that keeps a pace. The flight service hears none of these."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from bus.messages.base import Device, Message, Name, Real, Seconds

Speed = Annotated[float, Meta(ge=0.01, le=1000)]
FaultKind = Literal["silent", "stuck", "bias", "noisy"]


class Control(Message, kw_only=True, forbid_unknown_fields=True):
    """Done once for each `command_id`, and answered in the next `SimulatorReport`."""

    kind = "control"
    qos = 1

    device: Device = "simulator"
    command_id: Name


class SetPace(Control, kw_only=True):
    """Nil leaves a value as it is. `speed` is a multiple of real time."""

    paused: bool | None = None
    speed: Speed | None = None


class DeviceFault(Struct, kw_only=True, frozen=True, forbid_unknown_fields=True):
    """As in a scenario: only a `bias` has a `size`, in the unit of the device's message."""

    device: Device
    kind: FaultKind
    size: Real | None = None


class InjectFault(Control, kw_only=True):
    """From now, for `duration_s` of simulated time or else for good."""

    fault: DeviceFault
    duration_s: Annotated[float, Meta(gt=0, le=1e7)] | None = None


class ControlAnswer(Struct, kw_only=True, frozen=True):
    command_id: Name
    accepted: bool
    reason: str


class SimulatorReport(Message, kw_only=True):
    """Sent at least each second of the host's time, and after each control.

    `faults` are those in force, `possible_faults` those that can be injected into each device, and
    `answers` those to the last 16 controls.
    """

    kind = "simulator"

    device: Device = "simulator"
    paused: bool
    speed: Speed
    elapsed_s: Seconds
    faults: tuple[DeviceFault, ...]
    possible_faults: dict[Device, tuple[FaultKind, ...]]
    answers: tuple[ControlAnswer, ...]
