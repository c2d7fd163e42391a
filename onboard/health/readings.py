"""Whether one message, taken alone, can be true."""

import math
from dataclasses import dataclass, field

from bus import messages as msg
from config.profile import GYRO_NAMES, RAD_S_PER_RPM, Profile
from onboard.health.responses import Finding, Symptom

_MAX_BODY_RATE_RAD_S = 2 * math.pi
_MAX_FIELD_T = 1e-3
_ORBIT_RADII_M = (6.4e6, 9e6)
_ILLUMINATION = (-0.5, 2.0)
_OLDEST_EXPOSURE_S = 10.0


def belongs(message: msg.Sensor, profile: Profile) -> bool:
    """Whether the device that it names exists, and sends this kind of message."""
    match message:
        case msg.WheelSpeed():
            return message.device in profile.wheels.axes
        case msg.GyroAngle():
            return message.device in GYRO_NAMES
        case msg.Housekeeping():
            return message.device == "power"
        case msg.StarFix() | msg.StarFrame():
            return message.device in profile.star_trackers.names
    return message.device in profile.devices


def _invalid(sound: bool, detail: str) -> Finding | None:
    return None if sound else Finding(Symptom.INVALID, detail)


def _beyond(within: bool, detail: str) -> Finding | None:
    return None if within else Finding(Symptom.OUT_OF_LIMITS, detail)


def _is_unit(values: tuple[float, ...] | None) -> bool:
    return values is None or abs(math.hypot(*values) - 1) < 1e-3


def fault_in(message: msg.Sensor, profile: Profile) -> Finding | None:
    match message:
        case msg.WheelSpeed():
            top_rad_s = profile.wheels.max_speed_rpm * RAD_S_PER_RPM
            return _beyond(abs(message.speed_rad_s) <= top_rad_s, "faster than its top speed")
        case msg.GyroAngle():
            slow = abs(message.angle_rad) <= _MAX_BODY_RATE_RAD_S * message.interval_s
            return _beyond(slow, "more than a turn a second")
        case msg.StarFix() | msg.StarFrame() if not (
            0 <= message.time_s - message.exposure_time_s < _OLDEST_EXPOSURE_S
        ):
            return Finding(Symptom.STALE, "its exposure is not of the last seconds")
        case msg.StarFix():
            return _invalid(_is_unit(message.q_gcrs_from_sensor), "not a unit quaternion")
        case msg.StarFrame():
            camera = profile.star_trackers.camera
            fits = camera is not None and camera.size_px == (message.width_px, message.height_px)
            return _invalid(fits, "a frame of the wrong size")
        case msg.MagneticField():
            return _beyond(0 < math.hypot(*message.field_body_t) < _MAX_FIELD_T, "no such field")
        case msg.SunCells():
            light = message.illumination
            return _invalid(
                len(light) == len(profile.sun_sensors.normals), "the wrong number of cells"
            ) or _beyond(
                _ILLUMINATION[0] < min(light) and max(light) < _ILLUMINATION[1], "no such light"
            )
        case msg.Horizon():
            return _invalid(_is_unit(message.nadir_body), "not a unit vector")
        case msg.GnssFix(solution=msg.GnssSolution() as solution):
            radius_m = math.hypot(*solution.position_itrs_m)
            return _beyond(_ORBIT_RADII_M[0] < radius_m < _ORBIT_RADII_M[1], "not in low orbit")
    return None


@dataclass
class Readings:
    heard: set[str] = field(default_factory=set)
    faults: dict[str, Finding] = field(default_factory=dict)
    gyro_angle_rad: dict[str, tuple[float, float]] = field(default_factory=dict)  # and interval
    wheel_speed_rad_s: dict[str, float] = field(default_factory=dict)
    stars: dict[str, msg.StarFix] = field(default_factory=dict)
    star_frames: dict[str, msg.StarFrame] = field(default_factory=dict)
    magnetic: msg.MagneticField | None = None
    sun: msg.SunCells | None = None
    horizon: msg.Horizon | None = None
    gnss: msg.GnssFix | None = None
    camera: msg.CameraState | None = None
    housekeeping: msg.Housekeeping | None = None
    rounds: int = 0

    def add(self, message: msg.Sensor, profile: Profile) -> None:
        """Keep a reading, or if it cannot be true, what is wrong with it."""
        if not belongs(message, profile):
            return
        self.heard.add(message.device)
        if finding := fault_in(message, profile):
            self.faults[message.device] = finding
            return
        match message:
            case msg.WheelSpeed():
                self.wheel_speed_rad_s[message.device] = message.speed_rad_s
            case msg.Housekeeping():
                self.housekeeping, self.rounds = message, self.rounds + 1
            case msg.GyroAngle():
                angle_rad, interval_s = self.gyro_angle_rad.get(message.device, (0.0, 0.0))
                total = angle_rad + message.angle_rad, interval_s + message.interval_s
                self.gyro_angle_rad[message.device] = total
            case msg.StarFix():
                self.stars[message.device] = message
            case msg.StarFrame():
                self.star_frames[message.device] = message
            case msg.MagneticField():
                self.magnetic = message
            case msg.SunCells():
                self.sun = message
            case msg.Horizon():
                self.horizon = message
            case msg.GnssFix():
                self.gnss = message
            case msg.CameraState():
                self.camera = message

    def strike_out(self, device: str) -> None:
        """The device was heard, but what it said is not to be used."""
        for by_device in (
            self.gyro_angle_rad,
            self.wheel_speed_rad_s,
            self.stars,
            self.star_frames,
        ):
            by_device.pop(device, None)
        for slot in ("magnetic", "sun", "horizon", "gnss"):
            if (message := getattr(self, slot)) and message.device == device:
                setattr(self, slot, None)
