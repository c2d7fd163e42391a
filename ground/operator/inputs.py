"""All that the operator knows before the first contact. The rest comes from telemetry."""

from typing import NamedTuple

from config.errors import InputError, quoted
from config.scenario import Scenario, Target
from gnc.environment.orbit import Orbit
from gnc.maths.vectors import Vec, dot, unit, vec
from gnc.spacecraft import SpacecraftModel
from sim_bridge.body import draw_body
from sim_bridge.randomness import RandomStream

_TRIM_SIGMA_A = 1e-3


class OperatorInputs(NamedTuple):
    """`orbit` is that of the uploaded elements, and `trim_a` is good to 1 mA in each coil."""

    craft: SpacecraftModel
    orbit: Orbit
    start_utc_s: float
    end_utc_s: float
    targets: tuple[Target, ...]
    trim_a: Vec


def operator_inputs(scenario: Scenario) -> OperatorInputs:
    require_operable(scenario)
    start_utc_s = scenario.start_utc_s
    return OperatorInputs(
        SpacecraftModel(scenario.profile),
        Orbit(scenario.elements),
        start_utc_s,
        start_utc_s + scenario.duration_s,
        scenario.targets,
        _measured_trim_a(scenario),
    )


def require_operable(scenario: Scenario) -> None:
    """Refuse what no published procedure covers, so that the operator is not blamed for it."""
    for target in scenario.targets:
        in_sky = target.body is not None or target.ra_deg is not None
        if in_sky or target.pattern != "spot" or target.frames > 1:
            raise InputError(
                f"target {quoted(target.name)}: the operator's procedures take only "
                "single frames of spots on the ground"
            )
    craft = SpacecraftModel(scenario.profile)
    wheels = craft.wheels
    drivable = wheels.spec.gyro_loops is not None and all(map(wheels.along, range(3)))
    if craft.bias_wheel and not drivable:
        raise InputError(
            f"{scenario.profile.name}: with a bias, the operator needs wheels along x, y and z "
            "that have `gyro_loops`"
        )


def _measured_trim_a(scenario: Scenario) -> Vec:
    """Stands for the weeks of commissioning in which an operator finds the trim."""
    residual_a_m2 = draw_body(scenario.profile, scenario.seed).residual_dipole_body_a_m2
    errors_a = RandomStream(scenario.seed, "operator's trim").vector(_TRIM_SIGMA_A)
    return vec(
        error_a - dot(residual_a_m2, unit(coil.axis)) / (coil.turns * coil.area_m2)
        for coil, error_a in zip(scenario.profile.coils, errors_a, strict=True)
    )
