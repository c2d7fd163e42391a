"""The bias is not overlooked when the pitch wheel's first readings do not arrive."""

from bus.messages import WheelSpeed
from tests.support.flights import Flight, scenario


class DeafAtFirst:
    def __init__(self, core):
        self._core = core

    def step(self, now, inbox):
        if now.steady_s < 0.4:
            inbox = [m for m in inbox if not (isinstance(m, WheelSpeed) and m.device == "wheel_y")]
        return self._core.step(now, inbox)


def test_a_bias_that_is_heard_late_is_not_built_again():
    flight = Flight(scenario("lapan-a3", 1.5, state="nadir"), wrap=DeafAtFirst)
    assert "spin_up" not in flight.mode
    assert flight.nadir_error_deg[-1] < 0.3
