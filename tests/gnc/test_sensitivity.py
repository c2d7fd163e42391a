"""The second stage of the filter, against one that carries the errors as states."""

import numpy as np
import pytest

from gnc.estimation.sensitivity import Sensitivity


@pytest.mark.parametrize("seed", range(5))
def test_it_gives_the_bayes_factor_and_the_estimate_of_a_batch(seed):
    rng = np.random.default_rng(seed)
    H, shapes = rng.normal(size=(12, 5)), np.diag([2.0, 0.5])
    readings = H @ rng.normal(size=5) + 0.1 * rng.normal(size=12)
    state, P, evidence = np.zeros(3), np.eye(3), Sensitivity(5, np.array([3, 4]))
    for row, reading in zip(H[:, None], readings, strict=True):
        HP = row[:, :3] @ P
        S_inv = np.linalg.inv(HP @ row[:, :3].T + 0.01)
        weighted = S_inv @ (reading - row[:, :3] @ state)
        evidence.update(row, HP, S_inv, weighted, white=True)
        state, P = state + weighted @ HP, P - HP.T @ S_inv @ HP

    effects = H[:, 3:] @ shapes
    narrow = H[:, :3] @ H[:, :3].T + 0.01 * np.eye(12)
    wide = narrow + effects @ effects.T
    likelihoods = [
        -(readings @ np.linalg.solve(covariance, readings) + np.linalg.slogdet(covariance)[1]) / 2
        for covariance in (wide, narrow)
    ]
    factor, causes = evidence.weigh(shapes)
    assert factor == pytest.approx(likelihoods[0] - likelihoods[1])
    assert causes == pytest.approx(effects.T @ np.linalg.solve(wide, readings))
