"""Every experiment, on the shipped profiles."""

from config.profile_reader import load_profile
from ground.validation import coils, dynamics, moon, opportunities
from ground.validation.flown import FLOWN
from ground.validation.result import ValidationResult


def compare_with_flight() -> list[ValidationResult]:
    a2, a3 = load_profile("lapan-a2"), load_profile("lapan-a3")
    return [
        *(coils.coil_run(a3, run) for run in FLOWN.coil_runs),
        coils.precession(a3),
        coils.quarter_orbit_declination(a3),
        coils.bias_from_x_coil(a2),
        dynamics.nutation_period(a3),
        *(dynamics.spin_axis(load_profile(spin.spacecraft), spin) for spin in FLOWN.spins),
        *(angle for flown in FLOWN.moon for angle in moon.moon_direction(flown)),
        *(opportunities.cross_track_roll(flown) for flown in FLOWN.cross_track),
        *(dynamics.z_wheel(a2, held) for held in FLOWN.mombasa),
        opportunities.nadir_revisits(a3),
        *opportunities.palu(a3),
    ]
