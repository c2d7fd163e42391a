"""From the flight service to the ground."""

from typing import Literal

from msgspec import Struct, field

from bus.messages.base import (
    Count,
    Device,
    Message,
    Mode,
    Name,
    Quaternion,
    Real,
    Scalar,
    Setting,
    UnixSeconds,
    Vector,
)
from bus.messages.telecommands import TargetRequest


class TargetState(Struct, kw_only=True, frozen=True):
    """`reason` says why fewer pictures are planned than remain."""

    request: TargetRequest
    remaining: Count
    planned_utc_s: tuple[UnixSeconds, ...]
    reason: str | None


class Reply(Message, kw_only=True):
    """`waiting` marks the first answer to a time-tagged telecommand.

    `targets` and `target_count` answer `ListTargets`, and `parameters` answers `GetParameters`
    and `GetMeasurements`. After `CancelTargets` by name, `targets` holds those that went. After
    `AddTargets`, `target_names` has the name that each request was given, or nil where it already
    waited.
    """

    kind = "reply"
    qos = 1

    device: Device = "flight"
    command_id: Name
    accepted: bool
    reason: str
    waiting: bool = False
    targets: tuple[TargetState, ...] = ()
    target_count: Count | None = None
    parameters: dict[str, Setting] = field(default_factory=dict)
    target_names: tuple[Name | None, ...] = ()


class Event(Message, kw_only=True):
    """A decision, and why it was taken."""

    kind = "event"
    qos = 1

    device: Device = "flight"
    utc_s: UnixSeconds
    event: Name
    reason: str
    details: dict[str, Scalar] = field(default_factory=dict)


class InnovationSummary(Struct, kw_only=True, frozen=True):
    """One sensor's readings against the filter's prediction, since the last status.

    `rms_sigmas` is of those that were fused, and is near 1 or below while the filter is right.
    """

    device: Device
    fused: Count
    refused: Count
    rms_sigmas: Real | None


class BusQuality(Struct, kw_only=True, frozen=True):
    """As the flight service measures it. `loss` counts readings that came too late as well."""

    round_trip_s: Real
    jitter_s: Real
    loss: Real


class Status(Message, kw_only=True):
    """The flight service's own view, sent at each change of mode and at intervals.

    `pointing_error_deg` is from the boresight to where control wants it, in `nadir`, `slew` and
    `observation`. The momentum is the whole spacecraft's, and `nutation_deg` is its angle from +y,
    where there is a bias. `failed` devices are set aside, on trial or switched off by the ground.
    """

    kind = "status"
    qos = 1
    retained = True

    device: Device = "flight"
    utc_s: UnixSeconds
    mode: Mode
    reason: str
    autonomy: Literal["on", "held", "forced"] = "on"
    has_orbit: bool
    q_gcrs_from_body: Quaternion | None
    attitude_sigma_deg: Real | None
    rate_body_rad_s: Vector | None
    battery_percent: Real | None
    powered: tuple[Device, ...]
    targets_waiting: Count
    pictures_taken: Count
    next_target: Name | None
    next_picture_utc_s: UnixSeconds | None
    pointing_error_deg: Real | None = None
    momentum_body_nms: Vector | None = None
    nutation_deg: Real | None = None
    failed: tuple[Device, ...] = ()
    innovations: tuple[InnovationSummary, ...] = ()
    bus: BusQuality | None = None
