"""Turns a phase's wish for the coils into currents. Coils and magnetometer take turns."""

import math

from bus.messages import CoilCurrent
from gnc.control import nutation
from gnc.control.magnetic_control import DUMP_GAIN_PER_S, BiasSteering, dipole_for_torque_a_m2
from gnc.environment.orbit import Orbit
from gnc.maths.vectors import ZERO, Vec, add, scale
from modes.types import Coils, Demand, ModeInputs, Pitch
from onboard.outbox import Outbox

_MODEL_FIELD_SIGMA_RAD = math.radians(10)
_PULSE_VALID_S = 2.0  # so that a late cycle does not end one early
_BUS_DELAY_S = 0.04
_DETUMBLE_GAIN_PER_S = 0.02


class CoilCommands:
    """`dipole_body_a_m2` is what the coils carry for `on_s`, until `off_steady_s`."""

    def __init__(self, outbox: Outbox) -> None:
        self._outbox = outbox
        self._steering: tuple[Orbit, BiasSteering] | None = None
        self.dipole_body_a_m2 = ZERO
        self.on_s = 0.0
        self.pulsed = False
        self.off_steady_s = -math.inf

    def send(
        self,
        inputs: ModeInputs,
        demand: Demand,
        measured_field_t: Vec | None,
        pulses_a: list[float] | None,
    ) -> None:
        """`pulses_a` are a test's, and last through the magnetometer's next reading."""
        self.pulsed = pulses_a is not None
        if demand.coils is Coils.OFF:
            self.dipole_body_a_m2, self.off_steady_s = ZERO, min(self.off_steady_s, inputs.steady_s)
            return
        self.on_s, coils = 2 * demand.period_s, inputs.craft.coils
        self.on_s = _PULSE_VALID_S if pulses_a else self.on_s
        wanted_a = pulses_a or self._currents_a(inputs, demand, measured_field_t)
        live = (
            inputs.usable & inputs.running
        )  # One that is only now switched on may miss its command.
        currents_a = [a * (name in live) for name, a in zip(coils.names, wanted_a, strict=True)]
        self.pulsed &= live >= inputs.usable.intersection(coils.names)
        self.dipole_body_a_m2 = coils.dipole_a_m2(currents_a)
        self.off_steady_s = inputs.steady_s + self.on_s
        for name, current_a in zip(coils.names, currents_a, strict=True):
            self._outbox.send(
                CoilCurrent(
                    device=name,
                    time_s=self._outbox.time_s,
                    current_a=current_a,
                    valid_for_s=self.on_s,
                )
            )

    def _currents_a(
        self, inputs: ModeInputs, demand: Demand, measured_field_t: Vec | None
    ) -> list[float]:
        boost, coils, estimate = 1.0, inputs.craft.coils, inputs.estimate
        magnetometer = inputs.craft.profile.magnetometer
        if magnetometer and "magnetometer" in demand.sensors & inputs.usable:
            quiet_s = magnetometer.coil_settling_s + _BUS_DELAY_S
            self.on_s = max(demand.period_s - quiet_s, 0.0)
            boost = demand.period_s / self.on_s if self.on_s else 0.0
        if demand.currents_a:
            return coils.currents_a(scale(coils.dipole_a_m2(demand.currents_a), boost), ZERO)
        oriented = inputs.rates_known and estimate.attitude_sigma_rad < _MODEL_FIELD_SIGMA_RAD
        oriented &= inputs.location is not None
        field_t = measured_field_t or (
            estimate.in_body(inputs.orbit_state.field_gcrs_t) if oriented else ZERO
        )
        trim_a_m2 = scale(estimate.residual_dipole_a_m2, -boost)
        control_a_m2 = scale(self._control_a_m2(inputs, demand, field_t, oriented), boost)
        if len(dead := [name for name in coils.names if name not in inputs.usable]) == 1:
            trim_a_m2 = coils.without_coil(dead[0], trim_a_m2, field_t)
            control_a_m2 = coils.without_coil(dead[0], control_a_m2, field_t)
        return coils.currents_a(trim_a_m2, control_a_m2)

    def _control_a_m2(
        self, inputs: ModeInputs, demand: Demand, field_t: Vec, oriented: bool
    ) -> Vec:
        if not inputs.rates_known:
            return ZERO
        estimate = inputs.estimate
        torque_nm = steering_a_m2 = ZERO
        if demand.coils is Coils.DETUMBLE:
            torque_nm = scale(estimate.momentum_body_nms, -_DETUMBLE_GAIN_PER_S)
        elif demand.coils is Coils.STEER and inputs.craft.bias_wheel is None:
            torque_nm = scale(estimate.momentum_body_nms, -DUMP_GAIN_PER_S)
        elif demand.coils is Coils.STEER and oriented:
            if self._steering is None or self._steering[0] is not inputs.orbit:
                self._steering = inputs.orbit, BiasSteering(inputs.craft, inputs.orbit)
            dipole_a_m2 = self._steering[1].dipole_gcrs_a_m2(
                inputs.orbit_state, estimate.momentum_gcrs_nms
            )
            steering_a_m2 = estimate.in_body(dipole_a_m2)
        if isinstance(demand.steering, Pitch) and demand.steering.coil_damper:
            torque_nm = add(torque_nm, nutation.coil_torque_nm(estimate, demand.period_s))
        return add(steering_a_m2, dipole_for_torque_a_m2(torque_nm, field_t))
