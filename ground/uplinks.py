"""When the ground can send, and which requests it has by then. It is the same for every policy."""

from bisect import bisect_left
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from config.scenario import Scenario, Target
from config.times import DAY_S
from gnc.environment.access import GroundTrack
from gnc.environment.contacts import Contact, find_contacts, join_contacts
from gnc.environment.orbit import Orbit
from onboard.planning.reasons import to_the_second as moment

_READING_S = 60.0  # from a contact's start to its upload: the recording comes down first
HEARD_WITHIN_S = 30.0  # Asleep, the spacecraft listens only every 20 s.


class Uplink(NamedTuple):
    """The part of a contact in which its one upload can go, and the requests since the last."""

    utc_s: float
    end_utc_s: float
    targets: tuple[Target, ...]


def first_targets(scenario: Scenario) -> tuple[Target, ...]:
    """Those of the first upload, which goes at the start and needs no contact."""
    start_utc_s = scenario.start_utc_s
    return tuple(t for t in scenario.targets if (t.requested_at_utc_s or 0.0) <= start_utc_s)


def _later_requests(scenario: Scenario) -> Iterator[tuple[float, Target]]:
    for target in scenario.targets:
        if (utc_s := target.requested_at_utc_s or 0.0) > scenario.start_utc_s:
            yield utc_s, target


def find_uplinks(scenario: Scenario) -> list[Uplink]:
    """One for each contact that is long enough, as the elements predict them."""
    orbit, end_utc_s = Orbit(scenario.elements), scenario.start_utc_s + scenario.duration_s
    contacts: list[Contact] = []
    for utc_s in np.arange(scenario.start_utc_s, end_utc_s, DAY_S).tolist():
        track = GroundTrack(orbit, utc_s, min(utc_s + DAY_S, end_utc_s))
        for station in scenario.profile.stations:
            contacts += find_contacts(track, station)
    spans_utc_s = [
        (contact.start_utc_s + _READING_S, contact.end_utc_s)
        for contact in join_contacts(contacts)
        if contact.end_utc_s - contact.start_utc_s > _READING_S + HEARD_WITHIN_S
    ]
    arrived: dict[int, list[Target]] = {}
    for utc_s, target in _later_requests(scenario):
        index = bisect_left(spans_utc_s, utc_s, key=lambda span: span[0])
        arrived.setdefault(index, []).append(target)
    return [Uplink(*span, tuple(arrived.get(n, ()))) for n, span in enumerate(spans_utc_s)]


def request_uplinks(scenario: Scenario) -> list[Uplink]:
    """For a ground that has only targets to send: none, unless some arrive after the start."""
    return find_uplinks(scenario) if any(_later_requests(scenario)) else []


def waits(scenario: Scenario) -> dict[str, str]:
    """For each target that the first upload lacks, a phrase on when it came and could go up."""
    end_utc_s = scenario.start_utc_s + scenario.duration_s
    sent_utc_s = {t.name: up.utc_s for up in request_uplinks(scenario) for t in up.targets}
    phrases = {}
    for utc_s, target in _later_requests(scenario):
        if target.name in sent_utc_s:
            then = f"and the next upload at a contact is at {moment(sent_utc_s[target.name])}"
        elif utc_s < end_utc_s:
            then = "and no upload at a contact follows before the scenario ends"
        else:
            then = "after the scenario ends"
        phrases[target.name] = f"it is requested at {moment(utc_s)}, {then}"
    return phrases
