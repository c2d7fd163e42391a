"""The models that a scenario's `engine` and `devices` choose."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from config.scenario import Scenario
from sim_bridge.devices.suite import OUR_SENSORS, SensorModels
from sim_bridge.engine import Engine
from sim_bridge.orbit import TrueOrbit


class EngineParts(NamedTuple):
    engine: Callable[..., Engine] = Engine
    orbit: Callable[..., TrueOrbit] = TrueOrbit
    sensors: SensorModels = OUR_SENSORS


def engine_parts(scenario: Scenario) -> EngineParts:
    """Basilisk is an extra, so it is imported only when it is asked for."""
    if scenario.devices == "basilisk":
        from sim_bridge.basilisk.device_engine import BasiliskDeviceEngine
        from sim_bridge.basilisk.orbit import BasiliskOrbit
        from sim_bridge.basilisk.sensors import SENSOR_MODELS

        return EngineParts(
            partial(BasiliskDeviceEngine, settings=scenario.basilisk),
            partial(BasiliskOrbit, body=scenario.profile.body),
            SENSOR_MODELS,
        )
    if scenario.engine == "basilisk":
        from sim_bridge.basilisk.engine import BasiliskEngine
        from sim_bridge.basilisk.orbit import BasiliskOrbit

        return EngineParts(BasiliskEngine, BasiliskOrbit)
    return EngineParts()
