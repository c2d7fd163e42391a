"""The bias is not overlooked when the pitch wheel's first readings do not arrive."""

from bus.messages import WheelSetSpeed, WheelSpeed, WheelTorque
from tests.support.faults import over_bus
from tests.support.flights import Flight, scenario


class DeafAtFirst:
    def __init__(self, core):
        self._core, self.first_command_s = core, None

    def step(self, now, inbox):
        if now.steady_s < 0.4:
            inbox = [m for m in inbox if not (isinstance(m, WheelSpeed) and m.device == "wheel_y")]
        result = self._core.step(now, inbox)
        commanded = any(isinstance(m, WheelSetSpeed | WheelTorque) for m in result.messages)
        if commanded and self.first_command_s is None:
            self.first_command_s = now.steady_s
        return result


def test_a_bias_that_is_heard_late_is_not_built_again():
    flight = Flight(scenario("lapan-a3", 1.5, state="nadir"), wrap=DeafAtFirst)
    assert "spin_up" not in flight.mode
    assert flight.nadir_error_deg[-1] < 0.3


def test_on_a_slow_bus_no_wheel_is_commanded_before_each_is_heard():
    deaf, plan = [], over_bus(scenario("lapan-a3", 0.1, state="nadir"), 0.04, 0.01, 0.0)
    Flight(plan, wrap=lambda core: deaf.append(DeafAtFirst(core)) or deaf[0])
    assert 1.0 < deaf[0].first_command_s < 2.0
