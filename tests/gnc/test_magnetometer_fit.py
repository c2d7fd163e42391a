"""The magnetometer's fit, on readings made from a known bias and matrix."""

import numpy as np
import pytest

from gnc.calibration.magnetometer import UndeterminedFitError, fit_magnetometer
from gnc.maths.vectors import Array

COUNT = 600
PHASE = np.linspace(0, 4 * np.pi, COUNT)
STRENGTHS_T = 35e-6 + 12e-6 * np.sin(2 * PHASE)
SYMMETRIC = np.array([[1.1, 0.03, -0.02], [0.03, 0.93, 0.04], [-0.02, 0.04, 1.02]])
TURN = np.array([[0.9994, -0.0349, 0.0], [0.0349, 0.9994, 0.0], [0.0, 0.0, 1.0]])


def fields_t(latitude_rad: Array) -> Array:
    across, longitude_rad = np.cos(latitude_rad), 7 * PHASE
    directions = across * np.cos(longitude_rad), across * np.sin(longitude_rad)
    return np.asarray(np.column_stack((*directions, np.sin(latitude_rad))) * STRENGTHS_T[:, None])


TUMBLE_T = fields_t(1.4 * np.sin(2.6 * PHASE))


def read(true_t: Array, matrix: Array, bias_t: Array, seed: int = 1) -> Array:
    noise_t = np.random.default_rng(seed).normal(0, 1e-7, true_t.shape)
    return np.asarray(true_t @ np.linalg.inv(matrix).T + bias_t + noise_t)


@pytest.mark.parametrize("size_t", [3e-6, 2e-4])
def test_strengths_give_bias_scale_and_skew_among_outliers(size_t: float) -> None:
    bias_t = size_t * np.array([1.0, -0.5, 0.7])
    readings_t = read(TUMBLE_T, SYMMETRIC, bias_t)
    readings_t[::3] += np.random.default_rng(2).normal(0, 3e-5, (COUNT // 3, 3))
    readings_t[100:130], readings_t[200:260], readings_t[7] = 0.0, readings_t[199], np.nan
    fit = fit_magnetometer(readings_t, STRENGTHS_T)
    assert fit.bias_t == pytest.approx(bias_t, abs=5e-8)
    assert fit.matrix == pytest.approx(SYMMETRIC, abs=3e-3)
    assert fit.inliers[::3].mean() < 0.1
    assert fit.residual_after_t < fit.residual_before_t / 10


@pytest.mark.parametrize("wiring", [np.eye(3), np.diag([1.0, -1.0, 1.0])])
def test_attitudes_give_the_rotation_too(wiring: Array) -> None:
    matrix, bias_t = TURN @ SYMMETRIC @ wiring, np.array([5e-6, 0.0, -3e-6])
    known_t = np.where((np.arange(COUNT) % 200 < 120)[:, None], TUMBLE_T, np.nan)
    fit = fit_magnetometer(read(TUMBLE_T, matrix, bias_t), STRENGTHS_T, known_t)
    assert fit.matrix == pytest.approx(matrix, abs=2e-3)
    assert fit.corrected_t(read(TUMBLE_T, matrix, bias_t)) == pytest.approx(TUMBLE_T, abs=6e-7)


def test_the_sigmas_allow_for_a_model_error_that_lasts() -> None:
    scores = []
    for seed in range(20):
        white = np.random.default_rng(seed).normal(0, 4e-7 / 30**0.5, (3, COUNT + 29))
        error_t = np.transpose([np.convolve(row, np.ones(30), "valid") for row in white])
        readings_t = read(TUMBLE_T + error_t, SYMMETRIC, np.zeros(3), seed)
        fit = fit_magnetometer(readings_t, STRENGTHS_T, TUMBLE_T)
        scores.append(fit.bias_t / fit.bias_sigma_t)
    assert 0.6 < np.sqrt(np.mean(np.square(scores))) < 1.4


@pytest.mark.parametrize(
    ("readings_t", "reason"),
    [
        (np.tile([2e-5, 0.0, 1e-5], (COUNT, 1)), "needs 20 different readings, and there are 1"),
        (read(fields_t(0 * PHASE), np.eye(3), np.zeros(3)), "along z"),
        (read(np.outer(STRENGTHS_T, [0, 1, 0]), np.eye(3), np.zeros(3)), "more than one axis"),
        (np.random.default_rng(3).normal(0, 2e-5, (COUNT, 3)), "do not follow"),
        (TUMBLE_T * 10, "unit is wrong"),
    ],
)
def test_a_log_that_cannot_determine_the_fit_is_refused(readings_t: Array, reason: str) -> None:
    with pytest.raises(UndeterminedFitError, match=reason):
        fit_magnetometer(readings_t, STRENGTHS_T)
