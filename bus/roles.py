"""Who may read and write which topics, and the same as a Mosquitto ACL."""

from collections.abc import Sequence
from typing import NamedTuple

from bus.topics import spacecraft_filter


class Role(NamedTuple):
    """The filters start below the spacecraft's id."""

    reads: tuple[str, ...]
    writes: tuple[str, ...]
    holds_signing_key: bool


_FROM_DEVICES = ("sensor/+", "clock/+", "tick/+", "hello/devices")
_FOR_DEVICES = ("actuator/+", "status/+", "done/+", "hello/flight")
_FROM_FLIGHT = (*_FOR_DEVICES, "reply/+", "event/+", "service/+")
_FROM_GROUND = ("telecommand/+",)
_FOR_SIMULATOR = ("control/+",)
_FROM_SIMULATOR = (*_FROM_DEVICES, "simulator/+")
_ALL = ("#",)

# `onboard bridge` is devices and ground in one, and `onboard sim` is the flight service too.
ROLES = {
    "flight": Role(_FROM_DEVICES + _FROM_GROUND, _FROM_FLIGHT, True),
    "devices": Role(_FOR_DEVICES, _FROM_DEVICES, False),
    "ground": Role(_ALL, _FROM_GROUND + _FOR_SIMULATOR, True),
    "viewer": Role(_ALL, (), False),
    "bridge": Role(_ALL, _FROM_SIMULATOR + _FROM_GROUND, True),
    "sim": Role(_ALL, _FROM_SIMULATOR + _FROM_GROUND + _FROM_FLIGHT, True),
}


def mosquitto_acl(spacecraft: Sequence[str]) -> str:
    """Each role is a user, for these spacecraft; for all of them if there are none."""
    ids: Sequence[str | None] = spacecraft or (None,)
    sections = []
    for name, role in ROLES.items():
        lines = [f"user {name}"]
        for access, filters in (("read", role.reads), ("write", role.writes)):
            lines += (f"topic {access} {spacecraft_filter(i, f)}" for i in ids for f in filters)
        sections.append("\n".join(lines) + "\n")
    return "\n".join(sections)
