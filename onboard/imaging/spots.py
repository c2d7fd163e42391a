"""A spot or a burst, taken at a fixed roll while the ground sweeps past."""

from gnc.access import Abeam
from gnc.ground_sight import sweep
from gnc.orbit import Orbit
from gnc.pointing import Offset
from gnc.tdi import steers_yaw
from onboard.imaging.programme import Brief, Design, Programme


def spot_attitude(brief: Brief, orbit: Orbit, abeam: Abeam) -> Offset:
    """With TDI, yawed by the drift that the Earth's turning gives the image."""
    rolled = Offset(abeam.roll_rad)
    if not steers_yaw(brief.camera, brief.parameters):
        return rolled
    return rolled._replace(yaw_rad=sweep(orbit, rolled, abeam.utc_s, brief.request.alt_m).drift_rad)


def design_spot(brief: Brief, planned: Abeam) -> Design:
    def programme(orbit: Orbit, abeam: Abeam) -> Programme:
        run, attitude = brief.single_run(abeam.utc_s), spot_attitude(brief, orbit, abeam)
        guide = attitude if attitude.yaw_rad else None
        return Programme(run.start_utc_s, run.end_utc_s, Offset(abeam.roll_rad), (run,), guide)

    run = brief.single_run(planned.utc_s)
    return Design(run.duration_s / 2, run.duration_s / 2, planned.roll_rad, run.pictures, programme)
