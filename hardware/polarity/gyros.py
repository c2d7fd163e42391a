"""The gyros: the engineer turns the spacecraft about each body axis."""

from functools import partial
from typing import NamedTuple

import numpy as np

from config.profile import GYRO_NAMES
from hardware.polarity import triad
from hardware.polarity.findings import Array
from hardware.polarity.session import CheckSession, Sample, UnclearError, rates_rad_s
from hardware.polarity.steps import Observation, run_step
from hardware.polarity.triad import Response

_STILL_S = 1.0
_STILL_DEG_S = 1.0  # how far the rates before and after a turn may differ
_NO_TURN_DEG = 20.0
_TURN_LIMITS_DEG = (45.0, 150.0)  # Past half a circle, nobody can say which way it went.
_LEAST_COVERAGE = 0.8


class GyroResult(NamedTuple):
    """`turns` are free of the gyros' bias, and still in the axes that they were read in."""

    read_from_body: Array | None = None
    turns: tuple[list[Sample], ...] = ()


def check_gyros(session: CheckSession) -> GyroResult:
    responses: dict[int, Observation[Response | None]] = {}
    turns: dict[int, list[Sample]] = {}
    tried: list[Sample] = []

    def accept(axis: int, seen: Observation[Response | None]) -> None:
        responses[axis], turns[axis] = seen, list(tried)
        change = triad.remedy(session, GYRO_NAMES[axis], triad.read_from_body(responses))
        for row in triad.judge(GYRO_NAMES, responses, change):
            session.record(row)

    for name in session.gyros_in_use:
        axis = GYRO_NAMES.index(name)
        run_step(session, name, partial(_turn, session, axis, tried), partial(accept, axis))
    return GyroResult(triad.read_from_body(responses), tuple(turns.values()))


def _turn(session: CheckSession, axis: int, tried: list[Sample]) -> Observation[Response | None]:
    """It leaves the turn's rounds in `tried`."""
    about, first, second = (f"+{'xyz'[(axis + n) % 3]}" for n in range(3))
    before = session.read_when_ready(f"Set the spacecraft still, ready to be turned about {about}.")
    samples = session.wait_for_enter(
        f"Now turn it about {about} by about 90 degrees, so that {first} goes to where {second} "
        f"is (anticlockwise, seen from the {about} side). Then hold it still."
    )
    after = session.watch(_STILL_S)
    samples += after
    rates_before, rates_after = rates_rad_s(before), rates_rad_s(after)
    covered_s = sum(sample.interval_s for sample in samples)
    if not len(rates_after):
        return Observation(None, "the gyros have stopped answering", needs_repeat=True)
    elapsed_s = after[-1].steady_s - before[-1].steady_s
    if not len(rates_before) or covered_s < _LEAST_COVERAGE * elapsed_s:
        raise UnclearError("the gyros' readings have gaps; turn slowly, and check their cable")
    # Medians, as a hand may still be moving when the other one presses Enter.
    still_rad_s = np.array([np.median(rates, axis=0) for rates in (rates_before, rates_after)])
    if np.degrees(np.linalg.norm(still_rad_s[1] - still_rad_s[0])) > _STILL_DEG_S:
        raise UnclearError("it was not still before and after the turn")
    bias_rad_s = still_rad_s.mean(axis=0)
    tried[:] = (
        s._replace(angle_body_rad=s.angle_body_rad - bias_rad_s * s.interval_s) for s in samples
    )
    turn_deg = np.degrees(np.sum([sample.angle_body_rad for sample in tried], axis=0))
    x, y, z = (round(angle_deg) for angle_deg in turn_deg)
    evidence = f"a turn about {about} read x {x:+d}, y {y:+d}, z {z:+d} deg"
    if np.linalg.norm(turn_deg) < _NO_TURN_DEG:
        return Observation(None, evidence, needs_repeat=True)
    response = triad.response_in(turn_deg, evidence, f"keep {about} pointing the same way")
    if not _TURN_LIMITS_DEG[0] <= abs(turn_deg[response.channel]) <= _TURN_LIMITS_DEG[1]:
        raise UnclearError(f"{evidence}, which is far from a quarter turn")
    return Observation(response, evidence, needs_repeat=response != (axis, 1))
