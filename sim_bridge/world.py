"""How far a spacecraft is from its profile, in each of the worlds that a scenario can name."""

from typing import NamedTuple, TypeVar

from config.scenario import TruthOverrides

_Value = TypeVar("_Value")


class World(NamedTuple):
    """Assumed sizes, as 1 sigma on each axis. The defaults are those of `commissioned`."""

    inertia: float = 0.02
    residual_dipole: float = 0.3
    magnetometer_bias_t: float = 0.0  # besides the profile's
    magnetometer_scale: float = 0.0
    magnetometer_skew_deg: float = 0.0
    field_error_t: float = 0.0  # the RMS of the vector
    gyro_misalignment_deg: float = 0.0
    gyro_bias_scale: float = 1.0  # times the profile's
    gyro_scale_error: float = 1.0  # times the profile's
    tracker_misalignment_deg: float = 0.005
    camera_misalignment_deg: float = 0.02
    actuator_misalignment_deg: float = 0.0
    actuator_gain: float = 0.0
    wheel_friction: float = 0.2  # of its logarithm
    clock_error_s: float = 0.05
    clock_drift_ppm: float = 1.0
    # These three are the bus's own figures, and are not drawn.
    bus_delay_s: float = 0.0
    bus_jitter_s: float = 0.0
    bus_loss: float = 0.0


COMMISSIONED = World()
AS_BUILT = World(
    inertia=0.1,
    residual_dipole=1.0,
    magnetometer_bias_t=3e-6,
    magnetometer_scale=0.05,
    magnetometer_skew_deg=2.0,
    field_error_t=3e-7,
    gyro_misalignment_deg=0.3,
    gyro_bias_scale=5.0,
    gyro_scale_error=3.0,
    tracker_misalignment_deg=0.1,
    camera_misalignment_deg=0.3,
    actuator_misalignment_deg=1.0,
    actuator_gain=0.05,
    wheel_friction=0.5,
    clock_error_s=1.0,
    clock_drift_ppm=20.0,
    bus_delay_s=0.04,
    bus_jitter_s=0.015,
    bus_loss=0.01,
)


def world_of(truth: TruthOverrides) -> World:
    return AS_BUILT if truth.world == "as_built" else COMMISSIONED


def given_or(given: _Value | None, otherwise: _Value) -> _Value:
    """A key of `[truth]` stands over its world, also where it is zero."""
    return otherwise if given is None else given
