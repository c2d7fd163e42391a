"""The filter's linearised errors against differences of its own prediction."""

import numpy as np
import pytest

from gnc.estimation import filter_model as at
from gnc.estimation.dynamics import Loads, predict
from gnc.estimation.error_dynamics import ErrorDynamics
from gnc.maths.quaternions import from_rotation_vector, turn_between
from gnc.maths.vectors import ZERO, invert_symmetric, mat, vec

INERTIA_KG_M2 = ((4.0, 0.1, -0.2), (0.1, 5.0, 0.3), (-0.2, 0.3, 3.0))
STEP_S = 0.01


@pytest.mark.parametrize("seed", range(3))
def test_each_error_grows_as_the_prediction_says(seed):
    rng = np.random.default_rng(seed)
    momentum_nms, wheels_nms, dipole_a_m2, field_t = rng.normal(size=(4, 3))

    def flown(error):
        inertia = mat(INERTIA_KG_M2 * (1 + np.diag(error[at.INERTIA])))
        loads = Loads(
            vec(dipole_a_m2 + error[at.DIPOLE]), vec(error[at.TORQUE]), vec(field_t), ZERO, 0.0
        )
        return predict(
            from_rotation_vector(vec(error[at.ATTITUDE])),
            vec(momentum_nms + error[at.MOMENTUM]),
            (vec(wheels_nms + error[at.HIDDEN]),) * 2,
            inertia,
            invert_symmetric(inertia),
            loads,
            STEP_S,
        )

    def missed(motion):
        turn_rad = turn_between(nominal.q_gcrs_from_body, motion.q_gcrs_from_body)
        return np.concatenate([turn_rad, np.subtract(motion[1:], nominal[1:]).ravel()])

    nominal = flown(np.zeros(at.SIZE))
    expected = np.transpose([missed(flown(error * 1e-6)) / 1e-6 for error in np.eye(at.SIZE)])
    expected[at.TURNED, at.TURNED] = np.eye(3)
    transition = ErrorDynamics(INERTIA_KG_M2, np.zeros(at.SIZE)).transition(
        STEP_S,
        vec(np.divide(nominal.turned_body_rad, STEP_S)),
        vec(momentum_nms),
        invert_symmetric(INERTIA_KG_M2),
        vec(field_t),
        vec(dipole_a_m2),
        vec(np.divide(nominal.turned_body_rad, STEP_S)),
    )
    assert transition[at.MOVING] / STEP_S == pytest.approx(expected / STEP_S, abs=0.02)
