"""The age of a scenario's elements, and elements issued anew to have another age."""

import math

import numpy as np
from msgspec.structs import replace

from config.elements import Elements, require_low_orbit
from config.errors import InputError
from config.scenario import Scenario
from config.state_frames import Floats
from config.times import DAY_S

BORROWED_AFTER_DAYS = 30
_ITERATIONS = 30
_TOLERANCE_RAD = 1e-9
_RATE_STEP_S = 600.0


def is_borrowed(scenario: Scenario) -> bool:
    """Beside a true orbit from a file, old elements are not borrowed: their age is the point."""
    return scenario.elements_age_days > BORROWED_AFTER_DAYS and not scenario.true_elements


def with_elements_age(scenario: Scenario, age_days: float | None) -> Scenario:
    """The scenario on the same orbit, with elements that are this old at its start.

    With None they keep their own age, but a borrowed orbit is issued anew for the start.
    """
    if age_days is None:
        if not is_borrowed(scenario):
            return scenario
        age_days = 0.0
    start_utc_s = scenario.start_utc_s
    elements = reissue(scenario.elements, start_utc_s - age_days * DAY_S, start_utc_s)
    return replace(scenario, elements=elements, fixed_age_days=age_days)


def reissue(elements: Elements, epoch_utc_s: float, utc_s: float) -> Elements:
    """A set of another epoch that gives the same mean orbit at `utc_s`, with the same B*."""
    wanted = _mean_orbit(elements, utc_s)
    # The first guess is right for its own epoch, so that drag leaves it little to correct.
    unknowns = _mean_orbit(elements, epoch_utc_s)
    for _ in range(_ITERATIONS):
        rate_rad_s, eccentricity, node_rad, perigee_rad, anomaly_rad = unknowns.tolist()
        issued = replace(
            elements,
            epoch_utc_s=epoch_utc_s,
            mean_motion_rev_day=rate_rad_s * DAY_S / math.tau,
            eccentricity=max(eccentricity, 0.0),
            raan_deg=math.degrees(node_rad) % 360,
            argument_of_perigee_deg=math.degrees(perigee_rad) % 360,
            mean_anomaly_deg=math.degrees(anomaly_rad) % 360,
        )
        residual = _wrapped(wanted - _mean_orbit(issued, utc_s))
        if np.abs(residual[2:]).max() < _TOLERANCE_RAD and abs(residual[0]) < _TOLERANCE_RAD / 1e3:
            break
        unknowns += residual
    if np.abs(residual[2:]).max() > 1e4 * _TOLERANCE_RAD:
        age_days = (utc_s - epoch_utc_s) / DAY_S
        raise InputError(f"the orbit decays too fast for elements that are {age_days:g} days old")
    require_low_orbit(issued, utc_s)
    return issued


def _mean_orbit(elements: Elements, utc_s: float) -> Floats:
    """SGP4's rate along the track in rad/s, its eccentricity, and its node, perigee and anomaly."""
    record, angles_rad = elements.satrec(), []
    for step_s in (-_RATE_STEP_S, _RATE_STEP_S, 0.0):
        record.sgp4_tsince((utc_s - elements.epoch_utc_s + step_s) / 60)
        angles_rad.append(np.array([record.Om, record.om, record.mm]))
    before, after, now = angles_rad
    turned_rad = _wrapped(after - before) @ (math.cos(record.inclo), 1, 1)
    return np.array([turned_rad / (2 * _RATE_STEP_S), record.em, *now])


def _wrapped(angles_rad: Floats) -> Floats:
    return np.asarray(angles_rad - math.tau * np.round(angles_rad / math.tau))
