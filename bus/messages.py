"""Every message on the bus, declared once.

A message travels on `<spacecraft id>/<kind>/<device>` as a MessagePack map whose `type` key names
its class. Every number has bounds, because msgspec lets NaN through a field that has none.

`time_s` and the other `*_time_s` fields count Unix seconds on the spacecraft's own clock, which
may be wrong. Fields named `*_utc_s` count Unix seconds in true UTC, as far as the sender knows it.
"""

from typing import Annotated, ClassVar, Literal

from msgspec import Meta, Struct

Real = Annotated[float, Meta(ge=-1e12, le=1e12)]
Seconds = Annotated[float, Meta(ge=0, le=1e7)]
UnixSeconds = Annotated[float, Meta(ge=-1e9, le=1e10)]
Count = Annotated[int, Meta(ge=0)]
Name = Annotated[str, Meta(min_length=1, max_length=200)]
Device = Annotated[str, Meta(pattern=r"^[a-z0-9_]{1,40}\Z")]
Latitude = Annotated[float, Meta(ge=-90, le=90)]
Longitude = Annotated[float, Meta(ge=-180, le=180)]
Altitude = Annotated[float, Meta(ge=-500, le=9000)]
Vector = tuple[Real, Real, Real]
Quaternion = tuple[Real, Real, Real, Real]
Mode = Literal["hibernation", "gassas", "stt", "nadir", "slew", "observation", "safe", "spin_up"]
Angle = Annotated[float, Meta(ge=-180, le=180)]
RightAscension = Annotated[float, Meta(ge=0, le=360)]
SkyBody = Literal["moon", "sun"]
Pattern = Literal["spot", "strip", "stereo", "track", "wide_along", "wide_cross"]
Scalar = str | int | Real | bool | None

MAX_TARGETS_PER_COMMAND = 500


def _snake_case(class_name: str) -> str:
    return "".join(f"_{c.lower()}" if c.isupper() else c for c in class_name).lstrip("_")


class Message(Struct, kw_only=True, tag=_snake_case, tag_field="type"):
    """What all messages carry. The sender's encoder counts `seq` up for each topic."""

    kind: ClassVar[str]
    qos: ClassVar[int] = 0
    retained: ClassVar[bool] = False

    device: Device
    time_s: UnixSeconds
    seq: Count = 0


# Sensors: from the devices to the flight service. A device that is off says nothing.


class Sensor(Message, kw_only=True):
    kind = "sensor"


class GyroAngle(Sensor, kw_only=True):
    """The rate about one gyro's axis, integrated over the interval that ends at `time_s`."""

    angle_rad: Real
    interval_s: Annotated[float, Meta(gt=0, le=1e7)]


class WheelSpeed(Sensor, kw_only=True):
    """One rotor's speed against the body, right-handed about the wheel's axis."""

    speed_rad_s: Real


class MagneticField(Sensor, kw_only=True):
    """The field in body axes. A coil that carries current spoils it."""

    device: Device = "magnetometer"
    field_body_t: Vector


class SunCells(Sensor, kw_only=True):
    """Each cell's output in the profile's order; 1 is the Sun on the cell's normal."""

    device: Device = "sun_sensors"
    illumination: Annotated[tuple[Real, ...], Meta(max_length=64)]


class Horizon(Sensor, kw_only=True):
    """The direction of the Earth's centre, or nil while the Earth is out of view."""

    device: Device = "horizon_sensor"
    nadir_body: Vector | None


class StarFix(Sensor, kw_only=True):
    """A tracker's attitude at `exposure_time_s` (Hamilton, scalar first), or nil without stars."""

    exposure_time_s: UnixSeconds
    q_gcrs_from_sensor: Quaternion | None


class GnssSolution(Struct, kw_only=True):
    utc_s: UnixSeconds
    position_itrs_m: Vector
    velocity_itrs_m_s: Vector


class GnssFix(Sensor, kw_only=True):
    """Position and true time at the instant `time_s`, or nil while the receiver searches."""

    device: Device = "gnss"
    solution: GnssSolution | None


class CameraState(Sensor, kw_only=True):
    """`unsaved` pictures are lost if the camera loses power."""

    device: Device = "camera"
    warm: bool
    unsaved: Count


class CaptureResult(Sensor, kw_only=True):
    """The camera's one answer to a trigger. `failure` is nil if the picture was taken."""

    qos = 1
    device: Device = "camera"
    picture_id: Count
    failure: str | None = None


class Housekeeping(Sensor, kw_only=True):
    """The power unit, which is never off. It closes each round of sensor reports."""

    device: Device = "power"
    battery_percent: Annotated[float, Meta(ge=0, le=100)]
    powered: tuple[Device, ...]
    report_period_s: Seconds
    stored_pictures: Count


# Actuators: from the flight service to the devices.


class Actuator(Message, kw_only=True):
    kind = "actuator"


class PowerCommand(Actuator, kw_only=True):
    """Exactly these devices are on. The next round of reports is due one period from now."""

    qos = 1
    device: Device = "power"
    powered: tuple[Device, ...]
    report_period_s: Annotated[float, Meta(ge=0.01, le=3600)]


class WheelTorque(Actuator, kw_only=True):
    """Motor torque on the rotor, before friction. The rotor coasts once this expires."""

    torque_nm: Real
    valid_for_s: Seconds


class WheelSetSpeed(Actuator, kw_only=True):
    """The drive holds this speed until it is told otherwise."""

    speed_rad_s: Real


class WheelHoldRate(Actuator, kw_only=True):
    """The drive holds the body's rate about the wheel's axis, on that axis's gyro."""

    body_rate_rad_s: Real
    valid_for_s: Seconds


class WheelHoldAngle(Actuator, kw_only=True):
    """The drive turns the body by this much from where it is now, and holds it on the gyro."""

    body_angle_rad: Real
    valid_for_s: Seconds


class CoilCurrent(Actuator, kw_only=True):
    """A positive current makes a dipole along the coil's axis. It falls to zero on expiry."""

    current_a: Real
    valid_for_s: Seconds


class Area(Struct, kw_only=True, frozen=True):
    """A rectangle on the ground, with its length along an azimuth east of north.

    The images that are to cover it together carry the same one.
    """

    lat_deg: Latitude
    lon_deg: Longitude
    azimuth_deg: Angle
    length_km: Annotated[float, Meta(gt=0, le=1e4)]
    width_km: Annotated[float, Meta(gt=0, le=1e4)]


class CameraTrigger(Actuator, kw_only=True):
    """Fire at `trigger_time_s`. After the shutter delay the camera runs for `duration_s`.

    The run takes the storage of `pictures` spots. A line camera reads at `line_rate_hz`: values
    spread evenly from the run's start to its end, joined by straight lines. A trigger with a
    pending `picture_id` replaces that one.

    The rest labels the image. The aim point is due on the boresight halfway through the run, or in
    a `video` all through it. It is on the ground unless `body`, or `ra_deg` and `dec_deg`, are set.
    """

    qos = 1
    device: Device = "camera"
    picture_id: Count
    trigger_time_s: UnixSeconds
    duration_s: Annotated[float, Meta(ge=0, le=3600)] = 0.0
    pictures: Annotated[int, Meta(ge=1)] = 1
    video: bool = False
    line_rate_hz: Annotated[
        tuple[Annotated[float, Meta(gt=0, le=1e7)], ...], Meta(max_length=1000)
    ] = ()
    tdi_stages: Annotated[int, Meta(ge=1, le=1024)] = 1
    target: Name
    lat_deg: Latitude
    lon_deg: Longitude
    alt_m: Altitude
    area: Area | None = None
    body: SkyBody | None = None
    ra_deg: RightAscension | None = None
    dec_deg: Latitude | None = None


class CameraSave(Actuator, kw_only=True):
    """Write the unsaved pictures to storage."""

    qos = 1
    device: Device = "camera"


# Telecommands: from the ground. Each is done at most once, and answered by a `Reply`.


class Telecommand(Message, kw_only=True, forbid_unknown_fields=True):
    """With `execute_at_utc_s` it waits on board, and is answered again when it is done."""

    kind = "telecommand"
    qos = 1

    device: Device = "flight"
    command_id: Name
    execute_at_utc_s: UnixSeconds | None = None


class MeanElements(Struct, kw_only=True, frozen=True):
    """SGP4 mean elements."""

    catalog_number: Count = 0
    epoch_utc_s: UnixSeconds
    inclination_deg: Real
    raan_deg: Real
    eccentricity: Real
    argument_of_perigee_deg: Real
    mean_anomaly_deg: Real
    mean_motion_rev_day: Real
    bstar: Real


class UploadElements(Telecommand, kw_only=True):
    elements: MeanElements


class TargetRequest(Struct, kw_only=True, frozen=True, forbid_unknown_fields=True):
    """A place on WGS-84 to photograph, `count` times on separate passes.

    With `body`, or `ra_deg` and `dec_deg` (ICRS), it is in the sky, and the place is ignored.
    `length_km` serves strips, stereo and wide areas, `strips` wide areas, `frames` a spot, and
    `duration_s` a track.
    """

    name: Name
    lat_deg: Latitude
    lon_deg: Longitude
    alt_m: Altitude = 0.0
    priority: Annotated[float, Meta(gt=0, le=1e9)] = 1.0
    not_before_utc_s: UnixSeconds | None = None
    not_after_utc_s: UnixSeconds | None = None
    max_off_nadir_deg: Annotated[float, Meta(ge=0, le=90)] | None = None
    count: Annotated[int, Meta(ge=1, le=1000)] = 1
    pattern: Pattern = "spot"
    length_km: Annotated[float, Meta(gt=0, le=1500)] | None = None
    strips: Annotated[int, Meta(ge=1, le=10)] | None = None
    frames: Annotated[int, Meta(ge=1, le=100)] = 1
    duration_s: Annotated[float, Meta(ge=1, le=300)] | None = None
    body: SkyBody | None = None
    ra_deg: RightAscension | None = None
    dec_deg: Latitude | None = None

    @property
    def in_sky(self) -> bool:
        return self.body is not None or self.ra_deg is not None


class AddTargets(Telecommand, kw_only=True):
    targets: Annotated[tuple[TargetRequest, ...], Meta(max_length=MAX_TARGETS_PER_COMMAND)]


class CancelTargets(Telecommand, kw_only=True):
    """Cancel the named targets, or with `all` every one."""

    names: Annotated[tuple[Name, ...], Meta(max_length=MAX_TARGETS_PER_COMMAND)] = ()
    all: bool = False


class ListTargets(Telecommand, kw_only=True):
    """Ask for one page of the targets that still need a picture, in the order that they came."""

    first: Count = 0


class GetParameters(Telecommand, kw_only=True):
    """Ask for the named flight parameters, or for all."""

    names: Annotated[tuple[Name, ...], Meta(max_length=100)] = ()


class SetParameters(Telecommand, kw_only=True):
    """New values for flight parameters, by their names in a profile's `[flight]` table."""

    values: dict[Name, Scalar]


class HoldAutonomy(Telecommand, kw_only=True):
    """Take no pictures, and rest in the idle mode. The spacecraft still protects itself."""


class ResumeAutonomy(Telecommand, kw_only=True):
    """End a hold or a forced mode, and plan again."""


class ForceMode(Telecommand, kw_only=True):
    """Hold autonomy, go to a mode and stay. The offsets serve nadir and observation."""

    mode: Mode
    roll_deg: Angle = 0.0
    pitch_deg: Angle = 0.0
    yaw_deg: Angle = 0.0


class SwitchDevice(Telecommand, kw_only=True):
    """Keep a device on or off, or with `auto` hand it back to the flight service."""

    name: Device
    state: Literal["on", "off", "auto"]


class CancelCommand(Telecommand, kw_only=True):
    """Withdraw a telecommand that waits for its time tag."""

    waiting_id: Name


# From the flight service to the ground.


class TargetState(Struct, kw_only=True, frozen=True):
    """`reason` says why fewer pictures are planned than remain."""

    request: TargetRequest
    remaining: Count
    planned_utc_s: tuple[UnixSeconds, ...]
    reason: str | None


class Reply(Message, kw_only=True):
    """`waiting` marks the first answer to a time-tagged telecommand.

    `targets` and `target_count` answer `ListTargets`, and `parameters` answers `GetParameters`.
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
    parameters: dict[str, Scalar] = {}


class Event(Message, kw_only=True):
    """A decision, and why it was taken."""

    kind = "event"
    qos = 1

    device: Device = "flight"
    utc_s: UnixSeconds
    event: Name
    reason: str
    details: dict[str, Scalar] = {}


class Status(Message, kw_only=True):
    """The flight service's own view, sent at each change of mode and at intervals."""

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


# Clocks.


class ClockReport(Message, kw_only=True):
    """The spacecraft's clock, for a real-time service to follow in place of its host's."""

    kind = "clock"

    device: Device = "devices"
    rate: Annotated[float, Meta(gt=0, le=1000)] = 1.0


class Tick(Message, kw_only=True):
    """Lockstep: run one cycle on the `messages` messages that are stamped with this `time_s`."""

    kind = "tick"

    device: Device = "devices"
    cycle: Count
    steady_s: Annotated[float, Meta(ge=0, le=1e10)]
    messages: Count
    last: bool = False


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
