"""Each spacecraft's last status and its service's report, as the broker retains them."""

import math
import time
from contextlib import suppress
from typing import NamedTuple

import msgspec

from bus.address import Address
from bus.codec import Decoder
from bus.errors import BusError
from bus.messages import ServiceReport, Status
from bus.mqtt import MqttTransport
from bus.text import printable
from bus.topics import kind_filter
from config.times import format_utc

_LISTEN_S = 2.0
_QUIET_S = 0.2
_STATES = {
    "running": "running",
    "stopped": "gone: it was stopped",
    "failed": "gone: it ended with an error",
    "lost": "gone: the broker lost it without a goodbye",
}


class RetainedStatus(NamedTuple):
    status: Status
    service: ServiceReport | None


async def read_statuses(address: Address, spacecraft: str | None) -> dict[str, RetainedStatus]:
    """By spacecraft id, in order. MQTT does not mark the last retained message; a pause does."""
    statuses, services = {}, {}
    filters = [kind_filter(spacecraft, kind) for kind in ("service", "status")]
    async with MqttTransport(address, filters) as transport:
        wait_s = _LISTEN_S
        deadline_s = time.monotonic() + _LISTEN_S
        while time.monotonic() < deadline_s and (packets := await transport.receive(wait_s)):
            for packet in packets:
                sender = packet.topic.partition("/")[0]
                with suppress(BusError):  # not a spacecraft's topic
                    if isinstance(message := Decoder(sender).decode(packet), Status):
                        statuses[sender] = message
                        wait_s = _QUIET_S
                    elif isinstance(message, ServiceReport):
                        services[sender] = message
    return {name: RetainedStatus(statuses[name], services.get(name)) for name in sorted(statuses)}


def as_record(spacecraft: str, retained: RetainedStatus) -> dict[str, object]:
    status, service = retained
    fields: dict[str, object] = msgspec.to_builtins(status)
    fields["service"] = msgspec.to_builtins(service)
    return {"spacecraft": spacecraft, "time_utc": format_utc(status.utc_s)} | fields


def _service_rows(service: ServiceReport | None) -> dict[str, str | None]:
    if service is None:
        return {"service": None}
    counts = msgspec.structs.asdict(service.refused) if service.refused else {}
    return {
        "service": _STATES[service.state],
        "commands": "need no signature" if service.counter is None else "must be signed",
        "refused": ", ".join(f"{count} {why}" for why, count in counts.items()),
    }


def describe(spacecraft: str, retained: RetainedStatus) -> str:
    status, service = retained
    sigma_deg, rate_rad_s = status.attitude_sigma_deg, status.rate_body_rad_s
    battery_percent, next_utc_s = status.battery_percent, status.next_picture_utc_s
    next_time = "" if next_utc_s is None else f" at {format_utc(next_utc_s)}"
    rows = _service_rows(service) | {
        "mode": f"{status.mode} ({status.reason})",
        "autonomy": status.autonomy,
        "orbit": "known" if status.has_orbit else "none",
        "attitude": None if sigma_deg is None else f"known to {sigma_deg:.3g} deg",
        "rate": rate_rad_s and f"{math.degrees(math.hypot(*rate_rad_s)):.3f} deg/s",
        "battery": None if battery_percent is None else f"{battery_percent:.0f}%",
        "powered": ", ".join(status.powered) or "nothing",
        "pictures": f"{status.pictures_taken} taken, {status.targets_waiting} targets waiting",
        "next": f"{status.next_target}{next_time}" if status.next_target else "nothing planned",
    }
    lines = (f"  {label:<9} {printable(value or 'unknown')}" for label, value in rows.items())
    return "\n".join([f"{spacecraft} at {format_utc(status.utc_s)}", *lines])
