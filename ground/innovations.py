"""When a sensor's innovations stand out, by one rule for the report and the console."""

import math

from bus.messages import InnovationSummary

HIGH_RMS_SIGMAS = 1.5
MANY_REFUSED = 0.05  # of the readings
_LEAST_REFUSED = 3
_CHANCE_SIGMAS = 4.0  # The RMS of n sound readings scatters about 1 by 1 / sqrt(2 n).


def many_refused(summary: InnovationSummary) -> bool:
    refused = summary.refused
    return refused >= _LEAST_REFUSED and refused > MANY_REFUSED * (summary.fused + refused)


def concerns(summary: InnovationSummary) -> tuple[str, ...]:
    """What stands out, in words. A sound sensor has none."""
    by_chance = 1 + _CHANCE_SIGMAS / math.sqrt(2 * max(summary.fused, 1))
    high = (summary.rms_sigmas or 0.0) > max(HIGH_RMS_SIGMAS, by_chance)
    return ("many refused",) * many_refused(summary) + ("high RMS",) * high
