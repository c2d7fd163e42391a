"""The sensor messages that have come in since control last ran. Its size is bounded."""

from dataclasses import dataclass, field

from bus import messages as msg
from config.profile import Profile
from onboard.health.limits import belongs, fault_in
from onboard.health.responses import Finding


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
