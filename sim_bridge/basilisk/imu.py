"""A gyro as one axis of a Basilisk IMU, with the figures in the gyro's record."""

import math
from typing import Any

import numpy as np
from Basilisk.architecture import messaging
from Basilisk.simulation import imuSensor

from sim_bridge.kernel.records import Record, vector
from sim_bridge.kernel.vectors import cross, unit

_DRIFT_STEPS_PER_TIME_CONSTANT = 100
_SEEDS = 2**31 - 1


class BasiliskGyro:
    """An IMU has one Gauss-Markov process, and a gyro needs two: white noise and a drifting bias.

    So a second IMU, which never moves, gives the bias of the first.
    """

    def __init__(self, record: Record, state_message: object) -> None:
        self._record = record
        self._seeds = np.random.default_rng(int(record["random_state"]))
        self._sampled_ns = 0
        self._noise_rad_s = self._bias_rad_s = 0.0
        axis_body = vector(record["axis_body"])
        across = unit(cross(axis_body, vector(np.eye(3)[np.abs(axis_body).argmin()])))
        self._imu = _imu(state_message)
        self._imu.dcm_PB = [list(axis_body), list(across), list(cross(axis_body, across))]
        self._imu.gyroScale = [float(record["scale"])] * 3
        self._output = self._imu.sensorOutMsg.addSubscriber()

        self._at_rest = messaging.SCStatesMsg().write(messaging.SCStatesMsgPayload())
        self._drift = _imu(self._at_rest)
        self._drift_step_s = float(record["bias_time_constant_s"]) / _DRIFT_STEPS_PER_TIME_CONSTANT
        self._drift_steps = 0
        sigma_rad_s = float(record["bias_sigma_rad_s"])
        self._set_noise(self._drift, sigma_rad_s)
        self._step_drift()  # The first step draws from the steady state.
        kept = math.exp(-1 / _DRIFT_STEPS_PER_TIME_CONSTANT)
        self._drift.setAMatrixGyro((kept * np.eye(3)).tolist())
        self._set_noise(self._drift, sigma_rad_s * math.sqrt(1 - kept * kept))

    def sample(self, elapsed_s: float) -> None:
        """Add the angle sensed since the last sample to the gyro's counter."""
        now_ns = round(elapsed_s * 1e9)
        if now_ns <= self._sampled_ns:
            return
        while self._drift_steps * self._drift_step_s < elapsed_s:
            self._step_drift()
        bias_rad_s = self._drift_rad_s + float(self._record["turn_on_bias_rad_s"])
        if bias_rad_s != self._bias_rad_s:
            self._imu.senRotBias, self._bias_rad_s = [bias_rad_s, 0.0, 0.0], bias_rad_s
        # Basilisk states noise by the sample, so a random walk's depends on the sample's length.
        interval_s = (now_ns - self._sampled_ns) * 1e-9
        noise_rad_s = float(self._record["walk_rad_sqrt_s"]) / math.sqrt(interval_s)
        if not math.isclose(noise_rad_s, self._noise_rad_s, rel_tol=1e-4):
            self._set_noise(self._imu, noise_rad_s)
            self._noise_rad_s = noise_rad_s
        self._imu.UpdateState(now_ns)
        self._sampled_ns = now_ns
        self._record["imu_angle_rad"] += self._output().DRFramePlatform[0]

    def _step_drift(self) -> None:
        self._drift_steps += 1
        self._drift.UpdateState(self._drift_steps)
        self._drift_rad_s: float = self._drift.sensorOutMsg.read().AngVelPlatform[0]

    def _set_noise(self, imu: Any, sigma_rad_s: float) -> None:
        """Only a reset takes a new size, and it starts the generator again from its seed."""
        imu.PMatrixGyro = [[sigma_rad_s, 0.0, 0.0], [0.0, 0.0, 0.0], [0.0, 0.0, 0.0]]
        imu.RNGSeed = int(self._seeds.integers(1, _SEEDS))
        imu.Reset(0)


def _imu(state_message: object) -> Any:
    """With white noise, where Basilisk's default is a random walk, and its first attitude read."""
    imu = imuSensor.ImuSensor()
    imu.scStateInMsg.subscribeTo(state_message)
    imu.setAMatrixGyro(np.zeros((3, 3)).tolist())
    imu.Reset(0)
    imu.UpdateState(0)
    return imu
