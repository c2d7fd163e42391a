"""Basilisk's star tracker, magnetometer and coarse sun sensors, behind our switches and faults.

Each is shown the true state of the instant that it samples. Basilisk's noise is a random walk
unless its propagation matrix is zero, and only a reset takes a new size.
"""

import math
from functools import cached_property
from typing import Any

import erfa
import numpy as np
from Basilisk.architecture import messaging
from Basilisk.simulation import albedo, coarseSunSensor, eclipse, magnetometer, starTracker

from bus.messages import Quaternion, Vector
from sim_bridge.devices.coarse_sensors import MagnetometerModel, SunCellArray
from sim_bridge.devices.device import Device
from sim_bridge.devices.star_camera import StarCameraTracker
from sim_bridge.devices.star_tracker import StarTracker
from sim_bridge.devices.suite import SensorModels
from sim_bridge.engine import TrueState
from sim_bridge.kernel.vectors import multiply, rotate, scale, turn

_WHITE = np.zeros((3, 3)).tolist()
_AXES = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
_SEEDS = 2**31 - 2
_UNIX_EPOCH_JD = 2440587.5
_ALBEDO_GRID = 45, 90  # within 0.02 of Basilisk's default grid, in a fifteenth of the time


class _BasiliskSensor(Device):
    @cached_property
    def _state_message(self) -> Any:
        return messaging.SCStatesMsg().write(messaging.SCStatesMsgPayload())

    def _show(self, state: TrueState) -> None:
        w, *axis = state.q_gcrs_from_body
        payload = messaging.SCStatesMsgPayload()
        payload.sigma_BN = [part / (w + math.copysign(1, w)) for part in axis]
        payload.r_BN_N = state.position_gcrs_m
        self._state_message.write(payload)

    def _reset(self, module: Any) -> None:
        module.RNGSeed = 1 + self._random.bits() % _SEEDS
        module.Reset(0)


class BasiliskTracker(_BasiliskSensor, StarTracker):
    """Basilisk's tracker is never blind or late, so the cones and the latency stay ours."""

    @cached_property
    def _module(self) -> Any:
        module = starTracker.StarTracker()
        module.scStateInMsg.subscribeTo(self._state_message)
        module.setAMatrix(_WHITE)
        self._configure(module)
        return module

    def _on_change(self) -> None:
        self._configure(self._module)

    def _configure(self, module: Any) -> None:
        offset = turn((math.radians(self.fault_state.offset), 0.0, 0.0))
        q_body_from_sensor = multiply(self._q_body_from_sensor, offset)
        sensor_from_body = np.array([rotate(q_body_from_sensor, axis) for axis in _AXES])
        across, about = self._spec.noise_across_arcsec, self._spec.noise_about_arcsec
        noise_rad = np.radians([across, across, about]) / 3600 * self.fault_state.noise_factor
        module.dcm_CB = sensor_from_body.tolist()
        module.PMatrix = (sensor_from_body.T * noise_rad).tolist()  # It adds noise in body axes.
        self._reset(module)

    def _measure(self, state: TrueState) -> Quaternion:
        self._show(state)
        self._module.UpdateState(0)
        w, x, y, z = self._module.sensorOutMsg.read().qInrtl2Case
        return w, x, y, z


class BasiliskStarCamera(BasiliskTracker, StarCameraTracker):
    """Its frames are drawn by our sensor, about the attitude that Basilisk's tracker gives."""


class BasiliskMagnetometer(_BasiliskSensor, MagnetometerModel):
    @cached_property
    def _field_message(self) -> Any:
        return messaging.MagneticFieldMsg().write(messaging.MagneticFieldMsgPayload())

    @cached_property
    def _module(self) -> Any:
        module = magnetometer.Magnetometer()
        module.stateInMsg.subscribeTo(self._state_message)
        module.magInMsg.subscribeTo(self._field_message)
        module.dcm_SB = [list(row) for row in self._sensor_from_body]  # with scale and skew
        module.senBias = list(self._bias_t)
        module.setAMatrix(_WHITE)
        self._reset(module)
        return module

    def _measure(self, state: TrueState) -> Vector:
        module, field = self._module, messaging.MagneticFieldMsgPayload()
        field.magField_N = state.field_gcrs_t
        self._field_message.write(field)
        self._show(state)
        module.senNoiseStd = [self._spec.noise_t * self.fault_state.noise_factor] * 3
        module.UpdateState(0)
        x, y, z = module.tamDataOutMsg.read().tam_S
        return x, y, z


class _Daylight:
    """The Sun, and Basilisk's shadow and reflected light of a white Earth."""

    def __init__(self, state_message: Any, normals: list[Vector]) -> None:
        self._sun = messaging.SpicePlanetStateMsgPayload()
        self._sun.PlanetName, self._sun.PositionVector = "sun", [erfa.DAU, 0.0, 0.0]
        self.sun_message = messaging.SpicePlanetStateMsg().write(self._sun)
        earth = messaging.SpicePlanetStateMsgPayload()
        earth.PlanetName, earth.J20002Pfix = "earth", np.eye(3).tolist()
        self._earth_message = messaging.SpicePlanetStateMsg().write(earth)

        self.shadow = eclipse.Eclipse()
        self.shadow.addSpacecraftToModel(state_message)
        self.shadow.addPlanetToModel(self._earth_message)
        self.shadow.sunInMsg.subscribeTo(self.sun_message)
        self._glow = albedo.Albedo()
        self._glow.spacecraftStateInMsg.subscribeTo(state_message)
        self._glow.sunPositionInMsg.subscribeTo(self.sun_message)
        self._glow.addPlanetandAlbedoAverageModel(self._earth_message, 1.0, *_ALBEDO_GRID)
        for normal in normals:
            self._glow.addInstrumentConfig(math.pi / 2, list(normal), [0.0, 0.0, 0.0])
        self._outputs = [message.addSubscriber() for message in self._glow.albOutMsgs]
        self.shadow.Reset(0)
        self._glow.Reset(0)

    def update(self, sun_gcrs: Vector, utc_s: float) -> list[float]:
        """Return the reflected light on each cell."""
        distance_au = np.linalg.norm(erfa.epv00(_UNIX_EPOCH_JD, utc_s / 86400)[0]["p"])
        self._sun.PositionVector = scale(sun_gcrs, float(distance_au) * erfa.DAU)
        self.sun_message.write(self._sun)
        self.shadow.UpdateState(0)
        self._glow.UpdateState(0)
        return [output().albedoAtInstrument for output in self._outputs]


class BasiliskSunCells(_BasiliskSensor, SunCellArray):
    """Unlike ours, they follow the Sun's distance, and never read below zero."""

    @cached_property
    def _daylight(self) -> _Daylight:
        return _Daylight(self._state_message, [normal for normal, _ in self._cells])

    @cached_property
    def _modules(self) -> list[Any]:
        modules = [coarseSunSensor.CoarseSunSensor() for _ in self._cells]
        for module, (normal, _) in zip(modules, self._cells, strict=True):
            module.nHat_B, module.fov = list(normal), math.pi / 2
            module.stateInMsg.subscribeTo(self._state_message)
            module.sunInMsg.subscribeTo(self._daylight.sun_message)
            module.sunEclipseInMsg.subscribeTo(self._daylight.shadow.eclipseOutMsgs[0])
            module.setAMatrix([0.0])
        return modules

    def _on_change(self) -> None:
        for module, (_, bias) in zip(self._modules, self._cells, strict=True):
            module.senBias = bias + self.fault_state.offset
            module.senNoiseStd = self._noise * self.fault_state.noise_factor
            self._reset(module)

    def _measure(self, state: TrueState) -> tuple[float, ...]:
        self._show(state)
        glows = self._daylight.update(state.sun_gcrs, self._clock.utc_s(state.elapsed_s))
        for module, glow in zip(self._modules, glows, strict=True):
            module.albedoValue = state.albedo * glow
            module.UpdateState(0)
        return tuple(module.sensedValue for module in self._modules)


SENSOR_MODELS = SensorModels(
    BasiliskSunCells, BasiliskMagnetometer, BasiliskTracker, BasiliskStarCamera
)
