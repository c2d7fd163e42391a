"""The demo at a pace that a person can follow, with its broker, flight service and console."""

from pathlib import Path

from msgspec.structs import replace

from bus.credentials import Credentials
from bus.embedded import embedded_broker
from config.scenario import Scenario
from ground.console.server import ServerOptions, open_console
from ground.flying.flights import RunResult, fly_paced
from ground.flying.ground_segment import Observer

_SPEED = 20.0
_DURATION_S = 86400.0  # leaves time for the user's own targets


def lengthened(scenario: Scenario) -> Scenario:
    return replace(scenario, duration_s=_DURATION_S)


async def fly_with_console(
    scenario: Scenario, out: Path, options: ServerOptions, key: bytes | None, observer: Observer
) -> RunResult:
    """To the scenario's end, or until cancelled."""
    async with embedded_broker() as address:
        address = address._replace(credentials=Credentials(signing_key=key))
        async with open_console(address, scenario.profile.name, options, observer.notify):
            return await fly_paced(scenario, out, address, _SPEED, observer)
