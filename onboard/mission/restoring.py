"""Puts what the ground had set back into the core, from the store."""

import math
from contextlib import suppress

from bus import messages as msg
from config.elements import Elements, require_low_orbit
from config.errors import InputError
from config.profile import FlightParameters, Profile
from config.profile_checks import require_flyable
from config.profile_reader import with_parameters
from gnc.environment.orbit import Orbit
from onboard.commands.overrides import Overrides
from onboard.mission.mission import Mission
from onboard.planning.target_book import Order
from onboard.store import records
from onboard.store.ledger import Ledger


def restore_mission(ledger: Ledger, profile: Profile, mission: Mission) -> None:
    mission.set_parameters(_stored_parameters(ledger, profile))
    if elements := ledger.record(records.ELEMENTS, Elements):
        try:
            require_low_orbit(elements, elements.epoch_utc_s)
            mission.set_orbit(Orbit(elements))
        except InputError as error:
            ledger.pass_over(*records.ELEMENTS, error)
    book = mission.book
    book.pictures_taken = ledger.record(records.PICTURES_TAKEN, int) or 0
    for name, stored in ledger.section(records.TARGETS, records.StoredTarget):
        rush_until_utc_s = stored.rush_until_utc_s or -math.inf
        book.orders[name] = Order(stored.request, stored.remaining, rush_until_utc_s)
        if stored.last_taken_utc_s is not None:
            book.last_taken_utc_s[name] = stored.last_taken_utc_s
    mission.replan("the service has restarted")


def restore_overrides(ledger: Ledger, overrides: Overrides) -> None:
    for device, state in ledger.section(records.SWITCHES, str):
        overrides.switch(device, state)
    if command := ledger.record(records.AUTONOMY, msg.HoldAutonomy | msg.ForceMode):
        overrides.set_autonomy(command)


def _stored_parameters(ledger: Ledger, profile: Profile) -> FlightParameters:
    """Over the profile's. Any that the profile or this version no longer allows is left out."""

    def changed(parameters: FlightParameters, values: dict[str, object]) -> FlightParameters:
        parameters = with_parameters(parameters, values)
        require_flyable(profile, parameters)
        return parameters

    parameters, stored = profile.flight, dict(ledger.section(records.PARAMETERS, object))
    with suppress(InputError):
        return changed(parameters, stored)
    for last_try in (False, True):  # One may be allowed only after another.
        for name, value in stored.items():
            try:
                parameters = changed(parameters, {name: value})
            except InputError as error:
                if last_try:
                    ledger.pass_over(records.PARAMETERS, name, error)
    return parameters
