"""A spot or a burst, taken at a fixed roll while the ground sweeps past."""

import math

from gnc.environment.access import Abeam
from gnc.environment.orbit import Orbit
from gnc.guidance.ground_sight import sweep
from gnc.guidance.pointing import NADIR, Inertial, Nodding, Offset
from gnc.guidance.tdi import steers_yaw, top_ground_speed_m_s
from gnc.maths.vectors import norm
from modes.types import DriveOrder, ScriptStep
from onboard.imaging.sequence import Design, ImagingContext, ImagingSequence


def spot_attitude(context: ImagingContext, orbit: Orbit, abeam: Abeam) -> Offset:
    """With TDI, yawed by the drift that the Earth's turning gives the image."""
    rolled = Offset(abeam.roll_rad)
    if not steers_yaw(context.camera, context.parameters):
        return rolled
    return rolled._replace(
        yaw_rad=sweep(orbit, rolled, abeam.utc_s, context.request.alt_m).drift_rad
    )


def design_spot(context: ImagingContext, planned: Abeam) -> Design:
    def sequence(orbit: Orbit, abeam: Abeam) -> ImagingSequence:
        run, attitude = context.single_run(abeam.utc_s), spot_attitude(context, orbit, abeam)
        guide = attitude if attitude.yaw_rad else None
        return ImagingSequence(
            run.start_utc_s, run.end_utc_s, Offset(abeam.roll_rad), (run,), guide
        )

    run = context.single_run(planned.utc_s)
    return Design(run.duration_s / 2, run.duration_s / 2, planned.roll_rad, run.pictures, sequence)


_ROLL_RATE_RAD_S = math.radians(1 / 3)
_LEAD_S = {"roll_angle": 420.0, "roll_rate": 180.0}
_RETURN_S = 120.0
_ANGLE_SETTLES_S = 60.0  # assumed: the paper gives the commands' order, and not their times
_RATE_SETTLES_S = 15.0
_LEAST_NOD_S = 20.0


def design_inertial(
    context: ImagingContext, orbit: Orbit, planned: Abeam, ready_utc_s: float
) -> Design:
    """One attitude is held from the orbit's northernmost point until it comes round again.

    If the spacecraft is not ready by then, it joins as soon as it is.
    """
    orbit_state, run = orbit.at(planned.utc_s), context.single_run(planned.utc_s)
    past_north_rad = math.atan2(-orbit_state.forward_gcrs[2], -orbit_state.nadir_gcrs[2]) % math.tau
    since_north_s = past_north_rad / math.tau * orbit.elements.period_s
    nod_s = max(_LEAST_NOD_S, 2 * run.duration_s)
    turn_s = context.agility.any_turn_s + float(context.agility.roll_s(planned.roll_rad))
    before_s = max(min(since_north_s, planned.utc_s - ready_utc_s), turn_s + nod_s)
    held_s = max(orbit.elements.period_s - since_north_s, nod_s)

    def sequence(orbit: Orbit, abeam: Abeam) -> ImagingSequence:
        q_held = spot_attitude(context, orbit, abeam).attitude(orbit.at(abeam.utc_s))
        # Held still, the camera sweeps at the orbit's full speed, which a pushbroom may not bear.
        motion = sweep(orbit, Inertial(q_held), abeam.utc_s, context.request.alt_m)
        excess_m_s = norm(motion.velocity_itrs_m_s)
        excess_m_s -= top_ground_speed_m_s(context.camera, motion.range_m)
        guide = Nodding(q_held, abeam.utc_s, nod_s, -max(0.0, excess_m_s) / motion.range_m)
        exposures = (context.single_run(abeam.utc_s),)
        return ImagingSequence(
            abeam.utc_s - before_s, abeam.utc_s + held_s, NADIR, exposures, guide
        )

    return Design(before_s, held_s + turn_s, 0.0, run.pictures, sequence)


def design_scripted(context: ImagingContext, planned: Abeam) -> Design:
    """The five commands of the paper's table 1, and five to return, flown by the wheel drives."""
    manoeuvre, run = context.parameters.off_nadir_manoeuvre, context.single_run(planned.utc_s)
    by_rate = manoeuvre == "roll_rate"
    busy_s = _rolling_s(planned.roll_rad, by_rate) + _RATE_SETTLES_S
    before_s = run.duration_s / 2 + max(_LEAD_S[manoeuvre], busy_s)
    after_s = run.duration_s / 2 + 1 + max(_RETURN_S, busy_s)

    def sequence(orbit: Orbit, abeam: Abeam) -> ImagingSequence:
        start_utc_s, run = abeam.utc_s - before_s, context.single_run(abeam.utc_s)
        rate_rad_s = orbit.at(abeam.utc_s).orbit_rate_rad_s
        script = (
            *_roll(start_utc_s, 0.0, abeam.roll_rad, rate_rad_s, by_rate),
            *_roll(run.end_utc_s + 1, abeam.roll_rad, 0.0, rate_rad_s, by_rate),
        )
        guide = NADIR._replace(roll_rad=abeam.roll_rad)
        end_utc_s = abeam.utc_s + after_s
        return ImagingSequence(start_utc_s, end_utc_s, NADIR, (run,), guide, script)

    tidy_s = float(context.agility.roll_s(math.radians(10)))  # for the error that the script leaves
    return Design(before_s, after_s + tidy_s, 0.0, run.pictures, sequence)


def _rolling_s(turn_rad: float, by_rate: bool) -> float:
    return abs(turn_rad) / _ROLL_RATE_RAD_S if by_rate else _ANGLE_SETTLES_S


def _roll(
    utc_s: float, from_rad: float, to_rad: float, orbit_rate_rad_s: float, by_rate: bool
) -> tuple[ScriptStep, ScriptStep]:
    """Equations 16 and 17 give the z wheel's speed and the pitch rate at the new roll."""
    turn_rad = to_rad - from_rad
    if by_rate:
        roll = DriveOrder("rate", math.copysign(_ROLL_RATE_RAD_S, turn_rad))
    else:
        roll = DriveOrder("angle", turn_rad)
    pitch_during, pitch_after = (
        DriveOrder("rate", -orbit_rate_rad_s * math.cos(roll_rad))
        for roll_rad in (from_rad if by_rate else to_rad, to_rad)
    )
    held = DriveOrder("rate", 0.0), pitch_after, DriveOrder("bias_share", -math.sin(to_rad))
    return (
        ScriptStep(utc_s, (roll, pitch_during, DriveOrder("angle", 0.0))),
        ScriptStep(utc_s + _rolling_s(turn_rad, by_rate), held),
    )
