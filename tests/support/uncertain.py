"""Flights on old elements and a wrong clock, with a receiver that works, is dead or is absent."""

from msgspec.structs import replace

from config.element_age import with_elements_age
from config.scenario import TruthOverrides
from tests.support.flights import imaging_scenario


def uncertain_scenario(craft, seed, age_days, receiver="none", truth=None, **options):
    dead = ("gnss",) * (receiver == "dead")
    plan = imaging_scenario(craft, seed, dead=dead, **{"lead_minutes": 15} | options)
    profile = replace(plan.profile, gnss=None) if receiver == "none" else plan.profile
    plan = replace(plan, profile=profile, truth=truth or TruthOverrides())
    return with_elements_age(plan, age_days)
