"""A gyro's angle counter. Its wheel drive and its reports read the same one, errors and all."""

import math

import numpy as np

from sim_bridge.kernel.compiling import compilable, compiled
from sim_bridge.kernel.records import Record, Records


@compilable
def _uniform(gyro: Record) -> float:
    """A draw from (0, 1] by SplitMix64. Handing numpy's generator in costs more than a round."""
    gyro["random_state"] += np.uint64(0x9E3779B97F4A7C15)
    bits = gyro["random_state"]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    return (float(bits >> np.uint64(11)) + 1.0) / 2.0**53


@compilable
def _drift(gyro: Record, interval_s: float) -> None:
    """Advance the Gauss-Markov bias, its integral and the random walk; exact for any interval."""
    radius, phase = math.sqrt(-2 * math.log(_uniform(gyro))), math.tau * _uniform(gyro)
    tau_s, sigma_rad_s = gyro["bias_time_constant_s"], gyro["bias_sigma_rad_s"]
    kept = math.exp(-interval_s / tau_s)
    before_rad_s = gyro["bias_rad_s"]
    fresh_rad_s = sigma_rad_s * math.sqrt(1 - kept * kept) * radius * math.cos(phase)
    gyro["bias_rad_s"] = kept * before_rad_s + fresh_rad_s

    weight_s = tau_s * math.tanh(interval_s / (2 * tau_s))
    variance_rad2 = gyro["walk_rad_sqrt_s"] ** 2 * interval_s
    variance_rad2 += 2 * sigma_rad_s**2 * tau_s * max(interval_s - 2 * weight_s, 0.0)
    gyro["error_rad"] += weight_s * (before_rad_s + gyro["bias_rad_s"])
    gyro["error_rad"] += gyro["turn_on_bias_rad_s"] * interval_s
    gyro["error_rad"] += math.sqrt(variance_rad2) * radius * math.sin(phase)


@compiled
def read_counter_rad(gyros: Records, index: int, elapsed_s: float) -> float:
    """The angle counted since the run began, in whole quanta, so that no remainder is lost."""
    gyro = gyros[index]
    if gyro["has_imu"]:
        angle_rad = gyro["imu_angle_rad"]
    else:
        if elapsed_s > gyro["read_at_s"]:
            _drift(gyro, elapsed_s - gyro["read_at_s"])
            gyro["read_at_s"] = elapsed_s
        angle_rad = gyro["scale"] * gyro["true_angle_rad"] + gyro["error_rad"]
    if gyro["quantum_rad"] > 0.0:
        angle_rad = np.rint(angle_rad / gyro["quantum_rad"]) * gyro["quantum_rad"]
    return float(angle_rad)
