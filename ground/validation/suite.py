"""Every experiment, on the shipped profiles."""

from config.profile_reader import load_profile
from ground.validation import (
    bias_direction,
    bias_size,
    held_roll,
    hibernation,
    moon,
    nutation,
    opportunities,
)
from ground.validation.comparison import ValidationResult
from ground.validation.flown import FLOWN


def compare_with_flight() -> list[ValidationResult]:
    a2, a3 = load_profile("lapan-a2"), load_profile("lapan-a3")
    return [
        *(bias_size.coil_run(a3, run) for run in FLOWN.coil_runs),
        bias_direction.precession(a3),
        bias_direction.quarter_orbit_declination(a3),
        bias_size.bias_from_x_coil(a2),
        nutation.nutation_period(a3),
        *(hibernation.spin_axis(load_profile(spin.spacecraft), spin) for spin in FLOWN.spins),
        *(angle for flown in FLOWN.moon for angle in moon.moon_direction(flown)),
        *(opportunities.cross_track_roll(flown) for flown in FLOWN.cross_track),
        *(held_roll.z_wheel(a2, held) for held in FLOWN.mombasa),
        opportunities.nadir_revisits(a3),
        *opportunities.palu(a3),
    ]
