"""From a campaign and a seed to that run's scenario. Nothing else has a say in it."""

from typing import Any

import msgspec
from msgspec.structs import replace

from config.errors import InputError, located, quoted
from config.profile import FlightParameters
from config.profile_checks import require_physical
from config.profile_reader import with_parameters
from config.scenario import Fault, Initial, Scenario
from config.scenario_checks import require_consistent
from config.schema import convert
from config.times import DAY_S, format_utc
from ground.campaign.design import Campaign
from ground.campaign.placing import place_targets
from ground.campaign.spreads import RandomSource, Spreads, draw_table, seeded

Drawn = dict[str, Any]
"""What a seed drew, for the record: `start_utc`, `flight.KEY`, `initial.KEY`, and so on."""

_DAYLIGHT_TRIES = 500


def draw_run(campaign: Campaign, seed: int) -> tuple[Scenario, Drawn]:
    scenario, drawn = vary_settings(campaign, seeded(seed, "settings"))
    variation = campaign.variation
    for attempt in range(_DAYLIGHT_TRIES):
        random_source = seeded(seed, f"pass {attempt}")
        later_s = round(random_source("start")() * variation.start_within_days * DAY_S)
        run = replace(scenario, seed=seed, start_utc_s=scenario.start_utc_s + later_s)
        drawn["start_utc"] = format_utc(run.start_utc_s)
        if variation.targets is None:
            return run, drawn
        if targets := place_targets(run, variation.targets, random_source):
            drawn["targets"] = [{"lat_deg": t.lat_deg, "lon_deg": t.lon_deg} for t in targets]
            return replace(run, targets=targets), drawn
    raise InputError(
        f"campaign.targets: {_DAYLIGHT_TRIES} tries found no pass with every target in daylight; "
        "raise start_within_days, or ask for fewer targets"
    )


def vary_settings(
    campaign: Campaign, random_source: RandomSource, *, every_fault: bool = False
) -> tuple[Scenario, Drawn]:
    """The scenario with its flight parameters, initial state and faults drawn, and checked."""
    base, variation = campaign.scenario, campaign.variation
    with located("campaign.flight"):
        flight = draw_table(variation.flight, FlightParameters, _under("flight", random_source))
    with located("campaign.initial"):
        initial = draw_table(variation.initial, Initial, _under("initial", random_source))
    with located("campaign"):
        profile = replace(base.profile, flight=with_parameters(base.profile.flight, flight))
        require_physical(profile)
        state = convert(msgspec.to_builtins(base.initial) | initial, Initial, "initial")
        faults = []
        for number, spreads in enumerate(variation.fault, 1):
            with located(f"fault #{number}"):
                fault, strikes = _draw_fault(spreads, _under(f"fault {number}", random_source))
            if strikes or every_fault:
                faults.append(fault)
        scenario = replace(base, profile=profile, initial=state, faults=tuple(faults))
        require_consistent(scenario)
    drawn: Drawn = {f"flight.{key}": value for key, value in flight.items()}
    drawn |= {f"initial.{key}": value for key, value in initial.items()}
    if variation.fault:
        drawn["faults"] = msgspec.to_builtins(faults)
    return replace(scenario, faults=(*base.faults, *faults)), drawn


def _draw_fault(spreads: Spreads, random_source: RandomSource) -> tuple[Fault, bool]:
    values = draw_table(spreads, Fault, random_source)
    probability = values.pop("probability", 1.0)
    if type(probability) not in (int, float) or not 0 <= probability <= 1:
        raise InputError(f"probability: expected 0 to 1, found {quoted(probability)}")
    return convert(values, Fault), random_source("strikes")() < probability


def _under(table: str, random_source: RandomSource) -> RandomSource:
    return lambda key: random_source(f"{table}/{key}")
