"""What every device has: a switch, a power draw, a random stream of its own, and faults."""

import math
from typing import Any, NamedTuple, TypeVar

from bus.messages import Message
from config.scenario import TruthOverrides
from sim_bridge.clock import ROUNDING_S, SpacecraftClock
from sim_bridge.engine import Engine, TrueState
from sim_bridge.faults import FaultState
from sim_bridge.randomness import RandomStream
from sim_bridge.world import World, world_of

Value = TypeVar("Value")


class Platform(NamedTuple):
    """What a device is mounted on."""

    engine: Engine
    clock: SpacecraftClock
    seed: int
    truth: TruthOverrides

    @property
    def world(self) -> World:
        return world_of(self.truth)


class Device:
    def __init__(self, name: str, power_w: float, platform: Platform) -> None:
        self.name = name
        self.power_w = power_w
        self.powered = False
        self.fault_state = FaultState()
        self._engine = platform.engine
        self._clock = platform.clock
        self._random = RandomStream(platform.seed, name)
        self._powered_at_s = 0.0
        self._reported_at_s = -math.inf
        self._last_value: Any = None

    @property
    def working(self) -> bool:
        return self.powered and not self.fault_state.silent

    def switch(self, on: bool) -> None:
        if on != self.powered:
            self.powered = on
            self._powered_at_s = self._engine.elapsed_s
            self._forget_unless_stuck()
            self._on_switch()
            self._on_change()

    def set_faults(self, fault_state: FaultState) -> None:
        if fault_state != self.fault_state:
            self.fault_state = fault_state
            self._forget_unless_stuck()
            self._on_change()

    def obey(self, command: Message) -> None:
        """Act on a command. Only a working device is given any."""

    def report(self, state: TrueState, time_s: float) -> Message | None:
        """This round's message, if the device has one. Only a powered device is asked."""
        return None

    def _on_switch(self) -> None:
        """The device has just been switched on or off."""

    def _on_change(self) -> None:
        """The device's switch or its fault state has just changed."""

    def _forget_unless_stuck(self) -> None:
        if not (self.powered or self.fault_state.stuck):
            self._last_value = None

    def _unless_stuck(self, value: Value) -> Value:
        """The value to send. A stuck sensor that has no value yet, or only nil, keeps its next."""
        if self.fault_state.stuck and self._last_value is not None:
            value = self._last_value
        self._last_value = value
        return value

    def _take_turn(self, period_s: float) -> bool:
        """Whether a device that reports at most once in `period_s` does so now."""
        if self._engine.elapsed_s - self._reported_at_s < period_s - ROUNDING_S:
            return False
        self._reported_at_s = self._engine.elapsed_s
        return True
