"""Applies the correction at the core's boundary, so that each stage sees a sound spacecraft."""

from collections.abc import Iterable

from msgspec.structs import replace

from bus import messages as msg
from config.profile import MAGNETOMETER_AXES
from config.wiring import Link, Wiring, parse_wiring
from gnc.maths.vectors import vec
from onboard.types import Measurements


class Harness:
    """The bus names channels. Inside the core, and in its events, a name is the device's."""

    def __init__(self, text: str) -> None:
        self.text = text
        self._wiring: Wiring = parse_wiring(text)
        self._by_channel = {link.channel: link for link in self._wiring.links}
        self._by_device = {link.device: link for link in self._wiring.links}

    def inward(self, raw: Measurements) -> Measurements:
        if not self._by_channel:
            return raw
        readings = {
            kind: {each.device: each for each in map(self._reading, found.values())}
            for kind, found in raw.readings.items()
        }
        return raw._replace(
            readings=readings,
            heard=frozenset(self._devices(raw.heard)),
            faults=tuple(f._replace(device=self._wiring.link(f.device).device) for f in raw.faults),
            housekeeping=replace(raw.housekeeping, powered=self._devices(raw.housekeeping.powered)),
            powered=frozenset(self._devices(raw.powered)),
        )

    def outward(self, messages: list[msg.Message]) -> list[msg.Message]:
        return [self._command(each) for each in messages] if self._by_channel else messages

    def _devices(self, channels: Iterable[str]) -> tuple[str, ...]:
        links = self._by_channel
        return tuple(links[name].device if name in links else name for name in channels)

    def _reading(self, reading: msg.Sensor) -> msg.Sensor:
        link = self._by_channel.get(reading.device)
        match reading:
            case msg.WheelSpeed() if link:
                speed_rad_s = link.sign * reading.speed_rad_s
                return replace(reading, device=link.device, speed_rad_s=speed_rad_s)
            case msg.GyroAngle() if link:
                return replace(reading, device=link.device, angle_rad=link.sign * reading.angle_rad)
            case msg.MagneticField():
                by_channel = dict(zip(MAGNETOMETER_AXES, reading.field_body_t, strict=True))
                links = (self._by_device.get(n, Link(n, n, 1)) for n in MAGNETOMETER_AXES)
                field_body_t = vec(each.sign * by_channel[each.channel] for each in links)
                return replace(reading, field_body_t=field_body_t)
            case msg.Housekeeping():
                return replace(reading, powered=self._devices(reading.powered))
        return reading

    def _command(self, message: msg.Message) -> msg.Message:
        """A drive's own loop cannot be corrected, and is never ordered of a miswired wheel."""
        links = self._by_device
        if isinstance(message, msg.PowerCommand):
            channels = (links[n].channel if n in links else n for n in message.powered)
            return replace(message, powered=tuple(sorted(channels)))
        if (link := links.get(message.device)) is None:
            return message
        channel, _, sign = link
        match message:
            case msg.WheelTorque():
                return replace(message, device=channel, torque_nm=sign * message.torque_nm)
            case msg.WheelSetSpeed():
                return replace(message, device=channel, speed_rad_s=sign * message.speed_rad_s)
            case msg.CoilCurrent():
                return replace(message, device=channel, current_a=sign * message.current_a)
        return message
