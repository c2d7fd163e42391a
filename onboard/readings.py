"""The sensor messages that have come in since control last ran. Its size is bounded."""

import math
from dataclasses import dataclass, field

from bus import messages as msg
from config.profile import GYRO_NAMES, RAD_S_PER_RPM, Profile

_MAX_BODY_RATE_RAD_S = 2 * math.pi
_MAX_FIELD_T = 1e-3
_ORBIT_RADII_M = (6.4e6, 9e6)


@dataclass
class Readings:
    heard: set[str] = field(default_factory=set)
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

    def add(self, message: msg.Sensor, profile: Profile) -> None:
        """Keep a reading. One that cannot be true is dropped, as if its device were silent."""
        if not _plausible(message, profile):
            return
        self.heard.add(message.device)
        match message:
            case msg.WheelSpeed():
                self.wheel_speed_rad_s[message.device] = message.speed_rad_s
            case msg.Housekeeping():
                self.housekeeping = message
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


def _is_unit(values: tuple[float, ...] | None) -> bool:
    return values is None or abs(math.hypot(*values) - 1) < 1e-3


def _plausible(message: msg.Sensor, profile: Profile) -> bool:
    match message:
        case msg.WheelSpeed():
            top_rad_s = profile.wheels.max_speed_rpm * RAD_S_PER_RPM
            return message.device in profile.wheels.axes and abs(message.speed_rad_s) <= top_rad_s
        case msg.Housekeeping():
            return message.device == "power"
        case msg.GyroAngle():
            fast = abs(message.angle_rad) > _MAX_BODY_RATE_RAD_S * message.interval_s
            return message.device in GYRO_NAMES and not fast
        case msg.StarFix():
            fresh = 0 <= message.time_s - message.exposure_time_s < 10
            known = message.device in profile.star_trackers.names
            return known and fresh and _is_unit(message.q_gcrs_from_sensor)
        case msg.StarFrame():
            camera = profile.star_trackers.camera
            fits = camera is not None and camera.size_px == (message.width_px, message.height_px)
            fresh = 0 <= message.time_s - message.exposure_time_s < 10
            return fits and fresh and message.device in profile.star_trackers.names
        case msg.MagneticField():
            sound = 0 < math.hypot(*message.field_body_t) < _MAX_FIELD_T
        case msg.SunCells():
            sound = len(message.illumination) == len(profile.sun_sensors.normals)
        case msg.Horizon():
            sound = _is_unit(message.nadir_body)
        case msg.GnssFix(solution=msg.GnssSolution() as solution):
            sound = _ORBIT_RADII_M[0] < math.hypot(*solution.position_itrs_m) < _ORBIT_RADII_M[1]
        case _:
            sound = True
    return sound and message.device in profile.devices
