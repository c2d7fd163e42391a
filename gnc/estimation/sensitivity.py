"""What a filter's innovations say of errors that it does not allow for.

This is the second stage of Friedland's separate-bias filter. It leaves the filter as it is.
"""

import numpy as np
from numpy.typing import NDArray

from gnc.maths.vectors import Array


class Sensitivity:
    """Column `k` of `errors` is the filter's error if the state `places[k]` began one unit off.

    It has a row for every state, also for those that the filter does not carry.
    """

    def __init__(self, states: int, places: NDArray[np.int_]) -> None:
        self.places = places
        self.errors = np.eye(states)[:, places]
        self.forget_evidence()

    def forget_evidence(self) -> None:
        # Each is kept twice: for the measurements whose errors are white, and for the rest.
        self._information = np.zeros((2, len(self.places), len(self.places)))
        self._score = np.zeros((2, len(self.places)))

    def update(self, H: Array, HP: Array, S_inv: Array, weighted: Array, *, white: bool) -> None:
        """Follow a measurement that was fused. `weighted` is `S_inv` times its residual."""
        signature = H.dot(self.errors[: H.shape[1]])
        whitened, kind = S_inv.dot(signature), int(not white)
        self._information[kind] += signature.T.dot(whitened)
        self._score[kind] += weighted.dot(signature)
        self.errors[: HP.shape[1]] -= HP.T.dot(whitened)

    def weigh(self, shapes: Array, *, coarse: bool = False) -> tuple[float, Array]:
        """Suppose that the errors are `shapes` times standard normal causes.

        Returns the logarithm of the Bayes factor for that, and the likeliest causes. Measurements
        with lasting errors count only with `coarse`.
        """
        score = self._score[: 1 + coarse].sum(axis=0).dot(shapes)
        gathered = self._information[: 1 + coarse].sum(axis=0)
        information = shapes.T.dot(gathered).dot(shapes) + np.eye(len(score))
        causes = np.linalg.solve(information, score)
        return float(score.dot(causes) - np.linalg.slogdet(information)[1]) / 2, causes
