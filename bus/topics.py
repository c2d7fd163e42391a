"""Topics, `<spacecraft id>/<kind>/<device>`, and the filters that select them."""

import re

from bus.errors import BusError

FLIGHT_HEARS = ("sensor", "telecommand", "clock", "tick", "hello")
DEVICES_HEAR = ("actuator", "status", "event", "reply", "telecommand", "done", "hello")

_SPACECRAFT_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,39}")
_MAX_FILTER_LENGTH = 200


def check_spacecraft_id(spacecraft: str) -> str:
    """Return the id if it is safe as one level of a topic."""
    if not _SPACECRAFT_ID.fullmatch(spacecraft):
        raise BusError(
            f"{spacecraft!r} is not a spacecraft id: use up to 40 letters, digits, '_', '.' "
            "and '-', starting with a letter or digit"
        )
    return spacecraft


def kind_filter(spacecraft: str | None, kind: str) -> str:
    """Select one kind of message from one spacecraft, or from all of them."""
    return spacecraft_filter(spacecraft, f"{kind}/+")


def spacecraft_filter(spacecraft: str | None, rest: str) -> str:
    """Put a spacecraft's level, or a wildcard for all, before the filter `rest`."""
    return f"{'+' if spacecraft is None else check_spacecraft_id(spacecraft)}/{rest}"


def check_filter(topic_filter: str) -> str:
    """Return a user's filter if MQTT allows it."""
    if not (0 < len(topic_filter) <= _MAX_FILTER_LENGTH and topic_filter.isprintable()):
        raise BusError(
            f"{topic_filter!r} is not a topic filter: "
            f"use 1 to {_MAX_FILTER_LENGTH} printable characters"
        )
    levels = topic_filter.split("/")
    if "#" in levels[:-1] or any(len(level) > 1 and {"+", "#"} & set(level) for level in levels):
        raise BusError(
            f"{topic_filter!r} is not a topic filter: '+' and '#' each stand for a whole level, "
            "and '#' comes last"
        )
    return topic_filter
