"""Keeps the power switches and the reporting period as they are wanted."""

from bus.messages import Housekeeping, PowerCommand
from config.profile import GYRO_NAMES
from modes.types import (
    Coast,
    Coils,
    DampRates,
    Demand,
    ModeInputs,
    Pitch,
    ScriptStep,
    TrackReference,
)
from onboard.outbox import Outbox
from onboard.types import ResourceRequest


def _wheels_for(inputs: ModeInputs, demand: Demand) -> set[str]:
    """The wheels that the steering needs, with the gyro of a drive that closes its own loop."""
    steering = demand.steering
    if isinstance(steering, Coast):
        return set()
    if (
        isinstance(steering, TrackReference | DampRates | ScriptStep)
        or inputs.craft.bias_wheel is None
    ):
        return set(inputs.wheels.names)
    if isinstance(steering, Pitch) and (damper := steering.wheel_damper):
        return {inputs.craft.bias_wheel, damper.wheel, GYRO_NAMES[damper.axis]}
    return {inputs.craft.bias_wheel}


class PowerManager:
    """It compares with what the power unit reports, so a lost command is sent again."""

    def __init__(self, outbox: Outbox) -> None:
        self._outbox = outbox
        self.running: frozenset[str] = frozenset()
        self.period_s = 1.0
        self._reported = False

    def note(self, report: Housekeeping | None) -> None:
        self._reported = report is not None
        if report:
            self.running, self.period_s = frozenset(report.powered), report.report_period_s

    def allocate(self, inputs: ModeInputs, demand: Demand, request: ResourceRequest) -> Demand:
        """Power what the mode and the stages need, and return the demand with their requests."""
        period_s = min(demand.period_s, request.period_s, inputs.parameters.longest_cycle_s)
        sensors = demand.sensors | request.sensors
        devices = _wheels_for(inputs, demand) | sensors | request.devices
        devices.update(order.name for order in demand.wheel_orders)
        if demand.coils is not Coils.OFF:
            devices.update(inputs.craft.coils.names)
        self.require(inputs.usable & devices, period_s)
        _, steering, coils, _, currents_a, orders, _ = demand
        return Demand(period_s, steering, coils, sensors, currents_a, orders, request.coil_test_a)

    def require(self, devices: frozenset[str], period_s: float) -> None:
        if self._reported and devices == self.running and period_s == self.period_s:
            return
        self.running, self.period_s = devices, period_s
        self._outbox.send(
            PowerCommand(
                time_s=self._outbox.time_s, powered=tuple(sorted(devices)), report_period_s=period_s
            )
        )
